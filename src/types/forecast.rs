//! The question and the answer.

use super::{Position, Timestamp, Wind};

/// A place and a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// When.
    pub time: Timestamp,
    /// Where.
    pub position: Position,
}

/// A way to extrapolate from nearby observations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, clap::ValueEnum)]
#[non_exhaustive]
pub enum ModelKind {
    /// Gaussian process regression that allows for heading errors
    #[default]
    Kriging,
    /// Gaussian kernel average of the nearest observations
    Gka,
    /// The same, with length scales from a trained network
    GkaMlp,
    /// Plain mean of the nearest observations
    Knn,
}

impl ModelKind {
    /// The name used in flags and metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Kriging => "kriging",
            Self::Gka => "gka",
            Self::GkaMlp => "gka-mlp",
            Self::Knn => "knn",
        }
    }
}

/// How far a forecast can be relied on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ForecastStatus {
    /// Observations are near.
    Ok,
    /// There is a wind, but the observations are far away, old or few.
    LowConfidence,
    /// Nothing is in reach, so there is no wind.
    NoData,
}

impl ForecastStatus {
    /// The name used in output and metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::LowConfidence => "low_confidence",
            Self::NoData => "no_data",
        }
    }
}

/// The answer for one [`Point`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// How far to rely on it.
    pub status: ForecastStatus,
    /// `None` exactly when the status is [`ForecastStatus::NoData`].
    pub estimate: Option<Estimate>,
}

impl Forecast {
    pub(crate) const NO_DATA: Self = Self { status: ForecastStatus::NoData, estimate: None };
}

/// A forecast wind, and what stands behind it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The wind.
    pub wind: Wind,
    /// The standard deviation of one component, as an aircraft would measure it, in knots.
    pub sigma_kt: f32,
    /// Static air temperature in kelvin, where nearby observations have one.
    pub temperature_k: Option<f32>,
    /// Seconds from the newest observation used to the point's time.
    pub data_age_s: f32,
    /// How many different aircraft made the observations used.
    pub aircraft_count: u32,
}
