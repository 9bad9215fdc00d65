//! Segments in memory and the log on disk.

mod block;
mod hour;
mod index;
mod segment;
mod shelf;
mod snapshot;
#[cfg(test)]
pub(crate) mod testing;
mod tree;

pub(crate) use block::{Block, MAX_BLOCK_POINTS, Segment};
pub(crate) use hour::Hour;
pub(crate) use index::Index;
pub(crate) use segment::{MAX_SEGMENT_POINTS, SEGMENT_POINTS};
pub(crate) use snapshot::Snapshot;
pub(crate) use tree::{ALTITUDE, AXES, FANOUT, Node, TIME};
