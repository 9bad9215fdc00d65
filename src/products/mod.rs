//! The shapes in which users ask for wind: along a route, down a glide path, up a column and over a grid.
//!
//! Nothing here knows the engine. Each product lists the points that it needs, or asks a closure for them in
//! batches, so the caller decides where the work runs and when it stops.

pub(crate) mod approach;
pub(crate) mod csv;
mod great_circle;
pub(crate) mod grid;
pub(crate) mod grid_files;
pub(crate) mod levels;
pub(crate) mod observations;
pub(crate) mod profile;
pub(crate) mod route;
pub(crate) mod traffic;

pub(crate) use crate::model::atmosphere;
use crate::types::InvalidField;

pub(crate) fn check_count(field: &str, count: usize, least: usize, most: usize) -> Result<(), InvalidField> {
    if (least..=most).contains(&count) {
        return Ok(());
    }
    Err(InvalidField::new(field, format!("must hold from {least} to {most} entries, got {count}")))
}

/// Refuses NaN too.
pub(crate) fn check_range(field: &str, value: f64, least: f64, most: f64) -> Result<(), InvalidField> {
    if (least..=most).contains(&value) {
        return Ok(());
    }
    Err(InvalidField::new(field, format!("must be from {least} to {most}, got {value}")))
}

#[cfg(test)]
pub(crate) mod testing {
    use crate::types::{Estimate, Forecast, Timestamp, Wind};

    /// 2023-05-02T08:00:00Z.
    pub fn morning() -> Timestamp {
        Timestamp::from_unix_ms(1_683_014_400_000).unwrap()
    }

    pub fn forecast(u_kt: f64, v_kt: f64, temperature_k: Option<f32>) -> Forecast {
        let wind = Wind { u_kt: u_kt as f32, v_kt: v_kt as f32 };
        let estimate = Estimate { temperature_k, data_age_s: 60.0, aircraft_count: 3, ..Estimate::new(wind, 5.0) };
        Forecast::of(estimate).unwrap()
    }
}
