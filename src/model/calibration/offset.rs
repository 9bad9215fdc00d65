//! A belief about one instrument error.

use serde::{Deserialize, Serialize};

/// The reported value minus the real one, as a normal distribution.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::model) struct Offset {
    pub mean: f32,
    pub variance: f32,
}

/// However long it goes unchecked, this share of an error's variance stays known: it is the aircraft's for good.
const LASTING_SHARE: f32 = 0.7;
/// The rest is renewed in about this time, as the aircraft moves to where its declination table is wrong differently.
const WANDER_HOURS: f32 = 4.0;

impl Offset {
    /// Degrees.
    pub const FLEET_PRIOR: Self = Self::around_zero(1.5);
    /// Degrees.
    pub const HEADING_PRIOR: Self = Self::around_zero(0.9);
    /// Knots.
    pub const AIRSPEED_PRIOR: Self = Self::around_zero(1.5);

    const fn around_zero(sigma: f32) -> Self {
        Self { mean: 0.0, variance: sigma * sigma }
    }

    pub(super) fn wander(&mut self, hours: f32, prior: Self) {
        let renewed = prior.variance * (1.0 - LASTING_SHARE) * (hours / WANDER_HOURS).min(1.0);
        self.variance = (self.variance + renewed).min(prior.variance.max(self.variance));
    }
}
