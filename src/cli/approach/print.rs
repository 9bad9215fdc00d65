//! Approaches, with a row for each half mile.

use std::io::{self, Write};

use crate::cli::answers::{FORECAST_COLUMNS, forecast_cells};
use crate::cli::output::{Cell, Format, Rows, note, write_json};
use crate::cli::wind_table::{self as table, Column, WindTable};
use crate::server::grpc::proto;

const POINT_COLUMNS: [&str; 15] = [
    "time",
    "distance_nm",
    "height_ft",
    "headwind_kt",
    "crosswind_kt",
    "time_to_threshold_s",
    "time_sigma_s",
    "time_status",
    "calibrated_airspeed_kt",
    "ground_speed_kt",
    "latitude",
    "longitude",
    "altitude_ft",
    "qnh_hpa",
    "qnh_source",
];

const TABLE: [Column; 10] = [
    Column::number("nm", 4),
    Column::number("height", 6),
    table::WIND,
    Column::number("head_kt", 7),
    Column::number("cross_kt", 8),
    Column::number("sigma_kt", 8),
    Column::number("gs_kt", 5),
    Column::number("to_go_s", 7),
    Column::number("sigma_s", 7),
    table::STATUS,
];

pub(super) enum Printer {
    Table,
    Csv(Rows),
    Json,
}

impl Printer {
    /// The CSV of a watch begins with the number of the update.
    pub fn new(format: Format, has_updates: bool) -> Self {
        let columns = has_updates.then_some("update").into_iter().chain(POINT_COLUMNS).chain(FORECAST_COLUMNS);
        match format {
            Format::Table => Self::Table,
            Format::Csv => Self::Csv(Rows::new(format, &Vec::from_iter(columns))),
            Format::Json => Self::Json,
        }
    }

    pub fn print(&mut self, update: Option<u64>, approach: proto::ApproachResponse) -> io::Result<()> {
        match (self, update) {
            (Self::Table, _) => {
                if update.is_some_and(|sequence| sequence > 0) {
                    writeln!(io::stdout())?;
                }
                print_table(&approach)
            }
            (Self::Csv(rows), _) => {
                for point in &approach.points {
                    let forecast = forecast_cells(point.status(), point.estimate, point.no_data_reason());
                    rows.push(update.map(Cell::Count).into_iter().chain(cells(&approach, point)).chain(forecast))?;
                }
                approach.gaps.iter().filter_map(gap_in_words).for_each(note);
                rows.flush()
            }
            (Self::Json, None) => write_json(&approach),
            (Self::Json, Some(sequence)) => {
                let update = proto::WatchApproachResponse { sequence, approach: Some(approach) };
                writeln!(io::stdout(), "{}", serde_json::to_string(&update)?)
            }
        }
    }
}

fn print_table(approach: &proto::ApproachResponse) -> io::Result<()> {
    let (runway, qnh) = (approach.runway.clone().unwrap_or_default(), approach.qnh.unwrap_or_default());
    let (code, angle_deg) = (&approach.airport, approach.glide_path_deg);
    writeln!(io::stdout(), "{code} {}, course {:03.0}°, path {angle_deg}°, {qnh}", runway.name, runway.course_deg)?;
    let mut out = WindTable::new(&TABLE);
    out.begin_at(approach.time_unix_ms)?;
    for point in &approach.points {
        let motion = |part: fn(proto::Motion) -> f64, decimals| table::number(point.motion.map(part), decimals);
        out.push([
            table::number(Some(point.distance_nm), 1),
            table::number(Some(point.height_ft), 0),
            table::wind(point.estimate),
            motion(|motion| motion.headwind_kt, 1),
            motion(|motion| motion.crosswind_kt, 1),
            table::number(point.estimate.map(|estimate| estimate.sigma_kt), 1),
            motion(|motion| motion.ground_speed_kt, 0),
            table::number(Some(point.time_to_threshold_s), 0),
            table::number(Some(point.time_sigma_s), 1),
            point.status().name().to_owned(),
        ])?;
        out.explain(point.no_data_reason());
    }
    out.flush()?;
    approach.gaps.iter().filter_map(gap_in_words).try_for_each(|words| writeln!(io::stdout(), "{words}"))
}

/// `None` with no distance, of which the server warns.
fn gap_in_words(gap: &proto::GapDistance) -> Option<String> {
    let (distance_nm, sigma_nm) = gap.distance_nm.zip(gap.sigma_nm)?;
    Some(format!("a gap of {} s is {distance_nm:.2} ± {sigma_nm:.2} NM ({})", gap.gap_s, gap.status().name()))
}

fn cells(approach: &proto::ApproachResponse, point: &proto::ApproachPoint) -> [Cell; POINT_COLUMNS.len()] {
    let motion = |part: fn(proto::Motion) -> f64| point.motion.map(part).map(Cell::quantity).into();
    let qnh = approach.qnh.unwrap_or_default();
    [
        Cell::time(approach.time_unix_ms),
        Cell::quantity(point.distance_nm),
        Cell::feet(point.height_ft),
        motion(|motion| motion.headwind_kt),
        motion(|motion| motion.crosswind_kt),
        Cell::quantity(point.time_to_threshold_s),
        Cell::quantity(point.time_sigma_s),
        Cell::text(point.time_status().name()),
        Cell::quantity(point.calibrated_airspeed_kt),
        motion(|motion| motion.ground_speed_kt),
        Cell::coordinate(point.latitude),
        Cell::coordinate(point.longitude),
        Cell::feet(point.altitude_ft),
        Cell::Number(qnh.hpa, [1, 1]),
        Cell::text(qnh.source().name()),
    ]
}
