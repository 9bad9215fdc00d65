//! A context to a wind and its uncertainty.
