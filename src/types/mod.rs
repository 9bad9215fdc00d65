//! The vocabulary that every other module may use.

pub(crate) mod aircraft_limit;
pub(crate) mod angles;
pub(crate) mod atmosphere;
pub(crate) mod bit_reader;
mod forecast;
mod label;
mod observation;
mod position;
mod report;
mod scales;
pub(crate) mod sphere;
pub(crate) mod time;
mod wind;

pub use forecast::{Estimate, Forecast, ForecastStatus, ModelKind, NoDataReason, Point};
pub(crate) use label::SourceId;
pub use label::{AircraftId, Source};
pub(crate) use observation::{AirVector, Measurement, Observation, STEPS_PER_KELVIN};
pub use position::Position;
pub(crate) use position::{EARTH_RADIUS_KM, KM_PER_UNIT};
pub use report::Report;
pub use scales::LengthScales;
pub use time::Timestamp;
pub use wind::Wind;

/// A value that is not acceptable, with the name of the field that held it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {problem}")]
pub struct InvalidField {
    pub(crate) field: String,
    pub(crate) problem: String,
}

impl InvalidField {
    pub(crate) fn new(field: impl Into<String>, problem: impl Into<String>) -> Self {
        Self { field: field.into(), problem: problem.into() }
    }

    /// Names the message that holds the field: `latitude` becomes `points[3].latitude`.
    pub(crate) fn within(self, parent: impl std::fmt::Display) -> Self {
        Self { field: format!("{parent}.{}", self.field), ..self }
    }

    /// The name of the offending field.
    pub fn field(&self) -> &str {
        &self.field
    }
}
