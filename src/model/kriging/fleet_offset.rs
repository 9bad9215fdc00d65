//! What a weather model says of the fleet's heading offset in one region.
//!
//! The blend's own regression is run on the region's probes, and its estimate of the error that all aircraft share
//! across their noses is taken. An offset that crossing traffic has settled is hardly moved by it.

use super::neighborhood::{LocalSample, Neighborhood};
use super::parameters::Kriging;
use crate::background::{Background, FirstGuess};
use crate::model::calibration::{Calibration, Offset};
use crate::model::flat_map::FlatMap;
use crate::model::regression::Regression;
use crate::model::vector::{add_scaled, dot};
use crate::store::Hour;
use crate::store::means::Sums;
use crate::types::time::HOUR_MS;
use crate::types::{Observation, Wind};

const OLDEST_PROBE_MS: i64 = 3 * HOUR_MS;
/// Fewer than this say nothing of the fleet.
const LEAST_PROBES: usize = 5;
/// Traffic counts as one-way by its share that way to this power, so that an uneven two-way flow does not.
const ONE_WAY_POWER: i32 = 6;
/// A model that makes the offset out to be further off than this is likelier to be wrong itself.
const PLAUSIBLE_DEG: f32 = 3.0;

/// `probes` are means of stretches, the oldest first.
pub(in crate::model) fn checked_fleet_offset(
    calibration: &Calibration,
    fleet: Offset,
    probes: &[Observation],
    background: &Background,
) -> Offset {
    let Some(point) = probes.last().map(Observation::point) else { return fleet };
    let (map, now) = (FlatMap::about(&point.position), calibration.updated.unwrap_or_default());
    let local = |probe: &Observation| {
        let guess = background.at(&probe.point()).filter(|guess| guess.held_hours < 1.0)?;
        let correction = calibration.of_aircraft(probe.aircraft, fleet);
        let sample = Sums::of(probe).mean(Hour::of(probe.time));
        let is_of_use = correction.weight > 0.0 && now.ms_since(probe.time) <= OLDEST_PROBE_MS;
        is_of_use.then(|| LocalSample::new(&point, &map, sample, probe.aircraft, correction, Some(guess)))
    };
    let mut samples: Vec<_> = probes.iter().filter_map(local).collect();
    let Some(latest) = samples.last().and_then(|local| local.first_guess).filter(|_| samples.len() >= LEAST_PROBES)
    else {
        return fleet;
    };
    samples.sort_by_key(|local| local.aircraft);

    let share = 1.0 / samples.len() as f32;
    let guesses = samples.iter().filter_map(|local| local.first_guess);
    let flow = guesses.fold([0.0; 2], |sum, guess| add_scaled(sum, share, guess.wind.components()));
    let usual = FirstGuess { wind: Wind::from_components(flow), level_gap_ft: 0.0, ..latest };
    // The filter keeps no covariances, so where traffic flies one way it grows surer of the offset than it should.
    let variance = fleet.variance.max(Offset::FLEET_PRIOR.variance * one_way_share(&samples).powi(ONE_WAY_POWER));
    let near = Neighborhood { samples, fleet_variance: variance, ..Neighborhood::default() };
    // Here that error is what is sought, so nothing is added for what calibration leaves of it.
    let kriging = Kriging { fleet_heading_deg: 0.0, ..Kriging::default() };
    let (_, analysis) = kriging.analyse(&near, Some(&usual), &mut Regression::default());

    let error_deg = analysis.fleet_error * variance.sqrt();
    if analysis.first_guess_excess == 0.0 && error_deg.abs() <= PLAUSIBLE_DEG {
        return Offset { mean: fleet.mean + error_deg, variance: variance * (1.0 - analysis.fleet_explained).max(0.0) };
    }
    fleet
}

/// 1 where all fly the same way, and 0 where as many fly each way.
fn one_way_share(samples: &[LocalSample]) -> f32 {
    let sum = samples.iter().fold([0.0; 2], |sum, local| add_scaled(sum, 1.0, local.sample.air));
    let speeds: f32 = samples.iter().map(|local| dot(local.sample.air, local.sample.air).sqrt()).sum();
    dot(sum, sum) / speeds.powi(2)
}
