//! `knn` and `gka`: weighted means of the nearest observations, as in the paper.
//!
//! # The model
//!
//! ```text
//! forecast = Σ weight · wind / Σ weight
//! weight = 1 for knn, and exp(−d²) for gka
//! ```
//!
//! `d` is the search's distance. On ready-made winds that is all. A wind from air data is first corrected by
//! calibration, and its weight is multiplied by how far its aircraft and its source are trusted.
//!
//! The paper gives no uncertainty. Ours assumes that a forecast is wrong by the spread of its neighbours, and by how
//! much the wind usually changes over their distance and age:
//!
//! ```text
//! sigma² = floor² + (spread² + change²) / 2
//! ```

use super::calibration::Calibration;
use super::support::{Extent, Separation, Support};
use super::vector::{Vector, dot};
use crate::search::Context;
use crate::store::means::air_velocity;
use crate::types::atmosphere::standard_temperature_k;
use crate::types::{Estimate, Point, Wind};

/// What an aircraft measures differs from the mean of its close neighbours by about this much.
const FLOOR_KT: f32 = 3.0;

/// Each component of the wind changes by about this much from the centre of [`CHANGE_OVER`] to its surface.
const CHANGE_KT: f32 = 4.5;
/// A stronger wind changes more.
const CHANGE_PER_KNOT: f32 = 0.08;
const CHANGE_OVER: Extent = Extent { km: 100.0, ft: 3_000.0, minutes: 60.0 };

/// However far the data, an error is bounded by how much winds vary at all.
const CLIMATE_KT: f32 = 35.0;

/// How the neighbours are weighted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kernel {
    /// All alike.
    Flat,
    /// By `exp(−d²)`.
    Gaussian,
}

/// A sum in fixed point, which unlike one in floating point is the same in any order.
#[derive(Clone, Copy, Default)]
struct Sum(i64);

impl Sum {
    /// Leaves room for 4,096 terms of up to 2²⁰.
    const STEPS: f32 = (1_u32 << 30) as f32;

    #[inline]
    fn add(&mut self, term: f32) {
        self.0 = self.0.wrapping_add((term * Self::STEPS) as i64);
    }

    fn over(self, weights: Self) -> f64 {
        self.0 as f64 / weights.0 as f64
    }
}

#[derive(Default)]
struct Sums {
    weight: Sum,
    u: Sum,
    v: Sum,
    squares: Sum,
    remoteness: Sum,
    temperature_weight: Sum,
    temperature_departure: Sum,
}

/// One neighbour, calibrated.
pub(super) struct Term {
    distance_squared: f32,
    trust: f32,
    wind: Vector,
    remoteness: f32,
    warmth_k: Option<f32>,
}

fn gather(
    point: &Point,
    context: &Context<'_>,
    calibration: &Calibration,
    support: &mut Support,
    terms: &mut Vec<Term>,
) {
    let fleet = calibration.fleet_at(&point.position);
    support.clear();
    terms.clear();
    for run in context.runs() {
        let (correction, before) = (calibration.of_aircraft(run.aircraft(), fleet), terms.len());
        for neighbor in run.neighbors() {
            let measurement = neighbor.measurement();
            // Ready-made winds are averaged as they are, so that anyone can check the search from outside.
            let trust =
                measurement.air().map_or(1.0, |_| correction.weight * calibration.source_weight(measurement.source));
            if trust == 0.0 {
                continue;
            }
            let (time, position) = (neighbor.time(), neighbor.position());
            let separation = Separation::between(point, time, &position);
            support.add(time, separation);
            let standard_k = standard_temperature_k(position.altitude_ft()) as f32;
            terms.push(Term {
                distance_squared: neighbor.distance_squared(),
                trust,
                wind: correction.apply(measurement.wind.components(), air_velocity(measurement)),
                remoteness: separation.squared_in(CHANGE_OVER).min(1e4),
                warmth_k: measurement.temperature_k().map(|kelvin| kelvin - standard_k),
            });
        }
        if terms.len() > before {
            support.add_aircraft(run.aircraft());
        }
    }
}

pub(super) fn predict(
    kernel: Kernel,
    point: &Point,
    context: &Context<'_>,
    calibration: &Calibration,
    support: &mut Support,
    terms: &mut Vec<Term>,
) -> Option<Estimate> {
    gather(point, context, calibration, support, terms);
    // Far from data every weight would underflow, so they are taken relative to the greatest.
    let least = terms.iter().map(|term| term.distance_squared).fold(f32::INFINITY, f32::min);
    let mut sums = Sums::default();
    for term in terms.iter() {
        let weight = match kernel {
            Kernel::Flat => term.trust,
            Kernel::Gaussian => term.trust * (least - term.distance_squared).exp(),
        };
        sums.weight.add(weight);
        sums.u.add(weight * term.wind[0]);
        sums.v.add(weight * term.wind[1]);
        sums.squares.add(weight * dot(term.wind, term.wind));
        sums.remoteness.add(weight * term.remoteness);
        if let Some(warmth_k) = term.warmth_k {
            sums.temperature_weight.add(weight);
            sums.temperature_departure.add(weight * warmth_k);
        }
    }

    let (u, v) = (sums.u.over(sums.weight), sums.v.over(sums.weight));
    let spread = ((sums.squares.over(sums.weight) - u * u - v * v) / 2.0).max(0.0) as f32;
    let change = CHANGE_KT.powi(2) + CHANGE_PER_KNOT.powi(2) * (u * u + v * v) as f32;
    let change = change * sums.remoteness.over(sums.weight) as f32;
    let change = change / (1.0 + change / CLIMATE_KT.powi(2));
    let sigma_kt = (FLOOR_KT.powi(2) + (spread + change) / 2.0).sqrt();
    // A few steps of weight would leave the temperature to rounding.
    let temperature_k = (sums.temperature_weight.0 > 1_000).then(|| {
        standard_temperature_k(point.position.altitude_ft()) as f32
            + sums.temperature_departure.over(sums.temperature_weight) as f32
    });
    support
        .is_in_reach()
        .then(|| support.estimate(point, Wind { u_kt: u as f32, v_kt: v as f32 }, sigma_kt, temperature_k))
}
