//! A belief about one instrument error.

/// The reported value minus the real one, as a normal distribution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Offset {
    pub mean: f32,
    pub variance: f32,
}

/// However long it goes unchecked, this share of an error's variance stays known: it is the aircraft's for good.
const LASTING_SHARE: f32 = 0.7;
/// The rest is renewed in about this time, as the aircraft moves to where its declination table is wrong differently.
const WANDER_HOURS: f32 = 4.0;

/// A prior's variance counts as much as this many aircraft.
const PRIOR_AIRCRAFT: i64 = 3;

/// Sums in fixed point do not depend on the order of a map.
pub(super) fn fixed_point(value: f32) -> i64 {
    (value * 65_536.0) as i64
}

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

    /// The belief that the same evidence gives under a prior of another variance. A belief that was widened beyond
    /// its prior, on suspicion of a fault, stays as it is.
    pub(super) fn under(self, prior: Self, variance: f32) -> Self {
        if self.variance > prior.variance {
            return self;
        }
        let variance = (self.variance.recip() - prior.variance.recip() + variance.recip()).recip();
        Self { mean: self.mean * variance / self.variance, variance }
    }

    /// One step from `variance` toward the prior variance that makes these beliefs most likely (empirical Bayes).
    /// Fleets differ in how alike their aircraft are.
    pub(super) fn likelier_variance(beliefs: impl Iterator<Item = Self>, prior: Self, variance: f32) -> f32 {
        let mut squares = PRIOR_AIRCRAFT * fixed_point(prior.variance);
        let mut known = PRIOR_AIRCRAFT * fixed_point(1.0);
        for belief in beliefs.filter(|belief| belief.variance < prior.variance) {
            let belief = belief.under(prior, variance);
            squares += fixed_point(belief.mean.powi(2).min(9.0 * prior.variance));
            known += fixed_point(1.0 - belief.variance / variance);
        }
        (squares as f32 / known as f32).clamp(prior.variance / 16.0, prior.variance * 4.0)
    }

    pub(super) fn wander(&mut self, hours: f32, prior: Self) {
        let renewed = prior.variance * (1.0 - LASTING_SHARE) * (hours / WANDER_HOURS).min(1.0);
        self.variance = (self.variance + renewed).min(prior.variance.max(self.variance));
    }
}
