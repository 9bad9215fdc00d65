//! How the wind's errors add up to an error in time.
//!
//! A wind error `e` over a part of the route changes its duration by `g·e`. The variance of the sum over parts is
//! `Σᵢ Σⱼ σᵢ σⱼ ρᵢⱼ gᵢ·gⱼ`, where the correlation `ρ = exp(−d)` falls with the scaled distance `d` between two parts.
//! So the error grows in proportion to a short route, as the square root of a long one, and partly cancels on the
//! way back. The `g` are Earth-centred vectors, which stay comparable however the course turns.

use super::stretch::Half;
use crate::products::atmosphere::standard_temperature_k;
use crate::types::sphere::{Vector, combine, dot};
use crate::types::time::MINUTE_MS;
use crate::types::{Point, Timestamp};

/// Of the errors along one flight.
pub(super) const ROUTE_SCALES: Scales = Scales { km: 300.0, ft: 6_000.0, minutes: 120.0 };

/// The error of taking still air for an unknown wind: about the size of the wind aloft in middle latitudes.
const UNKNOWN_WIND_SIGMA_KT: f64 = 50.0;
/// An unknown wind is a whole weather system, and so errs the same way for much farther.
const UNKNOWN_WIND_REACH: f64 = 5.0;

/// Temperature matters at a fixed Mach number or calibrated airspeed, but not at a fixed true airspeed.
const FORECAST_TEMPERATURE_SIGMA_K: f64 = 2.0;
const STANDARD_TEMPERATURE_SIGMA_K: f64 = 6.0;

/// How far apart counts as 1 on each axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scales {
    pub km: f64,
    pub ft: f64,
    pub minutes: f64,
}

/// The error of the time so far.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct TimeError {
    terms: Vec<Term>,
    variance_s2: f64,
}

/// The seconds by which one standard deviation of each error changes the duration of a part.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Term {
    point: Point,
    has_wind: bool,
    pub sigma_kt: f64,
    wind_s: Vector,
    temperature_s: f64,
    /// The seconds for each knot by which the aircraft misses its airspeed.
    pub seconds_per_knot: f64,
}

impl TimeError {
    pub fn of(terms: &[Term]) -> Self {
        let mut error = Self::default();
        terms.iter().for_each(|&term| error.add(term));
        error
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    pub fn add(&mut self, term: Term) {
        let shared: f64 = self.terms.iter().map(|earlier| earlier.covariance(&term)).sum();
        self.variance_s2 += term.covariance(&term) + 2.0 * shared;
        self.terms.push(term);
    }

    pub fn sigma_s(&self) -> f64 {
        self.variance_s2.max(0.0).sqrt()
    }
}

impl Term {
    /// `time` is when the aircraft is in the middle of it.
    pub fn new(half: &Half, time: Timestamp) -> Self {
        let estimate = half.forecast.estimate;
        let sigma_kt = estimate.map_or(UNKNOWN_WIND_SIGMA_KT, |estimate| estimate.sigma_kt.into());
        let has_temperature = estimate.is_some_and(|estimate| estimate.temperature_k.is_some());
        let sigma_k = if has_temperature { FORECAST_TEMPERATURE_SIGMA_K } else { STANDARD_TEMPERATURE_SIGMA_K };

        let (mut headwind_s, mut crosswind_s, mut temperature_s) = (0.0, 0.0, 0.0);
        for step in &half.steps {
            let seconds_per_knot = step.duration_s() / step.ground_speed_kt();
            let motion = step.motion.unwrap_or_default();
            let airspeed_along_kt = step.ground_speed_kt() + motion.headwind_kt;
            headwind_s += seconds_per_knot * sigma_kt;
            crosswind_s += seconds_per_knot * sigma_kt * motion.crosswind_kt / airspeed_along_kt;
            if step.speeds.follows_temperature {
                // The speed of sound goes as the square root of the temperature.
                let airspeed_share = sigma_k / (2.0 * standard_temperature_k(step.altitude_ft));
                temperature_s += seconds_per_knot * airspeed_share * step.speeds.true_kt.powi(2) / airspeed_along_kt;
            }
        }
        Self {
            point: Point { time, position: half.middle.position },
            has_wind: estimate.is_some(),
            sigma_kt,
            wind_s: combine(headwind_s, half.middle.forward, crosswind_s, half.middle.right),
            temperature_s,
            seconds_per_knot: headwind_s / sigma_kt.max(f64::MIN_POSITIVE),
        }
    }

    fn covariance(&self, other: &Self) -> f64 {
        self.distance(other, ROUTE_SCALES).map_or(0.0, |distance| (-distance).exp() * self.product(other))
    }

    /// What the covariance would be if both had the same error.
    pub fn product(&self, other: &Self) -> f64 {
        dot(self.wind_s, other.wind_s) + self.temperature_s * other.temperature_s
    }

    /// `None` if their errors have nothing to do with each other.
    pub fn distance(&self, other: &Self, scales: Scales) -> Option<f64> {
        let reach = match (self.has_wind, other.has_wind) {
            (true, true) => 1.0,
            (false, false) => UNKNOWN_WIND_REACH,
            // A forecast's error says nothing of the wind where there is no forecast.
            _ => return None,
        };
        let (a, b) = (self.point, other.point);
        let apart = [
            a.position.chord_km(&b.position) / scales.km,
            (a.position.altitude_ft() - b.position.altitude_ft()) / scales.ft,
            a.time.ms_since(b.time) as f64 / MINUTE_MS as f64 / scales.minutes,
        ];
        Some(dot(apart, apart).sqrt() / reach)
    }
}
