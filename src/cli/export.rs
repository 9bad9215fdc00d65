//! `aloft export`.

use std::path::PathBuf;

use super::client::ClientArgs;
use super::destination;
use super::level::Level;
use super::output::warn;
use super::place::{Locator, QnhArgs, Region};
use crate::server::grpc::export::CSV_HEADER;
use crate::server::grpc::proto;
use crate::types::Timestamp;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Only what was measured at this time or later, such as 2023-05-02T08:00:00Z
    #[arg(long, visible_alias = "from", value_name = "TIME")]
    start: Option<Timestamp>,

    /// Only what was measured before this time
    #[arg(long, visible_alias = "to", value_name = "TIME")]
    end: Option<Timestamp>,

    /// Only within these edges in degrees, such as 40,0,43,4, or around an airport, such as EHAM,30nm
    #[arg(long, value_name = "SOUTH,WEST,NORTH,EAST", allow_hyphen_values = true)]
    area: Option<Region>,

    /// Only at this level or higher, such as FL300, 300hPa, 30000 in feet, 3000msl or 500aal
    #[arg(long, value_name = "LEVEL", allow_negative_numbers = true)]
    min_level: Option<Level>,

    /// Only at this level or lower
    #[arg(long, value_name = "LEVEL", allow_negative_numbers = true)]
    max_level: Option<Level>,

    #[command(flatten)]
    qnh: QnhArgs,

    /// Write the CSV here, replacing the file only once it is whole [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    client: ClientArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let ending = destination::named(args.out.as_deref()).and_then(|path| path.extension());
    if let Some(ending) = ending.filter(|ending| !ending.eq_ignore_ascii_case("csv")) {
        warn([format!("an export is plain CSV, although the file ends in .{}", ending.display())]);
    }
    let mut locator = Locator::new(&args.client, &args.qnh, args.end.map(Timestamp::unix_ms), None);
    let area = args.area.as_ref().map(|region| locator.area(region)).transpose()?;
    let middle = args.area.as_ref().map(Region::middle);
    let [lowest_ft, highest_ft] = [args.min_level, args.max_level]
        .map(|limit| limit.map(|level| locator.altitude_ft(level, middle.as_ref())).transpose());
    let (min_altitude_ft, max_altitude_ft) = (lowest_ft?, highest_ft?);
    locator.finish()?;
    let request = proto::ExportRequest {
        start_time_unix_ms: args.start.map(Timestamp::unix_ms),
        end_time_unix_ms: args.end.map(Timestamp::unix_ms),
        area: area.map(Into::into),
        min_altitude_ft,
        max_altitude_ft,
    };
    destination::write_to(args.out.as_deref(), |mut output| {
        args.client.run(async |mut client| {
            let mut chunks = client.export(request).await?.into_inner();
            output.write_all(CSV_HEADER.as_bytes())?;
            while let Some(chunk) = chunks.message().await? {
                warn(&chunk.warnings);
                chunk.observations.iter().try_for_each(|observation| observation.write_csv(&mut output))?;
            }
            Ok(output.flush()?)
        })
    })
}
