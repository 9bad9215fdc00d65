//! What kriging assumes about the wind and about the instruments.

use serde::{Deserialize, Serialize};

use crate::types::{InvalidField, LengthScales};

pub(super) const FIELD_COUNT: usize = 3;

/// The time that a forecast takes grows with the cube of this.
const MAX_SAMPLES: usize = 256;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Kriging {
    #[serde(rename = "length_scales")]
    pub search_scales: LengthScales,
    pub neighbors: usize,
    /// How many of the neighbours' means enter the regression.
    pub(super) samples: usize,
    /// The wind is the sum of these.
    pub(super) fields: [Field; FIELD_COUNT],
    /// The error of one observation, which averaging removes.
    pub(super) observation_noise_kt: f32,
    /// The error of a sample, which it does not.
    pub(super) sample_noise_kt: f32,
    pub(super) sample_noise_deg: f32,
    /// What calibration leaves of the heading errors, however sure it is.
    pub(super) fleet_heading_deg: f32,
    pub(super) aircraft_heading_deg: f32,
    /// What else all of an aircraft's winds share: with air data, and when they come ready-made.
    pub(super) aircraft_bias_kt: f32,
    pub(super) ready_made_bias_kt: f32,
    /// How far an aircraft's measurement would differ from the true wind.
    pub(super) measurement_kt: f32,
}

/// A random wind field with a Matérn 3/2 covariance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Field {
    /// The standard deviation of one component in a calm, and what each knot of mean wind adds to it in quadrature.
    pub sigma_kt: f32,
    pub sigma_per_knot: f32,
    pub length_scales: LengthScales,
    /// Its features move at this share of the wind.
    pub drift: f32,
}

impl Default for Kriging {
    fn default() -> Self {
        let field = |sigma_kt, sigma_per_knot, [km, ft, minutes]: [f64; 3], drift| Field {
            sigma_kt,
            sigma_per_knot,
            length_scales: LengthScales::clamped(km, ft, minutes),
            drift,
        };
        let weather_systems = field(30.0, 0.02, [600.0, 14_000.0, 540.0], 0.25);
        let thin_layers = field(4.5, 0.055, [330.0, 2_500.0, 120.0], 0.55);
        let eddies = field(3.5, 0.03, [45.0, 1_700.0, 90.0], 0.4);
        Self {
            search_scales: LengthScales::clamped(150.0, 3_000.0, 180.0),
            neighbors: 1_536,
            samples: 64,
            fields: [weather_systems, thin_layers, eddies],
            observation_noise_kt: 3.0,
            sample_noise_kt: 0.9,
            sample_noise_deg: 0.15,
            fleet_heading_deg: 0.5,
            aircraft_heading_deg: 0.3,
            aircraft_bias_kt: 0.5,
            ready_made_bias_kt: 1.2,
            measurement_kt: 2.6,
        }
    }
}

impl Kriging {
    /// What training may change: logarithms, so any values are valid and a step of 0.1 is a modest one. The last
    /// changes sigma alone.
    pub fn fitted(&self) -> Vec<f64> {
        let scales = self.fields.iter().flat_map(|field| <[f64; 3]>::from(field.length_scales));
        let mut copy = self.clone();
        scales.chain(copy.amounts().map(|(_, amount)| f64::from(*amount).max(1e-6))).map(f64::ln).collect()
    }

    /// Takes what [`Self::fitted`] gives. The search is not affected, so contexts can be reused.
    pub fn with_fitted(&self, fitted: &[f64]) -> Self {
        let (mut changed, (scales, amounts)) = (self.clone(), fitted.split_at(3 * FIELD_COUNT));
        for (field, logs) in changed.fields.iter_mut().zip(scales.as_chunks::<3>().0) {
            let [km, ft, minutes] = logs.map(f64::exp);
            field.length_scales = LengthScales::clamped(km, ft, minutes);
        }
        changed.amounts().zip(amounts).for_each(|((_, amount), log)| *amount = log.exp() as f32);
        changed
    }

    pub(in crate::model) fn check(&self) -> Result<(), InvalidField> {
        if !(1..=MAX_SAMPLES).contains(&self.samples) {
            return Err(InvalidField::new("samples", format!("must be from 1 to {MAX_SAMPLES}, got {}", self.samples)));
        }
        match self.clone().amounts().find(|(_, amount)| !(0.0..=1_000.0).contains(*amount)) {
            Some((name, amount)) => Err(InvalidField::new(name, format!("must be from 0 to 1000, got {amount}"))),
            None => Ok(()),
        }
    }

    fn amounts(&mut self) -> impl Iterator<Item = (&'static str, &mut f32)> {
        let of_fields = self.fields.iter_mut().flat_map(|Field { sigma_kt, sigma_per_knot, drift, .. }| {
            [("fields.sigma_kt", sigma_kt), ("fields.sigma_per_knot", sigma_per_knot), ("fields.drift", drift)]
        });
        of_fields.chain([
            ("observation_noise_kt", &mut self.observation_noise_kt),
            ("sample_noise_kt", &mut self.sample_noise_kt),
            ("sample_noise_deg", &mut self.sample_noise_deg),
            ("fleet_heading_deg", &mut self.fleet_heading_deg),
            ("aircraft_heading_deg", &mut self.aircraft_heading_deg),
            ("aircraft_bias_kt", &mut self.aircraft_bias_kt),
            ("ready_made_bias_kt", &mut self.ready_made_bias_kt),
            ("measurement_kt", &mut self.measurement_kt),
        ])
    }
}
