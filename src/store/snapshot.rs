//! What the store held at one moment. Readers keep it as long as they like, and no writer waits for them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Block, Hour, MAX_BLOCK_POINTS, SEGMENT_POINTS};
use crate::types::{Observation, Timestamp};

#[derive(Clone, Default)]
pub(crate) struct Snapshot {
    /// By rising hour. An hour has one block or several.
    blocks: Arc<[Arc<Block>]>,
    /// The hour of each block, apart from it so that finding an hour touches one small array.
    hours: Arc<[Hour]>,
    len: usize,
    newest: Option<Timestamp>,
}

impl Snapshot {
    pub(super) fn new(blocks: Arc<[Arc<Block>]>, newest: Option<Timestamp>) -> Self {
        let hours = blocks.iter().map(|block| block.hour).collect();
        Self { len: blocks.iter().map(|block| block.len()).sum(), hours, blocks, newest }
    }

    /// Indexes a fixed set, duplicates and all.
    pub fn of(observations: impl IntoIterator<Item = Observation>) -> Self {
        Self::with_segment_points(observations, SEGMENT_POINTS)
    }

    pub fn with_segment_points(observations: impl IntoIterator<Item = Observation>, segment_points: usize) -> Self {
        let mut newest = None;
        let hours =
            by_hour(observations.into_iter().inspect(|observation| newest = newest.max(Some(observation.time))));
        let mut blocks = Vec::new();
        for (hour, observations) in hours {
            let parts = observations.chunks(MAX_BLOCK_POINTS);
            blocks.extend(parts.map(|part| Arc::new(Block::build(hour, part, segment_points))));
        }
        Self::new(blocks.into(), newest)
    }

    /// Indexes a fixed set that has only a few observations of each flight.
    pub fn pooled(observations: &[Observation]) -> Self {
        let mut blocks = Vec::new();
        for (hour, of_hour) in by_hour(observations.iter().copied()) {
            blocks.extend(of_hour.chunks(MAX_BLOCK_POINTS).map(|part| Arc::new(Block::build_pooled(hour, part))));
        }
        Self::new(blocks.into(), observations.iter().map(|observation| observation.time).max())
    }

    /// All that the parts hold. It shares their blocks.
    pub fn joined<'a>(parts: impl IntoIterator<Item = &'a Self> + Copy) -> Self {
        let mut blocks: Vec<_> = parts.into_iter().flat_map(|part| part.blocks()).cloned().collect();
        blocks.sort_by_key(|block| block.hour);
        Self::new(blocks.into(), parts.into_iter().filter_map(Self::newest).max())
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Is one a clone of the other?
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.blocks, &other.blocks)
    }

    /// The data clock: the time of the newest observation that is not a [stray](super::timeline).
    pub fn newest(&self) -> Option<Timestamp> {
        self.newest
    }

    pub fn oldest(&self) -> Option<Timestamp> {
        let first_hour = self.blocks.chunk_by(|a, b| a.hour == b.hour).next()?;
        first_hour.iter().filter_map(|block| Some(block.hour.at(*block.nodes[0].low[super::TIME].iter().min()?))).min()
    }

    /// By rising hour.
    pub fn blocks(&self) -> &[Arc<Block>] {
        &self.blocks
    }

    /// The blocks that can hold something measured up to `time`, by rising hour.
    pub fn blocks_until(&self, time: Timestamp) -> &[Arc<Block>] {
        &self.blocks[..self.hours.partition_point(|&hour| hour <= Hour::of(time))]
    }

    /// In no particular order.
    pub fn observations(&self) -> impl Iterator<Item = Observation> {
        self.blocks.iter().flat_map(|block| block.observations())
    }

    /// What was measured from `first` to `last`, both included, in no particular order.
    pub fn observations_between(&self, first: Timestamp, last: Timestamp) -> impl Iterator<Item = Observation> {
        let earlier_blocks = self.hours.partition_point(|&hour| hour < Hour::of(first));
        let blocks = self.blocks_until(last).iter().skip(earlier_blocks);
        blocks
            .flat_map(|block| block.segments())
            .filter(move |segment| {
                segment.is_pool() || (segment.time(0) <= last && segment.time(segment.len() - 1) >= first)
            })
            .flat_map(|segment| segment.observations())
            .filter(move |observation| (first..=last).contains(&observation.time))
    }

    pub fn segment_count(&self) -> usize {
        self.blocks.iter().map(|block| block.segment_count()).sum()
    }

    pub fn memory_bytes(&self) -> usize {
        self.blocks.iter().map(|block| block.memory_bytes()).sum()
    }
}

pub(super) fn by_hour(observations: impl IntoIterator<Item = Observation>) -> BTreeMap<Hour, Vec<Observation>> {
    let mut hours = BTreeMap::<_, Vec<_>>::new();
    for observation in observations {
        hours.entry(Hour::of(observation.time)).or_default().push(observation);
    }
    hours
}
