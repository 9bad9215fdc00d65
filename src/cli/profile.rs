//! `aloft profile`.

use std::io;

use super::answers::{FORECAST_COLUMNS, forecast_cells, forecast_columns};
use super::client::ClientArgs;
use super::level::Level;
use super::output::{Cell, Format, Rows, warn};
use super::place::{AIRPORT_HELP, AirportName, Place, QnhArgs};
use super::question::{ModelArgs, TIME_HELP};
use super::wind_table::{self as table, Column, WindTable};
use crate::server::grpc::proto;
use crate::types::time::When;

/// They follow the columns that all tables of forecasts have.
const FOR_PEOPLE: [Column; 2] = [Column::number("hpa", 4), Column::number("isa_dev_c", 9)];
const FOR_PROGRAMS: [&str; 5] = ["time", "altitude_ft", "pressure_hpa", "wind_code", "isa_deviation_k"];

#[derive(clap::Args)]
pub(super) struct Args {
    #[arg(help = AIRPORT_HELP, conflicts_with_all = ["latitude", "longitude"])]
    airport: Option<AirportName>,

    /// Degrees north
    #[arg(long, visible_alias = "lat", value_name = "DEGREES", allow_negative_numbers = true)]
    #[arg(required_unless_present = "airport")]
    latitude: Option<f64>,

    /// Degrees east
    #[arg(long, visible_alias = "lon", value_name = "DEGREES", allow_negative_numbers = true)]
    #[arg(required_unless_present = "airport")]
    longitude: Option<f64>,

    /// Such as FL100,FL240, or 700hPa,250hPa, or 10000,24000 in feet, or heights above sea level or the airport:
    /// 3000msl,500aal [default: every 2,000 ft from FL030 to FL450]
    #[arg(long, value_name = "LEVELS", value_delimiter = ',')]
    levels: Vec<Level>,

    #[command(flatten)]
    qnh: QnhArgs,

    #[arg(long, help = TIME_HELP)]
    time: Option<When>,

    /// How to print the result. CSV and JSON have more columns than the table
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    client: ClientArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let timing = args.model.timing(args.time);
    let place = Place::of_flags(args.airport.as_ref(), args.latitude, args.longitude);
    let mut locator = timing.locator(&args.client, &args.qnh);
    let site = locator.site(&place)?;
    let altitudes_ft = locator.altitudes_ft(&args.levels, &place)?;
    locator.finish()?;
    let request = proto::ProfileRequest {
        time_unix_ms: timing.time_unix_ms,
        latitude: Some(site.latitude),
        longitude: Some(site.longitude),
        altitudes_ft,
        pressures_hpa: Vec::new(),
        options: Some(timing.options),
    };
    let profile = args.client.run(async |mut client| Ok(client.profile(request).await?.into_inner()))?;
    warn(&profile.warnings);
    match args.format {
        Format::Table => Ok(print_table(&profile, &args.levels)?),
        format => Ok(print_rows(&profile, format)?),
    }
}

/// The highest level comes first, as in the sky.
fn print_table(profile: &proto::ProfileResponse, given: &[Level]) -> io::Result<()> {
    let mut levels = Vec::from_iter(profile.levels.iter().enumerate());
    levels.sort_by(|(_, a), (_, b)| b.altitude_ft.total_cmp(&a.altitude_ft));
    let has_heights = given.iter().any(|level| level.is_height());
    let mut out = WindTable::new(&[&forecast_columns(has_heights)[..], &FOR_PEOPLE].concat());
    out.begin_at(profile.time_unix_ms)?;
    for (index, level) in levels {
        let as_given = given.get(index).copied().unwrap_or(Level::Pressure(level.altitude_ft));
        let own = [table::number(Some(level.pressure_hpa), 0), table::number(level.isa_deviation_k, 1)];
        out.push(table::forecast_texts(as_given.label(), level.status(), level.estimate).into_iter().chain(own))?;
        out.explain(level.no_data_reason());
    }
    out.flush()
}

fn print_rows(profile: &proto::ProfileResponse, format: Format) -> io::Result<()> {
    let mut rows = Rows::new(format, &[&FOR_PROGRAMS[..], &FORECAST_COLUMNS].concat());
    for level in &profile.levels {
        let own = [
            Cell::time(profile.time_unix_ms),
            Cell::feet(level.altitude_ft),
            Cell::quantity(level.pressure_hpa),
            level.estimate.map(|_| Cell::text(level.wind_code.clone())).into(),
            level.isa_deviation_k.map(Cell::quantity).into(),
        ];
        rows.push(own.into_iter().chain(forecast_cells(level.status(), level.estimate, level.no_data_reason())))?;
    }
    rows.finish()
}
