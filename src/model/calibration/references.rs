//! The means of recent stretches, and the wind that they give where a new one was flown.

use std::collections::VecDeque;

use crate::model::flat_map::FlatMap;
use crate::model::regression::{Field, Innovation, MAX_WEIGHTS, Prior, Regression, Site};
use crate::model::vector::{add_scaled, dot};
use crate::search::Query;
use crate::store::Snapshot;
use crate::types::time::MINUTE_MS;
use crate::types::{LengthScales, Observation};

/// A batch is what one publication learned from: an hour and a half of them, and less of the whole world's traffic.
pub(super) const MAX_BATCHES: usize = 32;
pub(super) const MAX_REFERENCES: usize = 200_000;

/// Beyond these, a reference says nothing of use.
const REACH: LengthScales = LengthScales::clamped(150.0, 2_500.0, 90.0);

/// Round values for the wind. They are not kriging's, so that what is stored does not depend on a model file.
const MEAN_KT: f32 = 100.0;
const LARGE: Field = Field { variance: 20.0 * 20.0, km: 500.0, ft: 10_000.0, minutes: 600.0 };
const SMALL: Field = Field { variance: 4.0 * 4.0, km: 50.0, ft: 2_000.0, minutes: 120.0 };
const SMALL_PER_KNOT: f32 = 0.05;

/// The store's own index will not do here: what it holds at any moment depends on how reports were cut into commits.
#[derive(Default)]
pub(super) struct References {
    /// The oldest is first.
    pub batches: VecDeque<Snapshot>,
}

pub(super) struct Interpolation {
    /// Of the references, in order. They add up to 1.
    pub weights: [f32; MAX_WEIGHTS],
    /// Of the interpolation's error in one component, had the references no noise.
    pub weather_variance: f32,
}

impl References {
    pub fn add(&mut self, batch: &[Observation]) {
        self.batches.push_back(Snapshot::pooled(batch));
        while self.batches.len() > MAX_BATCHES || self.batches.iter().map(Snapshot::len).sum::<usize>() > MAX_REFERENCES
        {
            self.batches.pop_front();
        }
    }
}

/// Finds the references of a new mean, among those that are in reach if their distance is under 1.
pub(super) fn query(new: &Observation) -> Query {
    Query { point: new.point(), lead_ms: 0, scales: REACH, k: MAX_WEIGHTS }
}

/// Takes each reference with the variance of its noise.
pub(super) fn interpolate(
    new: &Observation,
    with_noise: &[(Observation, f32)],
    regression: &mut Regression,
) -> Interpolation {
    let map = FlatMap::about(&new.position);
    let innovation = |&(reference, noise_variance): &(Observation, f32)| {
        let site = Site {
            place_km: map.place_km(&reference.position),
            height_ft: reference.position.altitude_ft - new.position.altitude_ft,
            minutes: reference.time.ms_since(new.time) as f32 / MINUTE_MS as f32,
            ..Site::default()
        };
        Innovation { site, noise_variance, ..Innovation::default() }
    };
    let innovations: Vec<_> = with_noise.iter().map(innovation).collect();

    let winds = with_noise.iter().map(|(reference, _)| reference.measurement.wind.components());
    let flow = winds.fold([0.0; 2], |sum, wind| add_scaled(sum, 1.0 / with_noise.len() as f32, wind));
    let small = Field { variance: SMALL.variance + SMALL_PER_KNOT.powi(2) * dot(flow, flow), ..SMALL };
    let prior = Prior { mean_variance: MEAN_KT.powi(2), fields: [LARGE, small], point: Site::default() };
    let solved = regression.interpolate(&prior, &innovations);

    let total: f32 = solved.weights.iter().sum();
    let weights = solved.weights.map(|weight| weight / total);
    let of_noise: f32 = weights.iter().zip(with_noise).map(|(weight, (_, noise))| weight * weight * noise).sum();
    Interpolation { weights, weather_variance: (solved.posterior_variance - of_noise).max(0.0) }
}
