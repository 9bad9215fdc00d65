//! Between the messages that several methods share and the engine's types.

use std::time::Duration;

use tonic::Status;

use super::proto;
use crate::engine::ForecastOptions;
use crate::model::Choice;
use crate::types::{
    Estimate, Forecast, ForecastStatus, InvalidField, LengthScales, ModelKind, Point, Position, Timestamp,
};

impl From<InvalidField> for Status {
    fn from(error: InvalidField) -> Self {
        Self::invalid_argument(error.to_string())
    }
}

pub(super) fn required<T>(field: &str, value: Option<T>) -> Result<T, InvalidField> {
    value.ok_or_else(|| InvalidField::new(field, "is required"))
}

pub(super) fn timestamp(field: &str, unix_ms: i64) -> Result<Timestamp, InvalidField> {
    Timestamp::from_unix_ms(unix_ms)
        .ok_or_else(|| InvalidField::new(field, format!("must be Unix milliseconds from 1970 to 2999, got {unix_ms}")))
}

/// A point with no time gets `clock`.
pub(super) fn points(points: &[proto::Point], clock: Timestamp) -> Result<Vec<Point>, InvalidField> {
    let convert = |point: &proto::Point| {
        let position = Position::new(
            required("latitude", point.latitude)?,
            required("longitude", point.longitude)?,
            required("altitude_ft", point.altitude_ft)?,
        )?;
        Ok(Point { time: point.time_unix_ms.map_or(Ok(clock), |time| timestamp("time_unix_ms", time))?, position })
    };
    let named = |(index, point)| convert(point).map_err(|error: InvalidField| error.within(format!("points[{index}]")));
    points.iter().enumerate().map(named).collect()
}

/// For a field named `options`.
pub(super) fn choice(options: Option<proto::ForecastOptions>) -> Result<Choice, InvalidField> {
    let proto::ForecastOptions { model, lead_ms, neighbors, length_scales } = options.unwrap_or_default();
    let convert = || {
        let model = match proto::Model::try_from(model) {
            Ok(proto::Model::Unspecified) => ModelKind::default(),
            Ok(proto::Model::Kriging) => ModelKind::Kriging,
            Ok(proto::Model::Gka) => ModelKind::Gka,
            Ok(proto::Model::GkaMlp) => ModelKind::GkaMlp,
            Ok(proto::Model::Knn) => ModelKind::Knn,
            Err(_) => return Err(InvalidField::new("model", format!("this server has no model number {model}"))),
        };
        let negative = |_| InvalidField::new("lead_ms", format!("must not be negative, got {lead_ms}"));
        let lead = Duration::from_millis(lead_ms.try_into().map_err(negative)?);
        let length_scales = length_scales
            .map(|scales| LengthScales::new(scales.horizontal_km, scales.vertical_ft, scales.time_minutes))
            .transpose()
            .map_err(|error| error.within("length_scales"))?;
        ForecastOptions { model, lead, neighbors: neighbors.map(|count| count as usize), length_scales }.choice()
    };
    convert().map_err(|error| error.within("options"))
}

impl From<ModelKind> for proto::Model {
    fn from(model: ModelKind) -> Self {
        match model {
            ModelKind::Kriging => Self::Kriging,
            ModelKind::Gka => Self::Gka,
            ModelKind::GkaMlp => Self::GkaMlp,
            ModelKind::Knn => Self::Knn,
        }
    }
}

impl From<ForecastStatus> for proto::ForecastStatus {
    fn from(status: ForecastStatus) -> Self {
        match status {
            ForecastStatus::Ok => Self::Ok,
            ForecastStatus::LowConfidence => Self::LowConfidence,
            ForecastStatus::NoData => Self::NoData,
        }
    }
}

impl proto::ForecastStatus {
    /// As in [`ForecastStatus::name`].
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => ForecastStatus::Ok.name(),
            Self::LowConfidence => ForecastStatus::LowConfidence.name(),
            Self::NoData => ForecastStatus::NoData.name(),
            Self::Unspecified => "unknown",
        }
    }
}

impl From<Estimate> for proto::Estimate {
    fn from(estimate: Estimate) -> Self {
        Self {
            wind_u_kt: estimate.wind.u_kt,
            wind_v_kt: estimate.wind.v_kt,
            wind_speed_kt: estimate.wind.speed_kt(),
            wind_direction_deg: estimate.wind.direction_deg(),
            sigma_kt: estimate.sigma_kt,
            temperature_k: estimate.temperature_k,
            data_age_s: estimate.data_age_s,
            aircraft_count: estimate.aircraft_count,
        }
    }
}

impl proto::PointForecast {
    pub(super) fn new(time: Timestamp, forecast: Forecast) -> Self {
        Self {
            status: proto::ForecastStatus::from(forecast.status).into(),
            time_unix_ms: time.unix_ms(),
            estimate: forecast.estimate.map(Into::into),
            neighbors: Vec::new(),
        }
    }
}
