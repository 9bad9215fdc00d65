//! What kriging assumes about the wind and about the instruments: every number that is fitted, and those set beside them.
//!
//! Standard deviations are of one component, at a [variance scale](crate::model::regression) of 1.

use serde::{Deserialize, Serialize};

use crate::types::{InvalidField, LengthScales};

/// Set, not fitted: a mean error is hardly moved by thin layers, which are rare. It keeps a strong shear from being
/// smoothed away.
pub(super) const THIN_FIELD: WindField =
    WindField { sigma_kt: 2.5, sigma_per_knot: 0.0, km: 80.0, ft: 400.0, minutes: 150.0 };

/// Set, at about twice what noise gives: a stretch is split into thin layers if its wind has a larger standard deviation
/// that goes with height.
pub(super) const SPLITTING_SHEAR_KT: f32 = 2.5;

/// Set: one sound sample in 150 scores higher, by the χ² distribution with two degrees of freedom.
pub(super) const OUTLIER_SCORE: f32 = 10.0;

/// Set, in square knots: about how far close samples differ. A localisation of one half adds this much noise.
pub(super) const TAPER_VARIANCE: f32 = 10.0;

/// Set: a field has half of its elongation in a wind of this speed.
pub(super) const ELONGATING_KT: f32 = 40.0;

/// Set, from the climate of middle latitudes: how strong the wind usually is at each altitude in feet, as a share of its
/// strength at the jet stream's level.
pub(super) const STRENGTH_BY_ALTITUDE: [(f32, f32); 4] =
    [(0.0, 0.3), (33_000.0, 1.0), (38_000.0, 1.0), (55_000.0, 0.5)];

/// Set: under the lowest report, the ground may take about this share of the wind, as on a calm night over rough land.
pub(super) const UNSEEN_FRICTION: f32 = 0.7;

/// Set: a point's mean wind and its variance scale are taken from samples within about this height.
pub(super) const FLOW_DEPTH_FT: f32 = 3_000.0;

/// Set, as no recording has a weather model of known lead. Its error variance doubles over this much lead beyond the
/// first hours, when a step is held for this long, and this far from its nearest level.
pub(super) const DOUBLING_LEAD_HOURS: f32 = 36.0;
pub(super) const FIRST_HOURS: f32 = 6.0;
pub(super) const DOUBLING_HELD_HOURS: f32 = 2.0;
pub(super) const DOUBLING_GAP_FT: f32 = 4_500.0;

/// All but the first two are fitted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Kriging {
    #[serde(rename = "length_scales")]
    pub search_scales: LengthScales,
    /// How many stretches are used.
    pub neighbors: usize,
    /// Of the day's mean wind at the jet stream's level.
    pub(super) mean_kt: f32,
    /// Weather systems, at the jet stream's level.
    pub(super) large_field: WindField,
    /// Eddies. No weather model has them, so they are part of its error too.
    pub(super) small_field: WindField,
    /// The rest of a weather model's error. It takes the place of the mean and the large field.
    pub(super) background_error: WindField,
    /// Features move at this share of the wind.
    pub(super) drift: f32,
    /// In a strong wind they are 1 + this times as long as they are wide.
    pub(super) elongation: f32,
    /// Layers are thin near the ground. At `h` above it, a foot counts as `1 + stretch / (h + depth)`.
    pub(super) ground_stretch_ft: f32,
    pub(super) ground_depth_ft: f32,
    /// The ground slows the wind. At `h` above it, that is divided by `1 + friction · depth / (h + depth)`.
    pub(super) friction: f32,
    /// What is allowed for the fleet's heading error, however sure calibration is of it.
    pub(super) fleet_heading_deg: f32,
    /// The error of one observation, which averaging removes: from air data, and of a ready-made wind.
    pub(super) observation_noise_kt: f32,
    pub(super) ready_made_noise_kt: f32,
    /// The error of a sample, which averaging does not remove.
    pub(super) sample_noise_kt: f32,
    /// The error that all of one aircraft's ready-made winds share. Calibration learns that of air data.
    pub(super) ready_made_bias_kt: f32,
    /// How far a later measurement will differ from the true wind.
    pub(super) measurement_kt: f32,
    /// The variance scale is 1 before any sample is seen, and that counts as this many components.
    pub(super) prior_count: f32,
    /// The scale is found among close samples, so it says little of errors larger than this.
    pub(super) scale_reach_kt: f32,
}

/// A random wind field.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WindField {
    /// Its standard deviation in a calm, and what each knot of mean wind adds.
    pub sigma_kt: f32,
    pub sigma_per_knot: f32,
    /// Its length scales.
    pub km: f32,
    pub ft: f32,
    pub minutes: f32,
}

/// Which parameters a fit may change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fitted {
    /// Those of kriging from aircraft alone, and of the instruments.
    Alone,
    /// Those of the background error.
    Blend,
}

/// As `cargo bench --bench accuracy` prints them.
impl Default for Kriging {
    fn default() -> Self {
        Self {
            search_scales: LengthScales::clamped(120.0, 3_000.0, 180.0),
            neighbors: 48,
            mean_kt: 67.0,
            large_field: WindField { sigma_kt: 13.6, sigma_per_knot: 0.351, km: 419.0, ft: 12_300.0, minutes: 530.0 },
            small_field: WindField { sigma_kt: 4.58, sigma_per_knot: 0.0346, km: 34.6, ft: 2_010.0, minutes: 151.0 },
            background_error: WindField {
                sigma_kt: 1.6,
                sigma_per_knot: 0.0421,
                km: 309.0,
                ft: 4_770.0,
                minutes: 54.3,
            },
            drift: 0.408,
            elongation: 0.876,
            ground_stretch_ft: 1_460.0,
            ground_depth_ft: 918.0,
            friction: 1.28,
            fleet_heading_deg: 1.05,
            observation_noise_kt: 3.45,
            ready_made_noise_kt: 2.16,
            sample_noise_kt: 1.15,
            ready_made_bias_kt: 1.91,
            measurement_kt: 3.39,
            prior_count: 7.67,
            scale_reach_kt: 25.6,
        }
    }
}

impl Kriging {
    /// Each fitted number, under its name in a model file.
    pub fn numbers(&mut self, fitted: Fitted) -> Vec<(String, &mut f32)> {
        if fitted == Fitted::Blend {
            return self.background_error.numbers("background_error").collect();
        }
        let plain = [
            ("mean_kt", &mut self.mean_kt),
            ("drift", &mut self.drift),
            ("elongation", &mut self.elongation),
            ("ground_stretch_ft", &mut self.ground_stretch_ft),
            ("ground_depth_ft", &mut self.ground_depth_ft),
            ("friction", &mut self.friction),
            ("fleet_heading_deg", &mut self.fleet_heading_deg),
            ("observation_noise_kt", &mut self.observation_noise_kt),
            ("ready_made_noise_kt", &mut self.ready_made_noise_kt),
            ("sample_noise_kt", &mut self.sample_noise_kt),
            ("ready_made_bias_kt", &mut self.ready_made_bias_kt),
            ("measurement_kt", &mut self.measurement_kt),
            ("prior_count", &mut self.prior_count),
            ("scale_reach_kt", &mut self.scale_reach_kt),
        ];
        let fields = self.large_field.numbers("large_field").chain(self.small_field.numbers("small_field"));
        fields.chain(plain.map(|(name, number)| (name.to_owned(), number))).collect()
    }

    /// The logarithms of what a fit may change. A step of 0.1 is a modest one.
    pub fn logs(&self, fitted: Fitted) -> Vec<f64> {
        self.clone().numbers(fitted).into_iter().map(|(_, number)| f64::from(number.max(LEAST)).ln()).collect()
    }

    /// Takes what [`Self::logs`] gives. The choice of samples is not affected.
    pub fn with_logs(&self, fitted: Fitted, logs: &[f64]) -> Self {
        let mut changed = self.clone();
        for ((_, number), log) in changed.numbers(fitted).into_iter().zip(logs) {
            *number = (log.exp() as f32).clamp(LEAST, MOST);
        }
        changed
    }

    pub(in crate::model) fn check(&self) -> Result<(), InvalidField> {
        for fitted in [Fitted::Alone, Fitted::Blend] {
            for (name, &mut number) in self.clone().numbers(fitted) {
                if !(LEAST..=MOST).contains(&number) {
                    return Err(InvalidField::new(name, format!("must be from {LEAST} to {MOST}, got {number}")));
                }
            }
        }
        Ok(())
    }
}

/// The range of every fitted number.
pub(in crate::model) const LEAST: f32 = 0.001;
pub(in crate::model) const MOST: f32 = 1_000_000.0;

impl WindField {
    fn numbers(&mut self, field: &str) -> impl Iterator<Item = (String, &mut f32)> + use<'_> {
        let Self { sigma_kt, sigma_per_knot, km, ft, minutes } = self;
        let named =
            [("sigma_kt", sigma_kt), ("sigma_per_knot", sigma_per_knot), ("km", km), ("ft", ft), ("minutes", minutes)];
        named.map(|(name, number)| (format!("{field}.{name}"), number)).into_iter()
    }
}
