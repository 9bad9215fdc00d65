//! What kriging assumes about the wind and about the instruments.

use serde::{Deserialize, Serialize};

use crate::types::{InvalidField, LengthScales};

pub(super) const MAX_SAMPLES: usize = 256;
pub(super) const FIELD_COUNT: usize = 3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Kriging {
    pub search_scales: LengthScales,
    pub neighbors: usize,
    /// How many of the neighbours' means enter the regression.
    pub(super) samples: usize,
    pub(super) period_ms: i64,
    pub(super) band_ft: f32,
    pub(super) select_scales: LengthScales,
    /// The wind is the sum of these.
    pub(super) fields: [Field; FIELD_COUNT],
    pub(super) x: [f32; 14],
}

/// A random wind field with a Matérn 3/2 covariance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Field {
    /// The standard deviation of one component.
    pub sigma_kt: f32,
    pub length_scales: LengthScales,
    /// Its features move at this share of the wind.
    pub drift: f32,
    /// The share of its variance that is free of divergence.
    pub rotation: f32,
    pub speed_share: f32,
}

impl Default for Kriging {
    fn default() -> Self {
        let field = |sigma_kt, km, ft, minutes, drift| Field {
            sigma_kt,
            length_scales: LengthScales::clamped(km, ft, minutes),
            drift,
            rotation: 0.5,
            speed_share: 0.02,
        };
        Self {
            search_scales: LengthScales::clamped(150.0, 3_000.0, 120.0),
            neighbors: 1_536,
            samples: 96,
            period_ms: 120_000,
            band_ft: 1_000.0,
            select_scales: LengthScales::clamped(150.0, 3_000.0, 120.0),
            fields: [field(25.0, 800.0, 20_000.0, 600.0, 0.3), field(4.0, 300.0, 2_500.0, 240.0, 0.5), field(2.5, 60.0, 2_000.0, 60.0, 0.8)],
            x: [1.0, 1.5, 0.2, 0.4, 0.4, 1.0, 1.0, 1.0, 2.0, 0.7, 1.0, 0.5, 1.0, 1.0],
        }
    }
}

fn logit(p: f32) -> f64 { f64::from(p / (1.0 - p)).ln() }

impl Kriging {
    /// What training may change: logarithms, so any values are valid and a step of 0.1 is a modest one.
    pub fn fitted(&self) -> Vec<f64> {
        let mut all = Vec::new();
        for field in self.fields {
            all.extend(<[f64; 3]>::from(field.length_scales).map(f64::ln));
            all.extend([f64::from(field.sigma_kt).ln(), f64::from(field.drift).ln(), logit(field.rotation), f64::from(field.speed_share).ln()]);
        }
        all.extend(self.x.map(|x| f64::from(x).ln()));
        all
    }

    /// Takes what [`Self::fitted`] gives. The search is not affected, so contexts can be reused.
    pub fn with_fitted(&self, fitted: &[f64]) -> Self {
        let e = |i: usize| fitted[i].exp();
        let fields = std::array::from_fn(|f| Field {
            length_scales: LengthScales::clamped(e(7 * f), e(7 * f + 1), e(7 * f + 2)),
            sigma_kt: e(7 * f + 3) as f32,
            drift: e(7 * f + 4) as f32,
            rotation: (e(7 * f + 5) / (1.0 + e(7 * f + 5))) as f32,
            speed_share: e(7 * f + 6) as f32,
        });
        Self { fields, x: std::array::from_fn(|i| e(7 * FIELD_COUNT + i) as f32), ..self.clone() }
    }

    pub(in crate::model) fn check(&self) -> Result<(), InvalidField> {
        Ok(())
    }
}
