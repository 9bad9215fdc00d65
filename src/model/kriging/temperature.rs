//! The same regression with one field, for how much warmer the air is than the weather model or the standard atmosphere.
//!
//! Its numbers are round values that were set, and none is fitted.

use super::localisation::added_noise;
use super::neighborhood::{LocalSample, Neighborhood};
use crate::model::regression::{Field, Innovation, Prior, Regression, Site};
use crate::model::vector::dot;
use crate::types::atmosphere::standard_temperature_k;

const WARMTH: Field = Field { variance: 4.0 * 4.0, km: 600.0, ft: 8_000.0, minutes: 600.0 };
const BACKGROUND_ERROR: Field = Field { variance: 1.2 * 1.2, km: 300.0, ft: 4_000.0, minutes: 300.0 };

/// What all of one aircraft's temperatures share.
const BIAS_K: f32 = 1.0;
/// At cruise. Mach comes in steps of 0.004, so a slower aircraft's temperature is rougher.
const NOISE_K: f32 = 1.0;
const CRUISE_KT: f32 = 450.0;
/// As for the wind, in square kelvin.
const TAPER_VARIANCE: f32 = 2.0;

/// From aircraft alone, about their own mean. `None` if no sample has a temperature.
pub(super) fn alone(near: &Neighborhood, regression: &mut Regression) -> Option<f32> {
    let mut innovations = innovations(near, |local| Some((local.sample.warmth_k?, local.localisation)));
    let weight = |each: &Innovation| (each.noise_variance + each.taper_variance + BIAS_K.powi(2)).recip();
    let total: f32 = innovations.iter().map(weight).reduce(|sum, weight| sum + weight)?;
    let mean_k = innovations.iter().map(|each| weight(each) * each.value[0]).sum::<f32>() / total;
    innovations.iter_mut().for_each(|each| each.value[0] -= mean_k);
    Some(standard_k(near.altitude_ft) + mean_k + increment_k(WARMTH, &innovations, regression))
}

/// From the weather model's temperature at the point.
pub(super) fn blended(near: &Neighborhood, first_guess_k: f32, regression: &mut Regression) -> f32 {
    let less_first_guess = |local: &LocalSample| {
        let (guess, measured_k) =
            (local.first_guess?, standard_k(local.sample.position.altitude_ft) + local.sample.warmth_k?);
        Some((measured_k - guess.temperature_k?, local.localisation * guess.coverage))
    };
    first_guess_k + increment_k(BACKGROUND_ERROR, &innovations(near, less_first_guess), regression)
}

fn standard_k(altitude_ft: f32) -> f32 {
    standard_temperature_k(altitude_ft.into()) as f32
}

fn increment_k(field: Field, innovations: &[Innovation], regression: &mut Regression) -> f32 {
    regression
        .interpolate(&Prior { mean_variance: 0.0, fields: [field], point: Site::default() }, innovations)
        .increment
}

/// `measure` gives a sample's value and its localisation, if it has any.
fn innovations(near: &Neighborhood, measure: impl Fn(&LocalSample) -> Option<(f32, f32)>) -> Vec<Innovation> {
    let mut innovations = Vec::with_capacity(near.samples.len());
    for (aircraft, flight) in (0..).zip(near.samples.chunk_by(|a, b| a.aircraft == b.aircraft)) {
        for local @ LocalSample { sample, correction, .. } in flight {
            let Some((kelvin, localisation)) = measure(local) else { continue };
            let height_ft = sample.position.altitude_ft - near.altitude_ft;
            let speed_kt =
                if sample.has_air_data() { dot(sample.air, sample.air).sqrt().max(100.0) } else { CRUISE_KT };
            innovations.push(Innovation {
                site: Site { place_km: local.place_km, height_ft, minutes: -local.age_minutes, strength: 1.0 },
                value: [kelvin, 0.0],
                aircraft,
                noise_variance: (NOISE_K * CRUISE_KT / speed_kt).powi(2) * (0.5 + 1.0 / sample.count)
                    / correction.weight,
                taper_variance: TAPER_VARIANCE * added_noise(localisation),
                bias: BIAS_K,
                ..Innovation::default()
            });
        }
    }
    innovations
}
