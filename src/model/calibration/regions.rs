//! The heading offset that the fleet shares, region by region. Regions are founded wherever traffic turns up.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::offset::in_steps;
use super::{Aircraft, Offset};
use crate::types::time::DAY_MS;
use crate::types::{AircraftId, Position, Timestamp};

/// Declination drifts alike over such a distance. Centres are at least this far apart, so the Earth holds under 2,000.
const RADIUS_KM: f64 = 600.0;
/// A new region starts from a neighbour that is this near, and a forecast takes its offset from no further.
const KINSHIP_KM: f64 = 3.0 * RADIUS_KM;

/// The share of the way back to its prior that an unknown offset goes at each recentring.
const RETURN_RATE: f32 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Region {
    pub centre: Position,
    /// Degrees.
    pub heading: Offset,
    /// What it falls back to: its neighbours' offset when it was founded, or zero.
    prior_deg: f32,
    /// How much more than usual neighbouring winds differ here today, as a ratio of variances.
    pub roughness: f32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Regions(pub Vec<Region>);

impl Regions {
    pub fn find_or_found(&mut self, position: &Position) -> usize {
        let distances = self.0.iter().map(|region| region.centre.chord_km(position));
        match distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((index, km)) if km <= RADIUS_KM => index,
            _ => {
                let heading = Offset { mean: self.offset_at(position).mean, ..Offset::FLEET_PRIOR };
                self.0.push(Region { centre: *position, heading, prior_deg: heading.mean, roughness: 1.0 });
                self.0.len() - 1
            }
        }
    }

    /// A blend of the regions around, so that forecasts have no seams.
    pub fn offset_at(&self, position: &Position) -> Offset {
        let (mut total, mut mean, mut variance) = (0.0, 0.0, 0.0);
        for Region { centre, heading, .. } in &self.0 {
            let km = centre.chord_km(position);
            if km < KINSHIP_KM {
                let weight = (-2.0 * (km / RADIUS_KM).powi(2) as f32).exp() / (heading.variance + 0.1);
                (total, mean, variance) =
                    (total + weight, mean + weight * heading.mean, variance + weight * heading.variance);
            }
        }
        if total > 0.0 { Offset { mean: mean / total, variance: variance / total } } else { Offset::FLEET_PRIOR }
    }

    /// Moves what the aircraft of a region have in common into its own offset.
    ///
    /// The filter keeps no covariances, so by itself it would leave the region with the offset of its first few
    /// aircraft. In the exact posterior, the aircraft's offsets balance the region's under their priors.
    pub fn recentre(&mut self, fleet: &mut HashMap<AircraftId, Aircraft>, clock: Timestamp) {
        let home = |aircraft: &Aircraft| {
            let counts = aircraft.weight() > 0.0 && clock.ms_since(aircraft.last_seen) < DAY_MS;
            aircraft.region.filter(|_| counts).map(usize::from)
        };
        let known = |aircraft: &Aircraft| (1.0 - aircraft.heading.variance / Offset::HEADING_PRIOR.variance).max(0.0);
        let mut sums = vec![[0_i64; 2]; self.0.len()];
        for aircraft in fleet.values() {
            if let Some([offsets, shares]) = home(aircraft).and_then(|region| sums.get_mut(region)) {
                *offsets += in_steps(aircraft.heading.mean.clamp(-3.0, 3.0));
                *shares += in_steps(known(aircraft));
            }
        }
        let pull = Offset::HEADING_PRIOR.variance / Offset::FLEET_PRIOR.variance;
        let shift = |(region, sums): (&mut Region, &[i64; 2])| {
            let [offsets, shares] = sums.map(|sum| sum as f32 / in_steps(1.0) as f32);
            // With nobody about, a region keeps what it knew.
            let shift = if shares < 1.0 {
                0.0
            } else {
                (offsets - pull * (region.heading.mean - region.prior_deg)) / (shares + pull)
            };
            region.heading.mean += shift;
            // Where nothing crosses, the filter sees only differences, and their common level would wander off.
            let unknown = (region.heading.variance / Offset::FLEET_PRIOR.variance).powi(4);
            region.heading.mean += RETURN_RATE * unknown * (region.prior_deg - region.heading.mean);
            if shares >= 1.0 {
                region.heading.variance = region.heading.variance.max(Offset::HEADING_PRIOR.variance / (shares + pull));
            }
            shift
        };
        let shifts: Vec<f32> = self.0.iter_mut().zip(&sums).map(shift).collect();
        for aircraft in fleet.values_mut() {
            if let Some(shift) = home(aircraft).and_then(|region| shifts.get(region)) {
                aircraft.heading.mean -= shift * known(aircraft);
            }
        }
    }
}
