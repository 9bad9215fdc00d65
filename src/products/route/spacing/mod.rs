//! The time between two flights, and its error.
//!
//! The gap is the follower's time less the leader's, so its error is the sum of the [terms](super::uncertainty) of both
//! flights, with the leader's negative. What they share cancels, and the rest comes from how the wind's error differs
//! between close places and times. That takes a finer correlation than a single flight does:
//!
//! ```text
//! ρ = l₁ · l₂ · m(d in local scales) + b₁ · b₂ · m(d in the scales of a route)
//! m(d) = (1 + √3 d) · exp(−√3 d),   l = min(1, LOCAL_SIGMA_KT / σ),   b = √(1 − l²)
//! ```
//!
//! `m` is the Matérn 3/2 correlation. It is smooth at zero, so the result does not depend on how finely a route is cut.

#[cfg(test)]
mod tests;

use super::flight::{Flight, Passage, worse};
use super::uncertainty::{ROUTE_SCALES, Scales, Term};
use crate::types::ForecastStatus;

/// Fitted to simulated pairs by `cargo test --lib fit_the_local_scales -- --ignored --nocapture`.
const LOCAL_SCALES: Scales = Scales { km: 51.0, ft: 2_200.0, minutes: 32.0 };
/// Among traffic, a forecast's sigma is seldom larger. What goes beyond it is taken for an error in large systems.
const LOCAL_SIGMA_KT: f64 = 5.0;

/// A flight over one of its waypoints.
#[derive(Clone, Copy)]
pub(crate) struct Arrival<'a> {
    pub flight: &'a Flight,
    pub waypoint: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gap {
    /// Negative if the follower comes first.
    pub seconds: f64,
    pub sigma_s: f64,
    /// The worst along both ways.
    pub status: ForecastStatus,
}

impl Arrival<'_> {
    pub fn passage(&self) -> &Passage {
        &self.flight.passages[self.waypoint]
    }

    fn terms(&self) -> &[Term] {
        self.flight.terms_until(self.waypoint)
    }

    fn seconds_per_knot(&self) -> f64 {
        self.terms().iter().map(|term| term.seconds_per_knot).sum()
    }
}

impl Gap {
    /// Each aircraft misses its airspeed by an amount of its own, the same all the way.
    pub fn between(leader: Arrival<'_>, follower: Arrival<'_>, airspeed_sigma_kt: f64) -> Self {
        let (first, second) = (leader.passage(), follower.passage());
        let by_airspeeds_s = airspeed_sigma_kt * leader.seconds_per_knot().hypot(follower.seconds_per_knot());
        Self {
            seconds: second.point.time.ms_since(first.point.time) as f64 / 1e3,
            sigma_s: weather_sigma_s(leader, follower, LOCAL_SCALES).hypot(by_airspeeds_s),
            status: worse(first.time_status, second.time_status),
        }
    }

    /// The work of [`Self::between`] is in proportion to this.
    pub fn cost(leader: Arrival<'_>, follower: Arrival<'_>) -> usize {
        (leader.terms().len() + follower.terms().len()).pow(2)
    }
}

fn weather_sigma_s(leader: Arrival<'_>, follower: Arrival<'_>, local_scales: Scales) -> f64 {
    let shared = |first: Arrival<'_>, second: Arrival<'_>| -> f64 {
        let pairs = first.terms().iter().flat_map(|a| second.terms().iter().map(move |b| (a, b)));
        pairs.map(|(a, b)| correlation(a, b, local_scales) * a.product(b)).sum()
    };
    let variance_s2 = shared(leader, leader) + shared(follower, follower) - 2.0 * shared(leader, follower);
    variance_s2.max(0.0).sqrt()
}

fn correlation(a: &Term, b: &Term, local_scales: Scales) -> f64 {
    let matern = |scales| {
        let reduced = a.distance(b, scales).map(|distance| 3_f64.sqrt() * distance);
        reduced.map_or(0.0, |reduced| (1.0 + reduced) * (-reduced).exp())
    };
    let [local_a, local_b] = [a, b].map(|term| (LOCAL_SIGMA_KT / term.sigma_kt).min(1.0));
    let broad = ((1.0 - local_a * local_a) * (1.0 - local_b * local_b)).sqrt();
    local_a * local_b * matern(local_scales) + broad * matern(ROUTE_SCALES)
}
