//! What a regression takes, and what it gives.

use crate::model::vector::Vector;

/// A random field: its variance, and its length scales.
#[derive(Clone, Copy, Debug)]
pub(in crate::model) struct Field {
    pub variance: f32,
    pub km: f32,
    pub ft: f32,
    pub minutes: f32,
}

/// What is believed before any innovation is seen.
#[derive(Clone, Copy, Debug)]
pub(in crate::model) struct Prior<const FIELDS: usize> {
    /// Of a mean that is the same everywhere.
    pub mean_variance: f32,
    pub fields: [Field; FIELDS],
    /// Where the increment is wanted.
    pub point: Site,
}

/// A place and a time, from any origin nearby.
#[derive(Clone, Copy, Debug)]
pub(in crate::model) struct Site {
    pub place_km: Vector,
    pub height_ft: f32,
    pub minutes: f32,
    /// Multiplies the mean and the first field.
    pub strength: f32,
}

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::model) struct Innovation {
    pub site: Site,
    pub value: Vector,
    /// A number for its aircraft. The innovations must be in its order.
    pub aircraft: u32,
    /// Of its own error, in any direction.
    pub noise_variance: f32,
    /// Added to that, only to take its weight away.
    pub taper_variance: f32,
    /// The standard deviation of an error in any direction that its aircraft's innovations share.
    pub bias: f32,
    /// The false wind from one standard deviation of the fleet's heading error, the aircraft's, and its airspeed's.
    pub fleet_heading: Vector,
    pub own_heading: Vector,
    pub airspeed: Vector,
}

/// The two numbers of the variance scale and of the rule for wrong reports.
#[derive(Clone, Copy, Debug)]
pub(in crate::model) struct Screening {
    /// `n₀`.
    pub prior_count: f32,
    pub threshold: f32,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::model) struct Analysis {
    pub increment: Vector,
    /// The mean of the two components', before the scale.
    pub posterior_variance: f32,
    /// How far u's exceeds that, and the covariance of u and v.
    pub anisotropy: Vector,
    pub variance_scale: f32,
    /// The excess variance of all samples together.
    pub first_guess_excess: f32,
    /// The fleet's heading error in its standard deviations, and the share of its variance that is explained.
    pub fleet_error: f32,
    pub fleet_explained: f32,
}

impl Default for Site {
    fn default() -> Self {
        Self { place_km: [0.0; 2], height_ft: 0.0, minutes: 0.0, strength: 1.0 }
    }
}

impl<const FIELDS: usize> Prior<FIELDS> {
    /// Of one component at the point.
    pub fn variance(&self) -> f32 {
        let others: f32 = self.fields[1..].iter().map(|field| field.variance).sum();
        self.point.strength.powi(2) * (self.mean_variance + self.fields[0].variance) + others
    }
}
