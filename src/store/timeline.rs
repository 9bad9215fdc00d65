//! How many observations the store holds at which times, and the data clock that follows from that.
//!
//! The clock is the time of the newest observation that is not a *stray*. After a silence, observations are strays
//! until the day that they begin holds enough of them: one for each 15 minutes of the silence. A [quorum](QUORUM) is
//! always enough, and so are as many as all before them. So a few reports with a wrong date leave the clock alone,
//! and a new recording or a feed that comes back moves it.
//!
//! The clock depends only on what is held, so it is the same after a restart and on every replica.

use std::collections::BTreeMap;

use super::Hour;
use crate::types::Timestamp;
use crate::types::time::{DAY_MS, MINUTE_MS};

/// So many observations close together are traffic, and no accident.
pub(super) const QUORUM: usize = 100;

const SILENT_MINUTES_PER_OBSERVATION: usize = 15;
const MINUTES_IN_A_DAY: usize = (DAY_MS / MINUTE_MS) as usize;

/// The observations of one minute.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub count: usize,
    pub newest: Timestamp,
}

impl Tally {
    pub fn add(&mut self, time: Timestamp) {
        self.count += 1;
        self.newest = self.newest.max(time);
    }
}

#[derive(Default)]
pub(super) struct Timeline {
    /// By minutes since 1970. None is empty.
    minutes: BTreeMap<usize, Tally>,
    hours: BTreeMap<Hour, usize>,
    total: usize,
    /// What each change since the last [`Self::confirm`] replaced.
    undo: Vec<(usize, Tally)>,
}

/// How many observations share the minute and the hour of a new one, itself included.
pub(super) struct Company {
    pub in_minute: usize,
    pub in_hour: usize,
}

/// A minute that may hold the clock.
struct Candidate {
    minute: usize,
    tally: Tally,
    in_day_from_here: usize,
    before: usize,
}

impl Timeline {
    /// Takes one tally for each minute, in any order.
    pub fn of(tallies: impl IntoIterator<Item = Tally>) -> Self {
        let mut timeline = Self::default();
        for tally in tallies.into_iter().filter(|tally| tally.count > 0) {
            timeline.replace(minute_of(tally.newest), tally);
        }
        timeline
    }

    pub fn add(&mut self, time: Timestamp) -> Company {
        let minute = minute_of(time);
        let tally = self.minutes.entry(minute).or_default();
        self.undo.push((minute, *tally));
        tally.add(time);
        let in_hour = self.hours.entry(Hour::of(time)).or_default();
        *in_hour += 1;
        self.total += 1;
        Company { in_minute: tally.count, in_hour: *in_hour }
    }

    pub fn remove_before(&mut self, hour: Hour) {
        while let Some((&minute, _)) = self.minutes.range(..minute_of(hour.start())).next() {
            let removed = self.replace(minute, Tally::default());
            self.undo.push((minute, removed));
        }
    }

    /// Undoes the last change, which was an [`Self::add`].
    pub fn take_back(&mut self) {
        if let Some((minute, earlier)) = self.undo.pop() {
            self.replace(minute, earlier);
        }
    }

    /// Undoes every change since the last [`Self::confirm`].
    pub fn roll_back(&mut self) {
        while !self.undo.is_empty() {
            self.take_back();
        }
    }

    pub fn confirm(&mut self) {
        self.undo.clear();
    }

    fn replace(&mut self, minute: usize, tally: Tally) -> Tally {
        let earlier = if tally.count == 0 { self.minutes.remove(&minute) } else { self.minutes.insert(minute, tally) };
        let earlier = earlier.unwrap_or_default();
        let hour = Hour((minute / 60) as u32);
        let in_hour = self.hours.remove(&hour).unwrap_or(0) + tally.count - earlier.count;
        self.hours.extend((in_hour > 0).then_some((hour, in_hour)));
        self.total = self.total + tally.count - earlier.count;
        earlier
    }

    pub fn total(&self) -> usize {
        self.total
    }

    /// The number of observations in each hour that has any.
    pub fn hours(&self) -> &BTreeMap<Hour, usize> {
        &self.hours
    }

    /// `None` while nothing is held.
    pub fn clock(&self) -> Option<Timestamp> {
        let mut candidates = self.candidates().into_iter().rev();
        let mut clock = candidates.next()?;
        for next in candidates {
            let for_the_silence = (next.minute - clock.minute).div_ceil(SILENT_MINUTES_PER_OBSERVATION);
            if next.in_day_from_here >= for_the_silence.min(QUORUM).min(next.before) {
                clock = next;
            }
        }
        Some(clock.tally.newest)
    }

    /// [`Self::clock`] just after `added` was, given what it was before. In steady traffic this is far quicker.
    pub fn clock_after(&self, added: Timestamp, before: Timestamp) -> Timestamp {
        let had_quorum = self.minutes.get(&minute_of(added)).is_some_and(|tally| tally.count > QUORUM);
        if had_quorum { before.max(added) } else { self.clock().unwrap_or_default() }
    }

    /// From the newest minute back to one that is certainly no stray's: the first with a quorum, or else the oldest.
    fn candidates(&self) -> Vec<Candidate> {
        let mut candidates: Vec<Candidate> = Vec::new();
        let (mut before, mut in_day, mut beyond_day) = (self.total, 0, 0);
        for (&minute, &tally) in self.minutes.iter().rev() {
            before -= tally.count;
            in_day += tally.count;
            while let Some(later) = candidates.get(beyond_day).filter(|it| it.minute >= minute + MINUTES_IN_A_DAY) {
                in_day -= later.tally.count;
                beyond_day += 1;
            }
            candidates.push(Candidate { minute, tally, in_day_from_here: in_day, before });
            if in_day >= QUORUM {
                break;
            }
        }
        candidates
    }

    /// All that is later than the clock, if there is any.
    pub fn strays(&self) -> Option<Tally> {
        let later = self.minutes.range(minute_of(self.clock()?) + 1..).map(|(_, &tally)| tally);
        later.reduce(|sum, tally| Tally { count: sum.count + tally.count, newest: tally.newest })
    }
}

/// The data clock of a store that is given the same observations, for a replay.
#[derive(Default)]
pub(crate) struct DataClock {
    timeline: Timeline,
    now: Timestamp,
}

impl DataClock {
    pub(super) fn after(timeline: Timeline) -> Self {
        Self { now: timeline.clock().unwrap_or_default(), timeline }
    }

    /// Takes the time of the next observation, and gives the clock.
    pub fn advance(&mut self, time: Timestamp) -> Timestamp {
        self.timeline.add(time);
        self.timeline.confirm();
        self.now = self.timeline.clock_after(time, self.now);
        self.now
    }
}

fn minute_of(time: Timestamp) -> usize {
    (time.unix_ms() / MINUTE_MS) as usize
}
