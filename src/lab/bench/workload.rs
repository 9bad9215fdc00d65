//! The stores and queries that are timed. All are simulated, and seeded.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::lab::USUAL_LEAD_MS;
use crate::lab::simulate::{Scenario, Simulation};
use crate::search::Query;
use crate::store::Snapshot;
use crate::types::{LengthScales, Observation};

pub(crate) struct Workload {
    /// In time order.
    pub observations: Vec<Observation>,
    pub snapshot: Snapshot,
}

impl Workload {
    pub fn new(observations: Vec<Observation>) -> Self {
        Self { snapshot: Snapshot::of(observations.iter().copied()), observations }
    }

    /// A million make about a day, as in the paper.
    pub fn airways(count: usize) -> Self {
        Self::new(Simulation::new(&Scenario::paper_day(1)).observations().take(count).collect())
    }

    pub fn queries(&self, count: usize, k: usize) -> Vec<Query> {
        queries(&self.observations[self.observations.len() / 10..], count, k)
    }
}

/// At some of the targets, in no order, 30 minutes ahead. Each has its own scales, within a factor of 1.4 of 60 km,
/// 2,000 ft and 60 minutes.
pub(super) fn queries(targets: &[Observation], count: usize, k: usize) -> Vec<Query> {
    let mut random = Pcg64Mcg::seed_from_u64(1);
    let query = || {
        let [km, ft, minutes] = [60.0, 2_000.0, 60.0].map(|scale| scale * random.random_range(-0.5..0.5_f64).exp2());
        let point = targets.choose(&mut random)?.point();
        Some(Query { point, lead_ms: USUAL_LEAD_MS, scales: LengthScales::clamped(km, ft, minutes), k })
    };
    std::iter::from_fn(query).take(count).collect()
}
