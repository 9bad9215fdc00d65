//! `aloft approach`.

mod print;

use std::time::Duration;

use anyhow::{Context, ensure};

use self::print::Printer;
use super::client::ClientArgs;
use super::output::{Format, StandingWarnings, warn};
use super::place::{AirportName, QnhArgs};
use super::question::{ModelArgs, TIME_HELP};
use crate::airports::Qnh;
use crate::server::grpc::proto;
use crate::types::time::{When, duration_ms, parse_duration};

#[derive(clap::Args)]
#[command(after_help = "None of this is certified. Do not use it to separate aircraft, or to set an altimeter.")]
pub(super) struct Args {
    /// An ICAO or IATA code, such as EHAM
    airport: AirportName,

    /// Such as 18R. Without it, the error lists the airport's runways
    runway: Option<String>,

    #[command(flatten)]
    qnh: QnhArgs,

    /// The angle of the glide path [default: 3]
    #[arg(long, visible_alias = "angle", value_name = "DEGREES")]
    glide_path_deg: Option<f64>,

    /// How far from the threshold the path starts [default: 12]
    #[arg(long, visible_alias = "length", value_name = "NM")]
    length_nm: Option<f64>,

    /// Calibrated airspeeds at distances from the threshold, between which the speed changes evenly. One number is a
    /// constant speed [default: 180@8,160@6,160@4,140@2]
    #[arg(long, visible_alias = "cas", value_name = "KNOTS@NM", value_delimiter = ',')]
    speeds: Vec<proto::SpeedGate>,

    /// Give the distances that these gaps in time come to, such as 90s,2m [default: 90s]
    #[arg(long = "gap", value_name = "DURATIONS", value_delimiter = ',', value_parser = parse_duration)]
    gaps: Vec<Duration>,

    #[arg(long, help = TIME_HELP)]
    time: Option<When>,

    /// Print it afresh at an interval
    #[arg(long)]
    watch: bool,

    /// How often, with --watch
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "10s", requires = "watch")]
    interval: Duration,

    /// Stop after this many updates [default: at Ctrl-C]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..), requires = "watch")]
    count: Option<u64>,

    /// How to print the result. CSV has a row for each half mile. JSON is one object with the field names of the API,
    /// which has the gaps and the shears too
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    client: ClientArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    ensure!(args.airport.runway.is_none() || args.runway.is_none(), "the runway is given twice");
    let timing = args.model.timing(args.time);
    let request = proto::ApproachRequest {
        airport: args.airport.code,
        runway: args.runway.or(args.airport.runway).unwrap_or_default(),
        qnh_hpa: args.qnh.qnh.map(Qnh::hpa),
        glide_path_deg: args.glide_path_deg,
        length_nm: args.length_nm,
        speeds: args.speeds,
        gaps_ms: args.gaps.into_iter().map(duration_ms).collect(),
        time_unix_ms: timing.time_unix_ms,
        options: Some(timing.options),
    };
    let mut printer = Printer::new(args.format, args.watch);
    args.client.run(async |mut client| {
        if !args.watch {
            let approach = client.approach(request).await?.into_inner();
            warn(&approach.warnings);
            return Ok(printer.print(None, approach)?);
        }
        let interval_ms = Some(args.interval.as_millis().try_into().unwrap_or(u32::MAX));
        let request = proto::WatchApproachRequest { approach: Some(request), interval_ms };
        let mut updates = client.watch_approach(request).await?.into_inner();
        let mut warnings = StandingWarnings::default();
        for _ in 0..args.count.unwrap_or(u64::MAX) {
            let update = updates.message().await?.context("the server ended the stream")?;
            let approach = update.approach.unwrap_or_default();
            warnings.show(&approach.warnings);
            printer.print(Some(update.sequence), approach)?;
        }
        Ok(())
    })
}
