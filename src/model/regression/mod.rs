//! Optimal interpolation: the one regression behind the wind, the temperature and calibration.
//!
//! # The model
//!
//! An *innovation* is a measured value less the first guess there. It is taken to be
//!
//! ```text
//! innovation = strength · (mean + first field) + other fields + errors that instruments share + noise
//! ```
//!
//! Each field is a Gaussian process with the Matérn 3/2 covariance `σ² · (1 + r) · exp(−r)`, where `r` is √3 times the
//! distance in the field's length scales. With `y` the innovations, `K` their covariance, and `k` that with the point:
//!
//! ```text
//! increment = kᵀ K⁻¹ y
//! posterior variance = prior variance − kᵀ K⁻¹ k
//! variance scale = (n₀ + yᵀ K⁻¹ y) / (n₀ + n)
//! ```
//!
//! The *increment* is added to the first guess. The *variance scale* is how much more than usual the air varies here
//! today. `n` is what `yᵀ K⁻¹ y` is expected to be: 2 for each innovation, less the share of its variance that is only
//! a taper.
//!
//! # Wrong reports
//!
//! One rule judges three kinds of group: each sample, each aircraft, and all samples together, whose common offset is
//! the first guess's fault. With `g` a vector that is 1 for the group's members, the offset that would best reconcile
//! them with everything else has
//!
//! ```text
//! offset = gᵀ K⁻¹ y / gᵀ K⁻¹ g        variance = 1 / gᵀ K⁻¹ g        score = |offset|² / variance
//! surplus = max(0, score − threshold · max(1, variance scale without the group's offset))
//! excess variance = variance · surplus² / score
//! ```
//!
//! The square lets the rule set in gently, or the forecast would change sharply where a score passes the threshold.
//!
//! Samples and aircraft are judged first, under the mean of the two components' covariances, which is an eighth as
//! costly. Their excess variance joins `K`, as an error that the members share. The first guess is judged after that,
//! so one wild aircraft cannot discredit it. The two sides of a front or a shear layer bear themselves out.
//!
//! `plain.rs` has all this as it reads, in `f64`, and a test holds [`Regression`] to it.

mod inputs;
#[cfg(test)]
mod plain;
mod simd;

pub(super) use self::inputs::{Analysis, Field, Innovation, Prior, Screening, Site};
pub(super) use self::simd::{MAX_WEIGHTS, Regression};
