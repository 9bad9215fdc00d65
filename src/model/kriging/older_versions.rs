//! Kriging's parameters in a model file of version 1 or 2.
//!
//! Those were other models, so their values cannot be used as they are. What a file says of an airspace is how its
//! values differ from its version's defaults. So each of today's defaults is multiplied by that ratio, where it has a
//! counterpart.

use anyhow::{Context, ensure};
use serde_json::Value;

use super::localisation::MAX_SAMPLES;
use super::parameters::{Kriging, LEAST, MOST};

/// A place in today's parameters, as a JSON pointer. Then for each version its counterpart, with its default there.
type Counterparts = (&'static str, [(&'static str, f64); 2]);

const NONE: (&str, f64) = ("/none", 1.0);

#[rustfmt::skip]
const COUNTERPARTS: [Counterparts; 28] = [
    ("/length_scales/0", [("/length_scales/0", 150.0); 2]),
    ("/length_scales/1", [("/length_scales/1", 3_000.0); 2]),
    ("/length_scales/2", [("/length_scales/2", 180.0); 2]),
    ("/mean_kt", [NONE, ("/trend/sigma_kt", 140.0)]),
    ("/large_field/sigma_kt", [("/fields/0/sigma_kt", 30.0), ("/fields/0/sigma_kt", 22.9)]),
    ("/large_field/sigma_per_knot", [("/fields/1/sigma_per_knot", 0.055), ("/fields/1/sigma_per_knot", 0.175)]),
    ("/large_field/km", [("/fields/0/length_scales/0", 600.0), ("/fields/0/length_scales/0", 383.0)]),
    ("/large_field/ft", [("/fields/0/length_scales/1", 14_000.0), ("/fields/0/length_scales/1", 7_850.0)]),
    ("/large_field/minutes", [("/fields/0/length_scales/2", 540.0), ("/fields/0/length_scales/2", 1_180.0)]),
    ("/small_field/sigma_kt", [("/fields/2/sigma_kt", 3.5), ("/fields/2/sigma_kt", 6.65)]),
    ("/small_field/sigma_per_knot", [("/fields/2/sigma_per_knot", 0.03), ("/fields/2/sigma_per_knot", 0.041)]),
    ("/small_field/km", [("/fields/2/length_scales/0", 45.0), ("/fields/2/length_scales/0", 51.6)]),
    ("/small_field/ft", [("/fields/2/length_scales/1", 1_700.0), ("/fields/2/length_scales/1", 2_370.0)]),
    ("/small_field/minutes", [("/fields/2/length_scales/2", 90.0), ("/fields/2/length_scales/2", 271.0)]),
    ("/background_error/sigma_kt", [NONE, ("/departure_fields/0/sigma_kt", 1.71)]),
    ("/background_error/sigma_per_knot", [NONE, ("/departure_fields/0/sigma_per_knot", 0.084)]),
    ("/background_error/km", [NONE, ("/departure_fields/0/length_scales/0", 236.0)]),
    ("/background_error/ft", [NONE, ("/departure_fields/0/length_scales/1", 3_910.0)]),
    ("/background_error/minutes", [NONE, ("/departure_fields/0/length_scales/2", 72.6)]),
    ("/drift", [("/fields/2/drift", 0.4), ("/fields/2/drift", 0.41)]),
    ("/elongation", [NONE, ("/fields/0/elongation", 0.91)]),
    ("/ground_stretch_ft", [NONE, ("/ground_stretch", 0.92)]),
    ("/fleet_heading_deg", [("/fleet_heading_deg", 0.5), ("/fleet_heading_deg", 0.52)]),
    ("/observation_noise_kt", [("/observation_noise_kt", 3.0), ("/observation_noise_kt", 2.79)]),
    ("/ready_made_noise_kt", [("/observation_noise_kt", 3.0), ("/ready_made_noise_kt", 4.3)]),
    ("/sample_noise_kt", [("/sample_noise_kt", 0.9), ("/sample_noise_kt", 1.0)]),
    ("/ready_made_bias_kt", [("/ready_made_bias_kt", 1.2), ("/ready_made_bias_kt", 2.87)]),
    ("/measurement_kt", [("/measurement_kt", 2.6), ("/measurement_kt", 3.05)]),
];

/// How many stretches each version used, which it called `samples`.
const SAMPLES: [f64; 2] = [64.0, 48.0];

/// `version` is 1 or 2.
pub(in crate::model) fn migrate(old: &Value, version: u64) -> anyhow::Result<Kriging> {
    let column = usize::from(version > 1);
    let ratio = |(pointer, default): (&str, f64)| {
        let Some(given) = old.pointer(pointer) else { return Ok(1.0) };
        let name = format!("kriging{}", pointer.replace('/', "."));
        let given = given.as_f64().with_context(|| format!("{name} must be a number, got {given}"))?;
        ensure!(given >= 0.0, "{name} must not be negative, got {given}");
        Ok(given / default)
    };
    let mut new = serde_json::to_value(Kriging::default())?;
    for (pointer, counterparts) in COUNTERPARTS {
        let number = new.pointer_mut(pointer).with_context(|| format!("there is no parameter {pointer}"))?;
        let scaled = number.as_f64().unwrap_or_default() * ratio(counterparts[column])?;
        *number = scaled.clamp(LEAST.into(), MOST.into()).into();
    }
    let mut kriging: Kriging = serde_json::from_value(new)?;
    let neighbors = kriging.neighbors as f64 * ratio(("/samples", SAMPLES[column]))?;
    kriging.neighbors = (neighbors.round() as usize).clamp(1, MAX_SAMPLES);
    Ok(kriging)
}
