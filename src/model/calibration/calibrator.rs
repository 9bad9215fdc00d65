//! Gathers observations into stretches, and at the end of each period learns from their means and publishes.

use std::sync::Arc;

use foldhash::HashMap;

use super::history::History;
use super::references::References;
use super::update::Filter;
use crate::store::means::{Stretch, Sums, period_of};
use crate::store::{Hour, Snapshot};
use crate::types::time::DAY_MS;
use crate::types::{AirVector, Measurement, Observation, Timestamp, Wind};

/// What is further behind the data clock is another recording, whose aircraft and offsets were other ones.
pub(crate) const MOST_BEHIND_MS: i64 = DAY_MS;

/// Observations of earlier periods do not move the clock, so they bring on a publication by their number.
const LATE_OBSERVATIONS: u64 = 1_024;
/// So do this many stretches, which is several times what the world flies in a period.
pub(super) const MAX_OPEN_STRETCHES: usize = 100_000;
/// Publishing visits every aircraft, so to spread that cost it waits for one observation for so many of them.
const AIRCRAFT_PER_OBSERVATION: u64 = 16;

#[derive(Default)]
pub(crate) struct Calibrator {
    pub(super) filter: Filter,
    pub(super) references: References,
    pub(super) history: Arc<History>,
    /// Since the last publication: the stretches, each with the observation that came first, and two counts.
    pub(super) open: HashMap<Stretch, (Observation, Sums)>,
    pub(super) observed: u64,
    pub(super) observed_late: u64,
}

impl Calibrator {
    pub fn history(&self) -> &Arc<History> {
        &self.history
    }

    pub(super) fn add(&mut self, observation: &Observation, clock: Timestamp) {
        if !(0..=MOST_BEHIND_MS).contains(&clock.ms_since(observation.time)) {
            return;
        }
        if self.is_publication_due(clock) {
            self.publish(clock);
        }
        let (_, sums) = self.open.entry(Stretch::of(observation)).or_insert((*observation, Sums::default()));
        sums.add(&Sums::of(observation));
        self.observed += 1;
        self.observed_late += u64::from(period_of(observation.time) != period_of(clock));
    }

    fn is_publication_due(&self, clock: Timestamp) -> bool {
        let has_period_ended = self.history.current().updated.map(period_of) != Some(period_of(clock));
        let is_worth_it = self.observed >= self.filter.aircraft.len() as u64 / AIRCRAFT_PER_OBSERVATION;
        let has_news = has_period_ended || self.observed_late >= LATE_OBSERVATIONS;
        (has_news && is_worth_it) || self.open.len() >= MAX_OPEN_STRETCHES
    }

    fn publish(&mut self, clock: Timestamp) {
        let means = self.close_stretches();
        self.references.add(&means);
        let published = self.history.current();
        self.filter.learn(&means, &Snapshot::joined(&self.references.batches), published, clock);
        let Filter { regions, aircraft, sources } = &self.filter;
        self.history = Arc::new(self.history.followed_by(published.renewed(clock, regions, aircraft, sources)));
        self.observed = 0;
        self.observed_late = 0;
    }

    /// Their means, in time order.
    fn close_stretches(&mut self) -> Vec<Observation> {
        let mut means: Vec<_> = self.open.drain().map(|(_, (first, sums))| mean(&first, &sums)).collect();
        means.sort_unstable_by_key(|mean| {
            let Observation { aircraft, time, position, measurement } = mean;
            (*time, *aircraft, position.axes, position.altitude_ft.to_bits(), measurement.air().is_some())
        });
        means
    }
}

fn mean(first: &Observation, sums: &Sums) -> Observation {
    let sample = sums.mean(Hour::of(first.time));
    let air = AirVector::from_components(sample.air);
    let measurement = Measurement::new(Wind::from_components(sample.wind), first.measurement.source, air, None);
    Observation { time: sample.time, position: sample.position, aircraft: first.aircraft, measurement }
}
