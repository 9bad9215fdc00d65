//! Gaussian process regression on the means of short stretches of flight: the default model.
//!
//! # The model
//!
//! A *sample* is the calibrated mean of one [stretch](crate::store::means). From aircraft alone, and in the *blend* with
//! a weather model, it is taken to be
//!
//! ```text
//! sample = strength(height) · (mean + large field)   + small field + thin field + instruments' errors
//! sample = first guess + background error            + small field + thin field + instruments' errors
//! ```
//!
//! The [regression](super::regression) gives an increment, a posterior variance and a variance scale. Then
//!
//! ```text
//! forecast = first guess, or zero, + increment
//! sigma² = scale · (posterior variance + measurement²) + unseen friction²
//! ```
//!
//! where the scale returns to 1 at levels that have no samples, and as the posterior variance outgrows its reach. The
//! last term is for points between the [ground](super::ground) and the lowest sample. Where the regression finds the
//! weather model wrong, and where the model's coverage ends, the answer fades from the blend to aircraft alone.
//!
//! | What | Module |
//! |---|---|
//! | Every number, with its unit and its origin | [`parameters`] |
//! | The nearest stretches, tapered to no weight | [`localisation`] |
//! | Their means, calibrated, on a flat map about the point | [`neighborhood`] |
//! | The priors, and the samples as innovations | [`wind`], [`temperature`] |
//!
//! # Assumptions
//!
//! - While the same observations are visible, every step is continuous in the point's place, height and time.
//! - The covariance is set up for each point, from the samples around it. So the answers for two points are not
//!   those of one Gaussian process, though they are close.
//! - How the wind varies with height is that of middle latitudes.

mod fleet_offset;
mod localisation;
mod memo;
mod neighborhood;
mod older_versions;
mod parameters;
mod temperature;
#[cfg(test)]
mod tests;
mod wind;

pub(super) use self::fleet_offset::checked_fleet_offset;
pub(crate) use self::memo::Memo;
use self::neighborhood::Neighborhood;
pub(super) use self::neighborhood::Surroundings;
pub(super) use self::older_versions::migrate;
use self::parameters::FLOW_DEPTH_FT;
pub(crate) use self::parameters::{Fitted, Kriging};
use super::regression::{Analysis, Regression};
use super::support::Support;
use super::vector::{Vector, add_scaled, dot};
use crate::background::FirstGuess;
use crate::search::Context;
use crate::types::{Estimate, Point, Wind};

#[derive(Default)]
pub(super) struct Scratch {
    near: Neighborhood,
    regression: Regression,
}

impl Scratch {
    /// Takes the samples for a point from its context. No parameter that training fits has a say in this.
    pub fn gather(&mut self, surroundings: &Surroundings<'_>, context: &Context<'_>, support: &mut Support) {
        self.near.gather(surroundings, context, support);
    }

    /// Whether aircraft have flown nearby about as low as the point, which then is not under the ground.
    pub fn has_traffic_as_low(&self) -> bool {
        const NEARBY_KM: f32 = 20.0;
        const HIGHER_FT: f32 = 500.0;
        let mut nearby =
            self.near.samples.iter().filter(|local| dot(local.place_km, local.place_km) < NEARBY_KM.powi(2));
        nearby.any(|local| local.sample.position.altitude_ft < self.near.altitude_ft + HIGHER_FT)
    }
}

impl Kriging {
    /// From what was last gathered. `None` with nothing in reach.
    pub(super) fn predict(&self, point: &Point, support: &mut Support, scratch: &mut Scratch) -> Option<Estimate> {
        let Some(guess) = scratch.near.first_guess else {
            return support.is_in_reach().then(|| self.alone(point, support, scratch));
        };
        let Scratch { near, regression } = scratch;
        if near.samples.is_empty() {
            return Some(self.background_alone(&guess));
        }
        let (prior, analysis) = self.analyse(near, Some(&guess), regression);
        let wind = Wind::from_components(add_scaled(guess.wind.components(), 1.0, analysis.increment));
        let temperature_k = match guess.temperature_k {
            Some(kelvin) => Some(temperature::blended(near, kelvin, regression)),
            None if support.is_in_reach() => temperature::alone(near, regression),
            None => None,
        };
        // A model that has a ground has its friction too.
        let unseen_kt = if guess.ground_ft.is_some() { 0.0 } else { self.unseen_friction_kt(near, wind) };
        let (sigma_kt, anisotropy) = self.uncertainty(near, &analysis, unseen_kt);
        let blended = Estimate {
            anisotropy,
            background_run: Some(guess.run),
            aircraft_share: 1.0 - analysis.posterior_variance / prior.variance(),
            ..support.estimate(point, wind, sigma_kt, temperature_k)
        };
        let excess = analysis.first_guess_excess;
        if (guess.coverage >= 1.0 && excess <= 0.0) || !support.is_in_reach() {
            return Some(blended);
        }
        // The two are weighed by their variances, of which the blend's is taken to be its excess.
        let alone = self.alone(point, support, scratch);
        let share_blended = guess.coverage * alone.sigma_kt.powi(2) / (alone.sigma_kt.powi(2) + excess);
        Some(mix(blended, &alone, (1.0 - share_blended) * support.reach_left()))
    }

    /// The weather model's own forecast, with the sigma that is usual for it.
    pub(super) fn background_alone(&self, guess: &FirstGuess) -> Estimate {
        Estimate {
            temperature_k: guess.temperature_k,
            data_age_s: guess.lead_hours * 3_600.0,
            background_run: Some(guess.run),
            aircraft_share: 0.0,
            ..Estimate::new(guess.wind, self.prior_of_error(guess).variance().sqrt().hypot(self.measurement_kt))
        }
    }

    /// From aircraft alone.
    fn alone(&self, point: &Point, support: &mut Support, Scratch { near, regression }: &mut Scratch) -> Estimate {
        let (_, analysis) = self.analyse(near, None, regression);
        let wind = Wind::from_components(analysis.increment);
        let (sigma_kt, anisotropy) = self.uncertainty(near, &analysis, self.unseen_friction_kt(near, wind));
        Estimate { anisotropy, ..support.estimate(point, wind, sigma_kt, temperature::alone(near, regression)) }
    }

    /// An estimate's sigma and anisotropy.
    fn uncertainty(&self, near: &Neighborhood, analysis: &Analysis, unseen_friction_kt: f32) -> (f32, Vector) {
        let at_level = near.best_by_altitude(|ft| 1.0 / (1.0 + ((ft - near.altitude_ft) / FLOW_DEPTH_FT).powi(4)));
        let in_reach = 1.0 / (1.0 + (analysis.posterior_variance / self.scale_reach_kt.powi(2)).powi(2));
        let scale = 1.0 + at_level * in_reach * (analysis.variance_scale - 1.0);
        let variance = scale * (analysis.posterior_variance + self.measurement_kt.powi(2)) + unseen_friction_kt.powi(2);
        (variance.sqrt(), analysis.anisotropy.map(|part| scale * part))
    }
}

/// The estimate `share` of the way from the blend to aircraft alone.
fn mix(blended: Estimate, alone: &Estimate, share: f32) -> Estimate {
    let between = |from: f32, to: f32| from + share * (to - from);
    let temperature_k = match (blended.temperature_k, alone.temperature_k) {
        (Some(from), Some(to)) => Some(between(from, to)),
        (either, other) => either.or(other),
    };
    Estimate {
        wind: Wind {
            u_kt: between(blended.wind.u_kt, alone.wind.u_kt),
            v_kt: between(blended.wind.v_kt, alone.wind.v_kt),
        },
        sigma_kt: between(blended.sigma_kt.powi(2), alone.sigma_kt.powi(2)).sqrt(),
        anisotropy: [0, 1].map(|part| between(blended.anisotropy[part], alone.anisotropy[part])),
        temperature_k,
        aircraft_share: between(blended.aircraft_share, alone.aircraft_share),
        ..blended
    }
}
