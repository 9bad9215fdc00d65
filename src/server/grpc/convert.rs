//! Between the messages that several methods share and the engine's types.

use std::time::Duration;

use tonic::Status;

use super::proto;
use crate::engine::{ForecastOptions, View};
use crate::model::Choice;
use crate::products::grid::Area;
use crate::server::compute::Job;
use crate::server::staleness::Staleness;
use crate::types::time::duration_ms;
use crate::types::{
    Estimate, Forecast, ForecastStatus, InvalidField, LengthScales, ModelKind, NoDataReason, Point, Position, Timestamp,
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

pub(super) fn position(
    latitude: Option<f64>,
    longitude: Option<f64>,
    altitude_ft: Option<f64>,
) -> Result<Position, InvalidField> {
    Position::new(
        required("latitude", latitude)?,
        required("longitude", longitude)?,
        required("altitude_ft", altitude_ft)?,
    )
}

/// A request's field named `area`.
pub(super) fn area(edges: proto::Area) -> Result<Area, InvalidField> {
    Ok(Area {
        south: required("area.south", edges.south)?,
        west: required("area.west", edges.west)?,
        north: required("area.north", edges.north)?,
        east: required("area.east", edges.east)?,
    })
}

impl From<Area> for proto::Area {
    fn from(Area { south, west, north, east }: Area) -> Self {
        Self { south: Some(south), west: Some(west), north: Some(north), east: Some(east) }
    }
}

/// A request's field named `options`, checked.
#[derive(Clone, Copy)]
pub(in crate::server) struct Asked {
    pub choice: Choice,
    ahead_ms: i64,
    /// What a time that is left out counts from, if not from the data clock.
    wall_clock: Option<Timestamp>,
    leaves_time_out: bool,
    gives_time: bool,
}

impl Asked {
    /// `times` are all those of the request, given or not. The wall clock is read here, once for all of them.
    pub fn new(
        options: Option<proto::ForecastOptions>,
        times: impl IntoIterator<Item = Option<i64>>,
    ) -> Result<Self, InvalidField> {
        let options = options.unwrap_or_default();
        let nested = |error: InvalidField| error.within("options");
        let (mut gives_time, mut leaves_time_out) = (false, false);
        for time in times {
            gives_time |= time.is_some();
            leaves_time_out |= time.is_none();
        }
        Ok(Self {
            choice: choice(options).map_err(nested)?,
            ahead_ms: duration_ms(duration("ahead_ms", options.ahead_ms).map_err(nested)?),
            wall_clock: options.from_now.then(Timestamp::now),
            leaves_time_out,
            gives_time,
        })
    }

    /// What the client should know about the answer as a whole.
    pub fn warnings(&self, job: &Job) -> Vec<String> {
        let mut warnings = job.warnings(&self.choice);
        if self.leaves_time_out && self.wall_clock.is_none() {
            warnings.extend(Staleness::of(job.view().clock(), Timestamp::now()).map(Staleness::warning));
        }
        if self.gives_time && self.ahead_ms > 0 {
            warnings.push("ahead is not used where a time is given: it only moves a time that is left out".into());
        }
        let sets_search = self.choice.neighbors.is_some() || self.choice.scales.is_some();
        if sets_search && self.choice.kind == ModelKind::Background {
            warnings.push("neighbors and length scales are not used: the model `background` has no search".into());
        }
        warnings
    }

    pub fn time(&self, field: &str, unix_ms: Option<i64>, view: &View) -> Result<Timestamp, InvalidField> {
        match unix_ms {
            Some(unix_ms) => timestamp(field, unix_ms),
            None => Ok(self.wall_clock.unwrap_or_else(|| view.clock()).plus_ms(self.ahead_ms)),
        }
    }

    /// The latest time whose observations a forecast for this time may use.
    pub fn cutoff(&self, time: Timestamp) -> Timestamp {
        time.plus_ms(-self.choice.lead_ms)
    }

    pub fn points(&self, points: &[proto::Point], view: &View) -> Result<Vec<Point>, InvalidField> {
        let convert = |point: &proto::Point| {
            let position = position(point.latitude, point.longitude, point.altitude_ft)?;
            Ok(Point { time: self.time("time_unix_ms", point.time_unix_ms, view)?, position })
        };
        let named =
            |(index, point)| convert(point).map_err(|error: InvalidField| error.within(format!("points[{index}]")));
        points.iter().enumerate().map(named).collect()
    }
}

fn duration(field: &str, milliseconds: i64) -> Result<Duration, InvalidField> {
    let negative = |_| InvalidField::new(field, format!("must not be negative, got {milliseconds}"));
    Ok(Duration::from_millis(milliseconds.try_into().map_err(negative)?))
}

fn choice(options: proto::ForecastOptions) -> Result<Choice, InvalidField> {
    let proto::ForecastOptions { model, lead_ms, neighbors, length_scales, .. } = options;
    let model = match proto::Model::try_from(model) {
        Ok(proto::Model::Unspecified) => ModelKind::default(),
        Ok(proto::Model::Kriging) => ModelKind::Kriging,
        Ok(proto::Model::Gka) => ModelKind::Gka,
        Ok(proto::Model::GkaMlp) => ModelKind::GkaMlp,
        Ok(proto::Model::Knn) => ModelKind::Knn,
        Ok(proto::Model::Background) => ModelKind::Background,
        Err(_) => return Err(InvalidField::new("model", format!("this server has no model number {model}"))),
    };
    let lead = duration("lead_ms", lead_ms)?;
    let length_scales = length_scales
        .map(|scales| LengthScales::new(scales.horizontal_km, scales.vertical_ft, scales.time_minutes))
        .transpose()
        .map_err(|error| error.within("length_scales"))?;
    ForecastOptions { model, lead, neighbors: neighbors.map(|count| count as usize), length_scales }.choice()
}

impl From<LengthScales> for proto::LengthScales {
    fn from(scales: LengthScales) -> Self {
        let [horizontal_km, vertical_ft, time_minutes] = scales.into();
        Self { horizontal_km, vertical_ft, time_minutes }
    }
}

impl From<ModelKind> for proto::Model {
    fn from(model: ModelKind) -> Self {
        match model {
            ModelKind::Kriging => Self::Kriging,
            ModelKind::Gka => Self::Gka,
            ModelKind::GkaMlp => Self::GkaMlp,
            ModelKind::Knn => Self::Knn,
            ModelKind::Background => Self::Background,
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

impl proto::NoDataReason {
    pub(super) fn of(forecast: &Forecast) -> Self {
        match forecast.no_data_reason {
            None => Self::Unspecified,
            Some(NoDataReason::Empty) => Self::Empty,
            Some(NoDataReason::TooEarly) => Self::TooEarly,
            Some(NoDataReason::TooLate) => Self::TooLate,
            Some(NoDataReason::TooFar) => Self::TooFar,
            Some(NoDataReason::SetAside) => Self::SetAside,
            Some(NoDataReason::NoBackground) => Self::NoBackground,
            Some(NoDataReason::UnderGround) => Self::UnderGround,
        }
    }

    pub fn reason(self) -> Option<NoDataReason> {
        match self {
            Self::Unspecified => None,
            Self::Empty => Some(NoDataReason::Empty),
            Self::TooEarly => Some(NoDataReason::TooEarly),
            Self::TooLate => Some(NoDataReason::TooLate),
            Self::TooFar => Some(NoDataReason::TooFar),
            Self::SetAside => Some(NoDataReason::SetAside),
            Self::NoBackground => Some(NoDataReason::NoBackground),
            Self::UnderGround => Some(NoDataReason::UnderGround),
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
            data_distance_km: estimate.data_distance_km,
            background_run_unix_ms: estimate.background_run.map(Timestamp::unix_ms),
            aircraft_share: estimate.aircraft_share,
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
            no_data_reason: proto::NoDataReason::of(&forecast).into(),
        }
    }
}
