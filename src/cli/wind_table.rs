//! The tables that show winds to people. They fit 80 columns, and write a time, a level and a wind alike.
//!
//! Columns have fixed widths, so rows are printed as they come, below one header.

use std::io::{self, BufWriter, StdoutLock, Write};

use super::output::warn;
use crate::products::profile::wind_code;
use crate::server::grpc::proto;
use crate::types::atmosphere::ZERO_CELSIUS_K;
use crate::types::{NoDataReason, Timestamp, Wind};

const LEGEND: &str = "Wind 278067 means from 278° at 67 kt.";
const NO_VALUE: &str = "-";

#[derive(Clone, Copy)]
pub(super) struct Column {
    header: &'static str,
    width: usize,
    is_text: bool,
}

impl Column {
    /// Aligned to the left, and cut if it is too long.
    pub const fn text(header: &'static str, width: usize) -> Self {
        Self { header, width, is_text: true }
    }

    /// Aligned to the right.
    pub const fn number(header: &'static str, width: usize) -> Self {
        Self { header, width, is_text: false }
    }

    fn pad(self, text: &str) -> String {
        let width = self.width;
        if !self.is_text {
            return format!("{text:>width$}");
        }
        let text = text.replace(char::is_control, " ");
        if text.chars().count() > width { format!("{text:.*}…", width - 1) } else { format!("{text:<width$}") }
    }
}

pub(super) const TIME: Column = Column::text("time", 8);
pub(super) const LATITUDE: Column = Column::number("lat", 6);
pub(super) const LONGITUDE: Column = Column::number("lon", 7);
pub(super) const LEVEL: Column = Column::number("level", 5);
pub(super) const WIND: Column = Column::text("wind", 6);
pub(super) const STATUS: Column = Column::text("status", 14);

/// What [`forecast_texts`] fills.
pub(super) const FORECAST: [Column; 6] =
    [LEVEL, WIND, Column::number("sigma_kt", 8), Column::number("temp_c", 6), Column::number("age", 4), STATUS];

pub(super) struct WindTable {
    out: BufWriter<StdoutLock<'static>>,
    columns: Vec<Column>,
    /// Rows give the time of day only. A line above them gives the date, and again whenever it changes.
    date: Option<String>,
    has_header: bool,
    explained: Vec<NoDataReason>,
}

impl WindTable {
    pub fn new(columns: &[Column]) -> Self {
        let out = BufWriter::new(io::stdout().lock());
        Self { out, columns: columns.to_vec(), date: None, has_header: false, explained: Vec::new() }
    }

    /// For rows that share one time, and have no column for it.
    pub fn begin_at(&mut self, unix_ms: i64) -> io::Result<()> {
        let (date, time) = date_and_time(unix_ms);
        writeln!(self.out, "{date} {time} UTC. {LEGEND}")
    }

    /// The rows that follow get a title and a header of their own. The first of them shows this time.
    pub fn begin_section(&mut self, title: &str, unix_ms: i64) -> io::Result<()> {
        self.tell_date(unix_ms)?;
        writeln!(self.out)?;
        self.has_header = false;
        writeln!(self.out, "{}", title.replace(char::is_control, " "))
    }

    /// For a row that shows this time.
    pub fn push_at(&mut self, unix_ms: i64, texts: impl IntoIterator<Item = String>) -> io::Result<()> {
        self.tell_date(unix_ms)?;
        self.push(texts)
    }

    fn tell_date(&mut self, unix_ms: i64) -> io::Result<()> {
        let (date, _) = date_and_time(unix_ms);
        match self.date.replace(date.clone()) {
            None => writeln!(self.out, "{date}, in UTC. {LEGEND}"),
            Some(before) if before != date => writeln!(self.out, "{date}"),
            Some(_) => Ok(()),
        }
    }

    pub fn push(&mut self, texts: impl IntoIterator<Item = String>) -> io::Result<()> {
        if !self.has_header {
            self.has_header = true;
            self.write_line(self.columns.iter().map(|column| column.header.to_owned()).collect())?;
        }
        self.write_line(texts.into_iter().collect())
    }

    fn write_line(&mut self, texts: Vec<String>) -> io::Result<()> {
        let padded = Vec::from_iter(self.columns.iter().zip(&texts).map(|(column, text)| column.pad(text)));
        writeln!(self.out, "{}", padded.join("  ").trim_end())
    }

    /// A table has no room for the reason, so each is put into words once.
    pub fn explain(&mut self, reason: proto::NoDataReason) {
        if let Some(reason) = reason.reason().filter(|reason| !self.explained.contains(reason)) {
            self.explained.push(reason);
            warn([format!("no_data ({}): {}", reason.name(), meaning(reason))]);
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

pub(super) fn meaning(reason: NoDataReason) -> &'static str {
    match reason {
        NoDataReason::Empty => "no observation is stored",
        NoDataReason::TooEarly => "the time, less any --lead, is before the oldest observation",
        NoDataReason::TooLate => "the observations before that time are too old",
        NoDataReason::TooFar => "no observation is near enough. Are latitude and longitude the right way round?",
        NoDataReason::SetAside => "the aircraft near there are not trusted: see `aloft calibration`",
        NoDataReason::NoBackground => "no run of the weather model covers that place, level and time",
        NoDataReason::UnderGround => "the point is well under the ground",
    }
}

/// For [`FORECAST`].
pub(super) fn forecast_texts(
    level: String,
    status: proto::ForecastStatus,
    estimate: Option<proto::Estimate>,
) -> [String; FORECAST.len()] {
    let kelvin = estimate.and_then(|estimate| estimate.temperature_k);
    [
        level,
        wind(estimate),
        number(estimate.map(|estimate| estimate.sigma_kt), 1),
        number(kelvin.map(|kelvin| f64::from(kelvin) - ZERO_CELSIUS_K), 1),
        estimate.map_or_else(no_value, |estimate| age(estimate.data_age_s)),
        status.name().to_owned(),
    ]
}

pub(super) fn no_value() -> String {
    NO_VALUE.to_owned()
}

pub(super) fn number(value: Option<impl Into<f64>>, decimals: usize) -> String {
    let Some(value) = value.map(Into::into) else { return no_value() };
    let scale = 10_f64.powi(decimals as i32);
    // Adding zero turns -0.0 into 0.0.
    format!("{:.decimals$}", (value * scale).round() / scale + 0.0)
}

pub(super) fn level(altitude_ft: f64) -> String {
    format!("FL{:03}", (altitude_ft / 100.0).round() as i64)
}

pub(super) fn wind(estimate: Option<proto::Estimate>) -> String {
    estimate.map_or_else(no_value, |estimate| wind_code(Wind { u_kt: estimate.wind_u_kt, v_kt: estimate.wind_v_kt }))
}

pub(super) fn time_of_day(unix_ms: i64) -> String {
    date_and_time(unix_ms).1
}

/// To the nearest second.
fn date_and_time(unix_ms: i64) -> (String, String) {
    let text = Timestamp::default().plus_ms(unix_ms.saturating_add(500) / 1_000 * 1_000).to_string();
    let (date, time) = text.split_once('T').unwrap_or_default();
    (date.to_owned(), time.trim_end_matches('Z').to_owned())
}

fn age(seconds: f32) -> String {
    match seconds {
        ..99.5 => format!("{seconds:.0}s"),
        ..6_000.0 => format!("{:.0}m", seconds / 60.0),
        _ => format!("{:.0}h", seconds / 3_600.0),
    }
}
