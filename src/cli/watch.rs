//! `aloft watch`.

use std::time::Duration;

use anyhow::Context;

use super::answers::Answers;
use super::client::ClientArgs;
use super::output::{Format, StandingWarnings};
use super::question::{ModelArgs, PointArgs};
use crate::server::grpc::proto;
use crate::types::time::parse_duration;

#[derive(clap::Args)]
pub(super) struct Args {
    /// How often to forecast
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "10s")]
    interval: Duration,

    /// Stop after this many updates [default: at Ctrl-C]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,

    /// How to print the result. JSON is an object on each line
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    points: PointArgs,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    client: ClientArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (rows, options) = args.points.read(&args.model, &args.client)?;
    let points: Vec<_> = rows.into_iter().collect::<Option<_>>().context("mend the rows named above")?;
    let request = proto::WatchRequest {
        points: points.iter().map(|each| each.point).collect(),
        options: Some(options),
        interval_ms: Some(args.interval.as_millis().try_into().unwrap_or(u32::MAX)),
    };
    args.client.run(async |mut client| {
        let mut updates = client.watch(request).await?.into_inner();
        let mut answers = Answers::of_updates(args.format, points.iter());
        let mut warnings = StandingWarnings::default();
        for _ in 0..args.count.unwrap_or(u64::MAX) {
            let update = updates.message().await?.context("the server ended the stream")?;
            warnings.show(&update.warnings);
            for (point, answer) in points.iter().zip(&update.forecasts) {
                answers.push(Some(update.sequence), point, answer)?;
            }
            answers.flush()?;
        }
        Ok(())
    })
}
