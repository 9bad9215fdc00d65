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

/// A forecast with a sigma up to this is [`ForecastStatus::Ok`]: nine in ten are then within 16 kt.
const OK_SIGMA_KT: f32 = 10.0;

/// A way to forecast.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, clap::ValueEnum)]
#[non_exhaustive]
pub enum ModelKind {
    /// Gaussian process regression that allows for heading errors, and starts from the weather model if there is one
    #[default]
    Kriging,
    /// Gaussian kernel average of the nearest observations
    Gka,
    /// The same, with length scales from a trained network
    GkaMlp,
    /// Plain mean of the nearest observations
    Knn,
    /// The weather model alone
    Background,
}

impl ModelKind {
    /// The name used in flags and metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Kriging => "kriging",
            Self::Gka => "gka",
            Self::GkaMlp => "gka-mlp",
            Self::Knn => "knn",
            Self::Background => "background",
        }
    }
}

/// How far a forecast can be relied on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ForecastStatus {
    /// Sigma is 10 kt or less.
    Ok,
    /// There is a wind, but its sigma is over 10 kt.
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

/// Why a point has no forecast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum NoDataReason {
    /// No observation is stored.
    Empty,
    /// The point's time, less the lead, is before the oldest observation.
    TooEarly,
    /// The observations before it are too old.
    TooLate,
    /// They are too far away.
    TooFar,
    /// Calibration has set all of them aside.
    SetAside,
    /// The weather model alone was asked for, and no run covers the point.
    NoBackground,
    /// The point is well under the ground.
    UnderGround,
}

impl NoDataReason {
    /// The name used in output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::TooEarly => "too_early",
            Self::TooLate => "too_late",
            Self::TooFar => "too_far",
            Self::SetAside => "set_aside",
            Self::NoBackground => "no_background",
            Self::UnderGround => "under_ground",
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
    /// Why there is no estimate.
    pub no_data_reason: Option<NoDataReason>,
}

impl Forecast {
    /// For where the reason is of no interest.
    pub(crate) const NO_DATA: Self = Self { status: ForecastStatus::NoData, estimate: None, no_data_reason: None };

    /// `None` if the estimate is not made of numbers.
    pub(crate) fn of(estimate: Estimate) -> Option<Self> {
        let is_finite = [estimate.wind.u_kt, estimate.wind.v_kt, estimate.sigma_kt].into_iter().all(f32::is_finite);
        let status = if estimate.sigma_kt <= OK_SIGMA_KT { ForecastStatus::Ok } else { ForecastStatus::LowConfidence };
        is_finite.then_some(Self { status, estimate: Some(estimate), no_data_reason: None })
    }

    pub(crate) fn none(reason: NoDataReason) -> Self {
        Self { no_data_reason: Some(reason), ..Self::NO_DATA }
    }
}

/// A forecast wind, and what stands behind it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The wind.
    pub wind: Wind,
    /// The uncertainty, in knots. Nine times in ten, the headwind that an aircraft then measures there is within
    /// 1.645 times this of the forecast. So is each component of a wind that is measured with a true heading.
    pub sigma_kt: f32,
    /// Static air temperature in kelvin, where nearby observations or the weather model have one.
    pub temperature_k: Option<f32>,
    /// Seconds from the newest observation used to the point's time. With none, from the start of the model's run.
    pub data_age_s: f32,
    /// How many different aircraft made the observations used.
    pub aircraft_count: u32,
    /// The horizontal distance to the nearest observation used, in kilometres. `None` if none was used.
    pub data_distance_km: Option<f32>,
    /// The start of the weather model's run, if one was used.
    pub background_run: Option<Timestamp>,
    /// How much of the answer is owed to aircraft, from 0 to 1: the share of the weather model's error variance that
    /// they explain. It is 1 with no weather model.
    pub aircraft_share: f32,
    /// In square knots: how far the variance of u exceeds the square of sigma, and the covariance of u and v.
    pub(crate) anisotropy: [f32; 2],
}

impl Estimate {
    /// With nothing said of what stands behind it.
    pub(crate) fn new(wind: Wind, sigma_kt: f32) -> Self {
        Self {
            wind,
            sigma_kt,
            temperature_k: None,
            data_age_s: 0.0,
            aircraft_count: 0,
            data_distance_km: None,
            background_run: None,
            aircraft_share: 1.0,
            anisotropy: [0.0; 2],
        }
    }

    /// With the sigma of the wind along a course. Where all aircraft fly that way, their headings' errors leave it alone,
    /// and it is far better known than the wind across.
    pub(crate) fn along(self, course_deg: f64) -> Self {
        let (east, north) = (course_deg as f32).to_radians().sin_cos();
        let [of_u, of_both] = self.anisotropy;
        let variance = self.sigma_kt.powi(2) + of_u * (east * east - north * north) + 2.0 * of_both * east * north;
        Self { sigma_kt: variance.max(0.0).sqrt(), anisotropy: [0.0; 2], ..self }
    }
}
