//! `aloft airport`.

use std::io::{self, Write};

use super::client::ClientArgs;
use super::output::{Cell, Format, Rows, Style, write_json};
use crate::server::grpc::proto;

#[derive(clap::Args)]
pub(super) struct Args {
    /// An ICAO or IATA code, such as EHAM. For a part of a name, the error lists the codes
    airport: String,

    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Style,

    #[command(flatten)]
    client: ClientArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let request = proto::AirportRequest { airport: args.airport, ..Default::default() };
    let airport = args.client.run(async |mut client| Ok(client.airport(request).await?.into_inner()))?;
    match args.format {
        Style::Table => Ok(print_table(&airport)?),
        Style::Json => Ok(write_json(&airport)?),
    }
}

fn print_table(airport: &proto::AirportResponse) -> io::Result<()> {
    let proto::AirportResponse { airport: code, name, latitude, longitude, elevation_ft, runways, qnh } = airport;
    writeln!(io::stdout(), "{code} {name}: {latitude:.4}, {longitude:.4}, {elevation_ft:.0} ft above sea level")?;
    let no_qnh = || "No recent arrivals and no weather model give its QNH".to_owned();
    writeln!(io::stdout(), "{}", qnh.map_or_else(no_qnh, |qnh| qnh.to_string()))?;
    let mut rows = Rows::new(Format::Table, &["runway", "latitude", "longitude", "elevation_ft", "course_deg"]);
    for runway in runways {
        rows.push([
            Cell::text(runway.name.clone()),
            Cell::coordinate(runway.latitude),
            Cell::coordinate(runway.longitude),
            Cell::feet(runway.elevation_ft),
            Cell::quantity(runway.course_deg),
        ])?;
    }
    rows.finish()
}
