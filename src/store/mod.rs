//! Segments in memory and the log on disk.

mod block;
mod block_stack;
mod bookmark;
mod checkpoint;
mod disk;
mod duplicates;
mod durable;
mod holdings;
mod hour;
mod index;
pub(crate) mod means;
mod order;
mod recovery;
mod refill;
mod retention;
mod segment;
mod snapshot;
mod sources;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod timeline;
mod track;
mod tree;

pub(crate) use block::{Block, MAX_BLOCK_POINTS, Segment};
pub(crate) use bookmark::Bookmark;
pub(crate) use checkpoint::Learner;
pub use disk::StoreError;
pub(crate) use disk::check;
pub(crate) use durable::{MAX_COMMIT_OBSERVATIONS, Origin, Store, available_bytes};
pub(crate) use holdings::Holdings;
pub(crate) use hour::Hour;
pub(crate) use index::Index;
pub(crate) use retention::{Admission, Horizon, Retention};
pub(crate) use segment::{MAX_SEGMENT_POINTS, SEGMENT_POINTS};
pub(crate) use snapshot::Snapshot;
pub(crate) use sources::SourceNames;
pub(crate) use timeline::DataClock;
pub(crate) use tree::{ALTITUDE, FANOUT, Node, TIME};
