//! Segments in memory and the log on disk.
