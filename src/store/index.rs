//! The writer's side of the store in memory: open segments by aircraft, and the blocks made from them.
//!
//! Observations are first *staged* in their aircraft's open segment, where they can still be withdrawn, and then
//! *published*. Publishing indexes only what is new, in a small provisional block. Now and then a sealing pass moves
//! finished segments into lasting blocks and replaces the provisional ones.

use std::collections::BTreeMap;

use dashmap::DashMap;

use super::segment::{self, MAX_GAP_MS};
use super::shelf::Shelf;
use super::snapshot::by_hour;
use super::{Block, Hour, SEGMENT_POINTS, Snapshot};
use crate::types::time::{MINUTE_MS, SECOND_MS};
use crate::types::{Observation, Timestamp};

/// With more aircraft than this, every open segment is sealed early. Europe's busiest moment has a tenth of it.
pub(crate) const MAX_OPEN_AIRCRAFT: usize = 50_000;

/// Air data of one aircraft from two sources this close in time are one measurement seen twice.
const OTHER_SOURCE_WINDOW_MS: i64 = 3 * SECOND_MS;

/// A position that went through a text file has moved by its rounding, but no further than this.
const SAME_PLACE_KM: f64 = 0.002;
const SAME_ALTITUDE_FT: f32 = 1.0;

/// A sealing pass visits every open segment, so it waits for this much new data, or for this much time.
const LEAST_NEW_PER_PASS: usize = 2_048;
const MOST_MS_PER_PASS: i64 = 2 * MINUTE_MS;

#[derive(Default)]
pub(crate) struct Index {
    open: DashMap<crate::types::AircraftId, OpenSegment, foldhash::fast::RandomState>,
    hours: BTreeMap<Hour, HourBlocks>,
    staged: Vec<Observation>,
    newest: Option<Timestamp>,
    /// No aircraft that is missing from `open` has a sealed observation later than this.
    absent_sealed_until: Timestamp,
    last_pass: Pass,
}

struct OpenSegment {
    /// In time order.
    observations: Vec<Observation>,
    /// Anything later than this needs no look at the blocks to be known as new.
    sealed_until: Timestamp,
}

#[derive(Default)]
struct HourBlocks {
    sealed: Shelf,
    /// Searchable copies of what `open` holds.
    provisional: Shelf,
    compacted: bool,
}

#[derive(Default)]
struct Pass {
    clock: Timestamp,
    left_open: usize,
    published_since: usize,
}

impl Index {
    /// Starts from blocks that were read back from disk.
    pub(super) fn restore(blocks: impl IntoIterator<Item = Block>, newest: Option<Timestamp>) -> Self {
        let mut index = Self { newest, absent_sealed_until: newest.unwrap_or_default(), ..Self::default() };
        for block in blocks {
            index.hours.entry(block.hour).or_default().sealed.push(block);
        }
        index
    }

    /// Stages and publishes in one step, leaving out duplicates.
    pub fn insert(&mut self, observations: &[Observation]) {
        for observation in observations {
            self.stage(observation);
        }
        self.publish();
    }

    /// False, and nothing changes, when the observation repeats one that is staged or published.
    pub(super) fn stage(&mut self, new: &Observation) -> bool {
        let window_ms = if new.measurement.air().is_some() { OTHER_SOURCE_WINDOW_MS } else { 0 };
        let (from, to) = (new.time.plus_ms(-window_ms), new.time.plus_ms(window_ms));
        let in_blocks = |sealed_until: Timestamp| {
            from <= sealed_until
                && (self.hours.range(Hour::of(from)..=Hour::of(to)))
                    .flat_map(|(_, hour)| hour.sealed.blocks())
                    .any(|block| block.trajectory(new.aircraft, from, to).any(|old| repeats(new, &old)))
        };
        if let Some(mut open) = self.open.get_mut(&new.aircraft) {
            let points = &open.observations;
            // Nearly every report is the aircraft's latest, and then no search is needed.
            let first = match points.last() {
                Some(last) if last.time < from => points.len(),
                _ => points.partition_point(|old| old.time < from),
            };
            let in_open = points[first..].iter().take_while(|old| old.time <= to).any(|old| repeats(new, old));
            if in_open || in_blocks(open.sealed_until) {
                return false;
            }
            let place = first + points[first..].partition_point(|old| old.time <= new.time);
            open.observations.insert(place, *new);
        } else if in_blocks(self.absent_sealed_until) {
            return false;
        } else {
            let open = OpenSegment { observations: vec![*new], sealed_until: self.absent_sealed_until };
            self.open.insert(new.aircraft, open);
        }
        self.staged.push(*new);
        true
    }

    /// In the order in which they came.
    pub(super) fn staged(&self) -> &[Observation] {
        &self.staged
    }

    /// Forgets all that is staged.
    pub(super) fn withdraw(&mut self) {
        for staged in self.staged.drain(..).rev() {
            let emptied = self.open.remove_if_mut(&staged.aircraft, |_, open| {
                if let Some(place) = open.observations.iter().rposition(|old| *old == staged) {
                    open.observations.remove(place);
                }
                open.observations.is_empty()
            });
            if let Some((_, open)) = emptied {
                self.absent_sealed_until = self.absent_sealed_until.max(open.sealed_until);
            }
        }
    }

    /// Makes all that is staged part of the next snapshot.
    pub(super) fn publish(&mut self) {
        self.newest = self.newest.max(self.staged.iter().map(|observation| observation.time).max());
        let clock = self.newest.unwrap_or_default();
        self.last_pass.published_since += self.staged.len();
        if self.last_pass.published_since >= LEAST_NEW_PER_PASS.max(self.last_pass.left_open)
            || clock.ms_since(self.last_pass.clock) >= MOST_MS_PER_PASS
            || self.open.len() > MAX_OPEN_AIRCRAFT
        {
            self.staged.clear();
            self.seal(clock);
        } else {
            for (hour, observations) in by_hour(self.staged.drain(..)) {
                self.hours.entry(hour).or_default().provisional.add(hour, &observations);
            }
        }
    }

    fn seal(&mut self, clock: Timestamp) {
        let crowded = self.open.len() > MAX_OPEN_AIRCRAFT;
        let (mut sealed, mut still_open) = (Vec::new(), Vec::new());
        self.open.retain(|_, open| {
            let last = segment::cut(&open.observations, SEGMENT_POINTS).last().unwrap_or_default();
            let may_grow = last.last().is_some_and(|point| clock.ms_since(point.time) <= MAX_GAP_MS);
            let finished = open.observations.len() - if may_grow && !crowded { last.len() } else { 0 };
            if let Some(last_sealed) = open.observations[..finished].last() {
                open.sealed_until = open.sealed_until.max(last_sealed.time);
            }
            sealed.extend(open.observations.drain(..finished));
            open.observations.shrink_to(4 * SEGMENT_POINTS);
            still_open.extend_from_slice(&open.observations);
            if open.observations.is_empty() {
                self.absent_sealed_until = self.absent_sealed_until.max(open.sealed_until);
            }
            !open.observations.is_empty()
        });
        self.last_pass = Pass { clock, left_open: still_open.len(), published_since: 0 };

        for (hour, observations) in by_hour(sealed) {
            self.hours.entry(hour).or_default().sealed.add(hour, &observations);
        }
        let unfinished = Hour::of(clock.plus_ms(-MAX_GAP_MS));
        for (&hour, blocks) in &mut self.hours {
            blocks.provisional = Shelf::default();
            if hour < unfinished && !std::mem::replace(&mut blocks.compacted, true) {
                blocks.sealed.compact(hour);
            }
        }
        for (hour, observations) in by_hour(still_open) {
            self.hours.entry(hour).or_default().provisional.add(hour, &observations);
        }
    }

    /// Drops every hour before `first_kept`. Nothing may be staged.
    pub(super) fn expire(&mut self, first_kept: Hour) {
        if self.hours.first_key_value().is_some_and(|(&oldest, _)| oldest < first_kept) {
            self.hours = self.hours.split_off(&first_kept);
            for mut open in self.open.iter_mut() {
                open.observations.retain(|observation| Hour::of(observation.time) >= first_kept);
            }
        }
    }

    /// The number of published observations in each hour, oldest first.
    pub(super) fn hour_sizes(&self) -> impl DoubleEndedIterator<Item = (Hour, usize)> {
        self.hours.iter().map(|(&hour, blocks)| (hour, blocks.all().map(|block| block.len()).sum()))
    }

    pub(super) fn newest(&self) -> Option<Timestamp> {
        self.newest
    }

    pub(super) fn open_aircraft(&self) -> usize {
        self.open.len()
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot::new(self.hours.values().flat_map(HourBlocks::all).cloned().collect(), self.newest)
    }
}

impl HourBlocks {
    fn all(&self) -> impl Iterator<Item = &std::sync::Arc<Block>> {
        self.sealed.blocks().iter().chain(self.provisional.blocks())
    }
}

/// For two observations of one aircraft that lie within [`OTHER_SOURCE_WINDOW_MS`] of each other.
fn repeats(new: &Observation, old: &Observation) -> bool {
    let same_report = new.time == old.time
        && (new.position.altitude_ft - old.position.altitude_ft).abs() <= SAME_ALTITUDE_FT
        && new.position.chord_km(&old.position) <= SAME_PLACE_KM;
    let both_air_data = new.measurement.air().is_some() && old.measurement.air().is_some();
    same_report || (both_air_data && new.measurement.source != old.measurement.source)
}
