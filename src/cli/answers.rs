//! Forecasts for points, as `forecast` and `watch` print them, and the columns that other answers share with those.

use std::io;

use super::level::Level;
use super::output::{Cell, Format, Rows};
use super::question::NamedPoint;
use super::wind_table::{self as table, Column, WindTable};
use crate::server::grpc::proto;

const POINT_COLUMNS: [&str; 4] = ["time", "latitude", "longitude", "altitude_ft"];

/// What [`forecast_cells`] fills.
pub(super) const FORECAST_COLUMNS: [&str; 13] = [
    "status",
    "wind_u_kt",
    "wind_v_kt",
    "wind_speed_kt",
    "wind_direction_deg",
    "sigma_kt",
    "temperature_k",
    "data_age_s",
    "aircraft_count",
    "data_distance_km",
    "aircraft_share",
    "background_run",
    "no_data_reason",
];

/// It takes the place of latitude and longitude.
const NAME: Column = Column::text("name", 15);

/// The status of a row that could not be read.
const INVALID: &str = "invalid";

pub(super) struct Answers {
    output: Output,
    has_names: bool,
}

enum Output {
    Table(WindTable),
    Rows(Rows),
}

impl Answers {
    /// For `watch`, whose CSV and JSON begin with the number of the update, and have no end.
    pub fn of_updates<'a>(format: Format, points: impl Iterator<Item = &'a NamedPoint> + Clone) -> Self {
        Self::new(format, points, true)
    }

    pub fn of_points<'a>(format: Format, points: impl Iterator<Item = &'a NamedPoint> + Clone) -> Self {
        Self::new(format, points, false)
    }

    fn new<'a>(format: Format, mut points: impl Iterator<Item = &'a NamedPoint> + Clone, has_updates: bool) -> Self {
        let has_names = points.clone().any(|point| point.name.is_some());
        let output = if format == Format::Table {
            let place: &[Column] = if has_names { &[NAME] } else { &[table::LATITUDE, table::LONGITUDE] };
            let forecast = forecast_columns(points.any(|point| point.level.is_height()));
            Output::Table(WindTable::new(&[&[table::TIME], place, &forecast].concat()))
        } else {
            let update = has_updates.then_some("update");
            let name = has_names.then_some("name");
            let columns = Vec::from_iter(update.into_iter().chain(POINT_COLUMNS).chain(FORECAST_COLUMNS).chain(name));
            let rows = Rows::new(format, &columns);
            Output::Rows(if has_updates { rows.endless() } else { rows })
        };
        Self { output, has_names }
    }

    pub fn push(&mut self, update: Option<u64>, asked: &NamedPoint, answer: &proto::PointForecast) -> io::Result<()> {
        let NamedPoint { name, level, point } = asked;
        match &mut self.output {
            Output::Table(out) => {
                let mut texts = vec![table::time_of_day(answer.time_unix_ms)];
                if self.has_names {
                    texts.push(name.clone().unwrap_or_else(table::no_value));
                } else {
                    texts.extend([point.latitude, point.longitude].map(|degrees| table::number(degrees, 2)));
                }
                texts.extend(table::forecast_texts(level.label(), answer.status(), answer.estimate));
                out.explain(answer.no_data_reason());
                out.push_at(answer.time_unix_ms, texts)
            }
            Output::Rows(rows) => {
                let mut cells = Vec::from_iter(update.map(Cell::Count));
                cells.push(Cell::time(answer.time_unix_ms));
                cells.extend([point.latitude(), point.longitude()].map(Cell::coordinate));
                cells.push(Cell::feet(point.altitude_ft()));
                cells.extend(forecast_cells(answer.status(), answer.estimate, answer.no_data_reason()));
                cells.extend(name.clone().map(Cell::text));
                rows.push(cells)
            }
        }
    }

    /// Keeps the answers in line with the rows of the user's table.
    pub fn push_unread(&mut self) -> io::Result<()> {
        match &mut self.output {
            Output::Table(out) => {
                let before_status = table::FORECAST.len() + if self.has_names { 1 } else { 2 };
                out.push(std::iter::repeat_n(table::no_value(), before_status).chain([INVALID.to_owned()]))
            }
            Output::Rows(rows) => {
                rows.push(POINT_COLUMNS.map(|_| Cell::Empty).into_iter().chain([Cell::text(INVALID)]))
            }
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        match &mut self.output {
            Output::Table(out) => out.flush(),
            Output::Rows(rows) => rows.flush(),
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self.output {
            Output::Table(mut out) => out.flush(),
            Output::Rows(rows) => rows.finish(),
        }
    }
}

/// As [`table::FORECAST`], with room for heights if need be.
pub(super) fn forecast_columns(has_heights: bool) -> [Column; table::FORECAST.len()] {
    let mut columns = table::FORECAST;
    columns[0] = Level::column(has_heights);
    columns
}

pub(super) fn forecast_cells(
    status: proto::ForecastStatus,
    estimate: Option<proto::Estimate>,
    reason: proto::NoDataReason,
) -> [Cell; FORECAST_COLUMNS.len()] {
    let quantity = |field: fn(proto::Estimate) -> f32| estimate.map(field).map(Cell::quantity).into();
    [
        Cell::text(status.name()),
        quantity(|estimate| estimate.wind_u_kt),
        quantity(|estimate| estimate.wind_v_kt),
        quantity(|estimate| estimate.wind_speed_kt),
        quantity(|estimate| estimate.wind_direction_deg),
        quantity(|estimate| estimate.sigma_kt),
        estimate.and_then(|estimate| estimate.temperature_k).map(Cell::quantity).into(),
        estimate.map(|estimate| Cell::Number(estimate.data_age_s.into(), [0, 3])).into(),
        estimate.map(|estimate| Cell::Count(estimate.aircraft_count.into())).into(),
        estimate.and_then(|estimate| estimate.data_distance_km).map(Cell::quantity).into(),
        estimate.map(|estimate| Cell::Number(estimate.aircraft_share.into(), [2, 3])).into(),
        estimate.and_then(|estimate| estimate.background_run_unix_ms).map(Cell::time).into(),
        reason.reason().map(|reason| Cell::text(reason.name())).into(),
    ]
}
