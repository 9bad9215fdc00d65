//! How the wind's errors add up to an error in time.
//!
//! A wind error `e` over a step changes its duration by `g·e`. The variance of the sum over steps is
//! `Σᵢ Σⱼ σᵢ σⱼ ρᵢⱼ gᵢ·gⱼ`, where the correlation `ρ = exp(−d)` falls with the scaled distance `d` between two steps.
//! So the error grows in proportion to a short route, as the square root of a long one, and partly cancels on the
//! way back. The `g` are Earth-centred vectors, which stay comparable however the course turns.

use super::{Airspeed, Sample};
use crate::products::atmosphere::standard_temperature_k;
use crate::products::great_circle::{Vector, combine, dot};
use crate::types::Point;
use crate::types::time::HOUR_MS;

const CORRELATION_KM: f64 = 300.0;
const CORRELATION_FT: f64 = 6_000.0;
const CORRELATION_MS: f64 = 2.0 * HOUR_MS as f64;

/// The error of taking still air for an unknown wind: about the size of the wind aloft in middle latitudes.
const UNKNOWN_WIND_SIGMA_KT: f64 = 50.0;
/// An unknown wind is a whole weather system, and so errs the same way for much farther.
const UNKNOWN_WIND_REACH: f64 = 5.0;

/// Temperature matters at a fixed Mach number only.
const FORECAST_TEMPERATURE_SIGMA_K: f64 = 2.0;
const STANDARD_TEMPERATURE_SIGMA_K: f64 = 6.0;

/// The error of the time so far.
#[derive(Default)]
pub(super) struct TimeError {
    terms: Vec<Term>,
    variance_s2: f64,
}

/// The seconds by which one standard deviation of each error changes a step.
struct Term {
    point: Point,
    has_wind: bool,
    wind_s: Vector,
    temperature_s: f64,
}

impl TimeError {
    pub fn add(&mut self, sample: &Sample) {
        let term = Term::new(sample);
        let shared: f64 = self.terms.iter().map(|earlier| earlier.covariance(&term)).sum();
        self.variance_s2 += term.covariance(&term) + 2.0 * shared;
        self.terms.push(term);
    }

    pub fn sigma_s(&self) -> f64 {
        self.variance_s2.max(0.0).sqrt()
    }
}

impl Term {
    fn new(sample: &Sample) -> Self {
        let (place, estimate) = (sample.step.place, sample.forecast.estimate);
        let seconds_per_knot = sample.duration_s / sample.ground_speed_kt();
        let (headwind_kt, crosswind_kt) = sample.motion.map_or((0.0, 0.0), |m| (m.headwind_kt, m.crosswind_kt));
        let along_kt = sample.ground_speed_kt() + headwind_kt;

        let wind_s = seconds_per_knot * estimate.map_or(UNKNOWN_WIND_SIGMA_KT, |estimate| estimate.sigma_kt.into());
        let sigma_k = match (sample.step.airspeed, estimate.and_then(|estimate| estimate.temperature_k)) {
            (Airspeed::TrueKt(_), _) => 0.0,
            (Airspeed::Mach(_), Some(_)) => FORECAST_TEMPERATURE_SIGMA_K,
            (Airspeed::Mach(_), None) => STANDARD_TEMPERATURE_SIGMA_K,
        };
        // The speed of sound goes as the square root of the temperature.
        let airspeed_share = sigma_k / (2.0 * standard_temperature_k(place.position.altitude_ft()));
        Self {
            point: Point { time: sample.time, position: place.position },
            has_wind: estimate.is_some(),
            wind_s: combine(wind_s, place.forward, wind_s * crosswind_kt / along_kt, place.right),
            temperature_s: seconds_per_knot * airspeed_share * sample.true_airspeed_kt.powi(2) / along_kt,
        }
    }

    fn covariance(&self, other: &Self) -> f64 {
        let reach = match (self.has_wind, other.has_wind) {
            (true, true) => 1.0,
            (false, false) => UNKNOWN_WIND_REACH,
            // A forecast's error says nothing of the wind where there is no forecast.
            _ => return 0.0,
        };
        let (a, b) = (self.point, other.point);
        let apart = [
            a.position.chord_km(&b.position) / CORRELATION_KM,
            (a.position.altitude_ft() - b.position.altitude_ft()) / CORRELATION_FT,
            a.time.ms_since(b.time) as f64 / CORRELATION_MS,
        ];
        let correlation = (-dot(apart, apart).sqrt() / reach).exp();
        correlation * (dot(self.wind_s, other.wind_s) + self.temperature_s * other.temperature_s)
    }
}
