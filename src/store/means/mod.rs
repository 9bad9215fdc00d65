//! The means of short stretches of flight, indexed for the search.
//!
//! The observations of a [`Stretch`] share nearly all of their error, so a model loses little by taking their mean,
//! and sees as far with 64 means as with some thousands of observations. The means are the same for every query, so
//! they are kept up to date at ingest.
//!
//! The search finds a stretch by its *first* observation. That one stays as it is while the stretch grows, and is
//! masked exactly when all of the stretch is. So the index is an ordinary [`Snapshot`], of the first observations,
//! and the sums are in tables beside it. All of it follows from the set of observations, and none is stored on disk.

mod index;
mod stretch;
mod sums;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

pub(crate) use self::index::MeansIndex;
use self::stretch::{PERIOD_MS, PERIODS_PER_HOUR};
pub(crate) use self::stretch::{Stretch, period_of, period_start, thin_layer};
pub(crate) use self::sums::{FULL_WEIGHT, Sample, Sums, air_velocity};
use super::{Hour, Snapshot};
use crate::types::{Observation, SourceId, Timestamp};

/// The stretches of one period that have more than one observation. The others are their own mean.
type Table = HashMap<Stretch, Totals>;
type HourTables = [Arc<Table>; PERIODS_PER_HOUR];

/// The observations and their means, as they stood at one moment.
#[derive(Clone, Default)]
pub(crate) struct Means {
    observations: Snapshot,
    firsts: Snapshot,
    tables: BTreeMap<Hour, (Arc<HourTables>, Revisions)>,
}

/// For each period of an hour, a number that changes whenever one of its stretches does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Revisions([u32; PERIODS_PER_HOUR]);

/// All that is kept of a stretch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Totals {
    sums: Sums,
    /// Milliseconds into the hour.
    first_ms: i32,
    last_ms: i32,
    pub sources: SourceSet,
}

/// A Bloom filter of one word: it may seem to hold a source that it does not, and never the reverse.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct SourceSet(u64);

impl Means {
    /// Indexes a fixed set of observations.
    pub fn of(observations: &Snapshot) -> Self {
        MeansIndex::of(observations).means(observations)
    }

    pub fn observations(&self) -> &Snapshot {
        &self.observations
    }

    /// The first observation of each stretch.
    pub fn firsts(&self) -> &Snapshot {
        &self.firsts
    }

    /// Of the stretch that begins with `first`.
    #[inline]
    pub fn totals(&self, first: &Observation) -> Totals {
        let stretch = Stretch::of(first);
        let table = self.tables.get(&stretch.hour()).map(|(tables, _)| &tables[stretch.period_of_hour()]);
        table.and_then(|table| table.get(&stretch)).copied().unwrap_or_else(|| Totals::of(first))
    }

    /// The observations of the stretch that begins with `first`, up to `until`, in no particular order. Far slower
    /// than its totals.
    pub fn members(&self, first: &Observation, until: Timestamp) -> impl Iterator<Item = Observation> {
        let stretch = Stretch::of(first);
        let blocks = self.observations.blocks_until(first.time).iter().rev();
        let of_hour = blocks.take_while(move |block| block.hour == stretch.hour());
        // Blocks are cut by arrival, so most of an hour's hold nothing of this time, and need not be searched.
        let since = first.time;
        let of_time = of_hour.filter(move |block| block.may_hold(since, until));
        let of_period =
            of_time.flat_map(move |block| stretch.period_in(block).take_while(move |each| each.time <= until));
        of_period.filter(move |observation| Stretch::of(observation) == stretch)
    }

    pub fn revisions(&self, hour: Hour) -> Revisions {
        self.tables.get(&hour).map(|&(_, revisions)| revisions).unwrap_or_default()
    }

    /// Besides that of the observations.
    pub fn memory_bytes(&self) -> usize {
        let tables = self.tables.values().flat_map(|(tables, _)| tables.iter());
        let entries: usize = tables.map(|table| table.capacity()).sum();
        self.firsts.memory_bytes() + entries * size_of::<(Stretch, Totals)>()
    }
}

impl Revisions {
    #[inline]
    pub fn at(&self, time: Timestamp) -> u32 {
        self.0[(Hour::offset_ms(time) / PERIOD_MS as i32) as usize]
    }
}

impl Totals {
    #[inline]
    fn of(observation: &Observation) -> Self {
        let offset_ms = Hour::offset_ms(observation.time);
        Self {
            sums: Sums::of(observation),
            first_ms: offset_ms,
            last_ms: offset_ms,
            sources: SourceSet::of(observation.measurement.source),
        }
    }

    #[inline]
    fn add(&mut self, other: &Self) {
        self.sums.add(&other.sums);
        self.first_ms = self.first_ms.min(other.first_ms);
        self.last_ms = self.last_ms.max(other.last_ms);
        self.sources = self.sources.union(other.sources);
    }

    #[inline]
    pub fn mean(&self, hour: Hour) -> Sample {
        self.sums.mean(hour)
    }

    #[inline]
    pub fn last_time(&self, hour: Hour) -> Timestamp {
        hour.at(self.last_ms)
    }
}

impl SourceSet {
    #[inline]
    pub fn of(source: SourceId) -> Self {
        Self(1 << (source.0 % u64::BITS))
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline]
    pub fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}
