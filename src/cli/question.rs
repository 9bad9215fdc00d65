//! The flags that the questions about the wind share: where, when, and by which model.

use std::path::PathBuf;
use std::time::Duration;

use super::client::ClientArgs;
use super::input::TableArgs;
use super::level::Level;
use super::output::warn;
use super::place::{AIRPORT_HELP, AirportName, Locator, Place, QnhArgs};
use crate::search::MAX_NEIGHBORS;
use crate::server::grpc::proto;
use crate::types::time::{When, duration_ms, parse_duration};
use crate::types::{LengthScales, ModelKind, Position, Timestamp};

pub(super) const TIME_HELP: &str = "The time to forecast: such as 2023-05-02T08:30:00Z, Unix seconds, or `now` for the \
    server's wall clock [default: the time of the newest observation]";

/// One point in flags, or many in a file.
#[derive(clap::Args)]
#[command(next_help_heading = "Where and when")]
#[command(group = clap::ArgGroup::new("level").args(["flight_level", "altitude_ft", "height", "points"]).required(true))]
pub(super) struct PointArgs {
    #[arg(help = AIRPORT_HELP, conflicts_with_all = ["latitude", "longitude", "points"])]
    airport: Option<AirportName>,

    /// Degrees north
    #[arg(long, visible_alias = "lat", value_name = "DEGREES", allow_negative_numbers = true)]
    #[arg(required_unless_present_any = ["points", "airport"])]
    latitude: Option<f64>,

    /// Degrees east
    #[arg(long, visible_alias = "lon", value_name = "DEGREES", allow_negative_numbers = true)]
    #[arg(required_unless_present_any = ["points", "airport"])]
    longitude: Option<f64>,

    /// Pressure altitude
    #[arg(long, value_name = "FEET", allow_negative_numbers = true)]
    altitude_ft: Option<f64>,

    /// The altitude as a flight level, such as 350 or FL350, or as a pressure, such as 250hPa
    #[arg(long, visible_alias = "fl", value_name = "LEVEL", value_parser = Level::parse_flight_level)]
    flight_level: Option<Level>,

    /// Feet above sea level, such as 3000msl, or above the airport, such as 500aal
    #[arg(long, value_parser = Level::parse_height, allow_hyphen_values = true)]
    height: Option<Level>,

    #[arg(long, help = TIME_HELP)]
    time: Option<When>,

    /// A table of points, or - for standard input. It needs the columns latitude, longitude and altitude_ft, and may
    /// have time and name
    #[arg(long, value_name = "FILE", conflicts_with_all = ["latitude", "longitude", "qnh"])]
    points: Option<PathBuf>,

    #[command(flatten)]
    qnh: QnhArgs,
    #[command(flatten)]
    table: TableArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub(super) struct ModelArgs {
    /// How to forecast [default: kriging]
    #[arg(long, value_enum, value_name = "NAME")]
    model: Option<ModelKind>,

    /// How far ahead to forecast, such as 30m. It counts from --time, or else from the newest observation
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "0")]
    ahead: Duration,

    /// Hide what was measured in this long before the forecast's time, to see what would have been forecast earlier. It
    /// does not move the time: --ahead does that
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "0")]
    lead: Duration,

    /// How many of the nearest observations to use. Kriging counts means over up to three minutes of one flight
    /// [default: the model's own]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..=MAX_NEIGHBORS as i64))]
    neighbors: Option<u32>,

    /// The distance, height and time that count as equally far in the search for the nearest, such as 60,2000,60
    /// [default: the model's own]
    #[arg(long, value_name = "KM,FT,MINUTES")]
    length_scales: Option<LengthScales>,
}

/// A point to ask for, and what the user calls it.
#[derive(Clone)]
pub(super) struct NamedPoint {
    pub name: Option<String>,
    pub level: Level,
    pub point: proto::Point,
}

/// The time and the options of a request.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    /// `None` leaves it to the server's clocks.
    pub time_unix_ms: Option<i64>,
    pub options: proto::ForecastOptions,
    /// Whether the user said anything about the time.
    is_stated: bool,
}

impl ModelArgs {
    /// `time` is what the command was given for it.
    pub fn timing(&self, time: Option<When>) -> Timing {
        let ahead_ms = duration_ms(self.ahead);
        let instant = time.and_then(When::instant);
        let options = proto::ForecastOptions {
            model: self.model.map_or(proto::Model::Unspecified, Into::into).into(),
            lead_ms: duration_ms(self.lead),
            // The server moves only a time that is left out.
            ahead_ms: if instant.is_some() { 0 } else { ahead_ms },
            from_now: time == Some(When::Now),
            neighbors: self.neighbors,
            length_scales: self.length_scales.map(Into::into),
        };
        let time_unix_ms = instant.map(|instant| instant.plus_ms(ahead_ms).unix_ms());
        Timing { time_unix_ms, options, is_stated: time.is_some() || ahead_ms > 0 }
    }
}

impl Timing {
    /// It finds the QNH for this time.
    pub fn locator<'a>(&self, client: &'a ClientArgs, qnh: &QnhArgs) -> Locator<'a> {
        Locator::new(client, qnh, self.time_unix_ms, Some(self.options))
    }

    /// For a row of a table, whose own time comes first.
    pub fn of_row(&self, own: Option<Timestamp>) -> Option<i64> {
        own.map(Timestamp::unix_ms).or(self.time_unix_ms)
    }

    /// Says so if the flags about the time do nothing for some rows. The server warns of `ahead_ms` itself.
    pub fn warn_of_own_times(&self, flag: &str, count: usize, things: &str) {
        if count > 0 && self.is_stated && self.options.ahead_ms == 0 {
            warn([format!("{flag} is not used for the {things} that have a time in the table ({count})")]);
        }
    }
}

impl PointArgs {
    /// `None` stands for a row that could not be read, and has been reported.
    pub fn read(
        &self,
        model: &ModelArgs,
        client: &ClientArgs,
    ) -> anyhow::Result<(Vec<Option<NamedPoint>>, proto::ForecastOptions)> {
        let timing = model.timing(self.time);
        let message = |time: Option<Timestamp>, position: Position| proto::Point {
            time_unix_ms: timing.of_row(time),
            latitude: Some(position.latitude()),
            longitude: Some(position.longitude()),
            altitude_ft: Some(position.altitude_ft()),
        };
        let Some(path) = &self.points else {
            self.table.warn_if_given();
            let place = Place::of_flags(self.airport.as_ref(), self.latitude, self.longitude);
            let level =
                self.height.or(self.flight_level).unwrap_or(Level::Pressure(self.altitude_ft.unwrap_or(f64::NAN)));
            let mut locator = timing.locator(client, &self.qnh);
            let (site, altitude_ft) = (locator.site(&place)?, locator.altitude_ft(level, Some(&place))?);
            locator.finish()?;
            let point = message(None, Position::new(site.latitude, site.longitude, altitude_ft)?);
            return Ok((vec![Some(NamedPoint { name: place.name(), level, point })], timing.options));
        };
        let rows = self.table.read_points(path)?;
        timing.warn_of_own_times("--time", rows.iter().flatten().filter(|row| row.time.is_some()).count(), "points");
        let points = rows.into_iter().map(|row| {
            let row = row?;
            Some(NamedPoint {
                name: row.name,
                level: Level::Pressure(row.position.altitude_ft()),
                point: message(row.time, row.position),
            })
        });
        Ok((points.collect(), timing.options))
    }
}
