//! The metric of the search.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::InvalidField;

/// Within this range no squared distance overflows or vanishes in `f32`.
const LEAST: f64 = 1e-3;
const MOST: f64 = 1e9;

/// How far away counts as 1 on each axis: `d² = (chord / horizontal)² + (Δz / vertical)² + (Δt / time)²`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "[f64; 3]", into = "[f64; 3]")]
pub struct LengthScales {
    pub(crate) horizontal_km: f64,
    pub(crate) vertical_ft: f64,
    pub(crate) time_minutes: f64,
}

impl LengthScales {
    /// Each must be from 0.001 to 10⁹.
    pub fn new(horizontal_km: f64, vertical_ft: f64, time_minutes: f64) -> Result<Self, InvalidField> {
        for (field, value) in
            [("horizontal_km", horizontal_km), ("vertical_ft", vertical_ft), ("time_minutes", time_minutes)]
        {
            if !(LEAST..=MOST).contains(&value) {
                return Err(InvalidField::new(field, format!("must be from {LEAST} to {MOST:e}, got {value}")));
            }
        }
        Ok(Self { horizontal_km, vertical_ft, time_minutes })
    }

    /// For scales that a model computes: forces each into range, NaN to the least.
    pub(crate) const fn clamped(horizontal_km: f64, vertical_ft: f64, time_minutes: f64) -> Self {
        Self {
            horizontal_km: horizontal_km.max(LEAST).min(MOST),
            vertical_ft: vertical_ft.max(LEAST).min(MOST),
            time_minutes: time_minutes.max(LEAST).min(MOST),
        }
    }
}

/// Kilometres, feet and minutes.
impl TryFrom<[f64; 3]> for LengthScales {
    type Error = InvalidField;

    fn try_from([km, ft, minutes]: [f64; 3]) -> Result<Self, Self::Error> {
        Self::new(km, ft, minutes)
    }
}

/// Kilometres, feet and minutes.
impl From<LengthScales> for [f64; 3] {
    fn from(scales: LengthScales) -> Self {
        [scales.horizontal_km, scales.vertical_ft, scales.time_minutes]
    }
}

/// `KM,FT,MINUTES`.
impl FromStr for LengthScales {
    type Err = InvalidField;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers: Result<Vec<f64>, _> = text.split(',').map(|part| part.trim().parse()).collect();
        match numbers.as_deref() {
            Ok(&[km, ft, minutes]) => Self::new(km, ft, minutes),
            _ => Err(InvalidField::new("length_scales", "expected KM,FT,MINUTES, such as 60,2000,60")),
        }
    }
}
