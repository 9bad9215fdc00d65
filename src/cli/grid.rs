//! `aloft grid`.

use std::collections::BTreeSet;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::ValueEnum;
use tonic::Streaming;

use super::client::ClientArgs;
use super::level::Level;
use super::output::warn;
use super::place::{QnhArgs, Region};
use super::question::{ModelArgs, TIME_HELP};
use super::{destination, wind_table};
use crate::products::grid::{Area, Grid, MAX_POINTS};
use crate::products::grid_files::{Format, GridWriter, Provenance};
use crate::server::grpc::proto;
use crate::types::time::{When, duration_ms, parse_duration};
use crate::types::{Estimate, Forecast, ForecastStatus, Timestamp, Wind};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The edges in degrees, such as 40,0,43,4. Across the date line: -20,170,-10,-170. Around an airport: EHAM,30nm
    #[arg(long, value_name = "SOUTH,WEST,NORTH,EAST", allow_hyphen_values = true)]
    area: Region,

    /// The spacing of the points
    #[arg(long, visible_alias = "step", value_name = "DEGREES", default_value_t = 0.25)]
    step_deg: f64,

    /// Such as FL300,FL340, or 300hPa,250hPa, or 30000,34000 in feet, or heights: 3000msl,500aal
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', required = true)]
    levels: Vec<Level>,

    #[command(flatten)]
    qnh: QnhArgs,

    #[arg(long, help = TIME_HELP)]
    time: Option<When>,

    /// The times of the grid, counted from --time, such as 0,30m,1h
    #[arg(long, value_name = "DURATIONS", value_delimiter = ',', value_parser = parse_duration, default_value = "0")]
    offsets: Vec<Duration>,

    /// Write here, replacing the file only once the grid is whole [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,

    /// What to write [default: by the ending of --out, such as .nc or .grib2, or else csv]
    #[arg(long, value_enum)]
    format: Option<Format>,

    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    client: ClientArgs,
}

fn format_of(path: &Path) -> Option<Format> {
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "grib" | "grb" | "grb2" => Some(Format::Grib2),
        "nc" | "nc3" | "nc4" | "cdf" => Some(Format::Netcdf),
        "json" => Some(Format::Geojson),
        ending => Format::from_str(ending, true).ok(),
    }
}

pub(super) fn run(mut args: Args) -> anyhow::Result<()> {
    let path = destination::named(args.out.as_deref());
    let stated = args.format.or(path.and_then(format_of));
    if let Some(path) = path.filter(|path| stated.is_none() && path.extension().is_some()) {
        warn([format!("{} is written as CSV: the other endings are .nc, .grib2 and .geojson", path.display())]);
    }
    let format = stated.unwrap_or(Format::Csv);
    ensure!(path.is_some() || !format.is_binary() || !io::stdout().is_terminal(), "it is binary: add --out FILE");
    let mut locator = args.model.timing(args.time).locator(&args.client, &args.qnh);
    let area = locator.area(&args.area)?;
    let mut altitudes_ft = locator.altitudes_ft(&args.levels, &args.area.middle())?;
    locator.finish()?;
    if format == Format::Netcdf {
        // Its coordinates have to rise.
        altitudes_ft.sort_by(f64::total_cmp);
        altitudes_ft.dedup();
        args.offsets.sort();
        args.offsets.dedup();
    }
    destination::write_to(args.out.as_deref(), |output| fetch(&args, area, &altitudes_ft, format, output))
}

fn fetch(args: &Args, area: Area, altitudes_ft: &[f64], format: Format, output: &mut dyn Write) -> anyhow::Result<()> {
    let offsets_ms: Vec<_> = args.offsets.iter().copied().map(duration_ms).collect();
    let timing = args.model.timing(args.time);
    let request = proto::GridRequest {
        area: Some(area.into()),
        step_deg: args.step_deg,
        altitudes_ft: altitudes_ft.to_vec(),
        pressures_hpa: Vec::new(),
        time_unix_ms: timing.time_unix_ms,
        whole_minute: format == Format::Grib2 && timing.time_unix_ms.is_none(),
        offsets_ms: offsets_ms.clone(),
        options: Some(timing.options),
    };
    args.client.run(async |mut client| {
        let mut chunks = client.grid(request).await?.into_inner();
        let first = next(&mut chunks).await?;
        let start = Timestamp::default().plus_ms(first.time_unix_ms - offsets_ms[0]);
        let times = offsets_ms.iter().map(|&offset_ms| start.plus_ms(offset_ms)).collect();
        let grid = Grid::new(area, args.step_deg, altitudes_ft.to_vec(), times, MAX_POINTS)?;
        warn(first.warnings.iter().chain(&format.caveats(&grid)));

        let data_time = first.newest_time_unix_ms.and_then(Timestamp::from_unix_ms);
        let provenance = Provenance { data_time, warnings: first.warnings.clone() };
        let mut writer = GridWriter::start(output, format, &grid, provenance)?;
        let mut forecasts = Vec::from_iter(unpack(&first));
        let (mut has_wind, mut reasons) = (false, BTreeSet::new());
        for layer in grid.layers() {
            while forecasts.len() < grid.points_per_layer() {
                forecasts.extend(unpack(&next(&mut chunks).await?));
            }
            ensure!(forecasts.len() == grid.points_per_layer(), "the server's grid is not the one asked for");
            has_wind |= forecasts.iter().any(|forecast| forecast.estimate.is_some());
            reasons.extend(forecasts.iter().filter_map(|forecast| forecast.no_data_reason));
            writer.write_layer(layer, &std::mem::take(&mut forecasts))?;
        }
        writer.finish()?;
        if !has_wind {
            let why = reasons.first().map(|&reason| format!(": {}", wind_table::meaning(reason)));
            warn([format!("there are no data for any point of the grid{}", why.unwrap_or_default())]);
        }
        Ok(())
    })
}

async fn next(chunks: &mut Streaming<proto::GridResponse>) -> anyhow::Result<proto::GridResponse> {
    chunks.message().await?.context("the server ended the grid early")
}

fn unpack(chunk: &proto::GridResponse) -> impl Iterator<Item = Forecast> {
    chunk.status.iter().enumerate().map(|(index, &status)| {
        let value = |column: &[f32]| column.get(index).copied().filter(|value| !value.is_nan());
        let run_unix_ms = chunk.background_run_unix_ms.get(index).copied().filter(|&unix_ms| unix_ms != 0);
        let estimate = || {
            Some(Estimate {
                anisotropy: [0.0; 2],
                wind: Wind { u_kt: value(&chunk.wind_u_kt)?, v_kt: value(&chunk.wind_v_kt)? },
                sigma_kt: value(&chunk.sigma_kt)?,
                temperature_k: value(&chunk.temperature_k),
                data_age_s: value(&chunk.data_age_s)?,
                aircraft_count: *chunk.aircraft_count.get(index)?,
                data_distance_km: value(&chunk.data_distance_km),
                background_run: run_unix_ms.and_then(Timestamp::from_unix_ms),
                aircraft_share: value(&chunk.aircraft_share).unwrap_or(1.0),
            })
        };
        let is_ok = status == i32::from(proto::ForecastStatus::Ok);
        let status = if is_ok { ForecastStatus::Ok } else { ForecastStatus::LowConfidence };
        let reason = chunk.no_data_reason.get(index).and_then(|&reason| proto::NoDataReason::try_from(reason).ok());
        match estimate() {
            Some(estimate) => Forecast { status, estimate: Some(estimate), no_data_reason: None },
            None => reason.and_then(proto::NoDataReason::reason).map_or(Forecast::NO_DATA, Forecast::none),
        }
    })
}
