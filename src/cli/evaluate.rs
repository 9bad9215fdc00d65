//! `aloft evaluate`: scores every model on a recording.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use foldhash::HashMap;

use super::input::InputArgs;
use super::recording;
use crate::derive::Checks;
use crate::lab::evaluate::{self, Forecasts, Model, Plan, Results, Truth};
use crate::lab::{Recording, USUAL_LEAD_MS, in_words, report};
use crate::model::Parameters;
use crate::products::csv;
use crate::types::time::{duration_ms, parse_duration};
use crate::types::{AircraftId, Observation, Timestamp, Wind};

const MAX_LEADS: usize = 32;

/// Score the models and the paper's baselines on a recording, each forecast from earlier reports only
#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    input: InputArgs,

    /// How far ahead to forecast [default: 30m, or half of a short recording]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    lead: Option<Duration>,

    /// More leads, for the table by lead. Those that the recording is too short for are left out
    #[arg(long, value_name = "DURATION,...", value_parser = parse_duration, value_delimiter = ',')]
    #[arg(default_value = "0,15m,30m,45m,60m,90m,120m")]
    leads: Vec<Duration>,

    /// The models to score [default: all]
    #[arg(long, visible_alias = "model", value_name = "NAME,...", value_delimiter = ',')]
    models: Vec<Model>,

    /// Score at most this many observations, chosen at random [default: 10000, and 3000 in the table by lead]
    #[arg(long, value_name = "COUNT")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=2_000_000))]
    targets: Option<u32>,

    /// Take the parameters from a file that `aloft train` wrote, and tune nothing
    #[arg(long, value_name = "FILE")]
    model_file: Option<PathBuf>,

    /// Keep the service's defaults. Otherwise knn, gka and gka-mlp are tuned on the recording's past
    #[arg(long, conflicts_with = "model_file")]
    no_tuning: bool,

    /// Leave headings uncorrected in every model
    #[arg(long)]
    no_calibration: bool,

    /// Also score against the winds in this table, such as `aloft simulate --truth` writes
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,

    /// Seeds the choice of targets, the tuning and the particles
    #[arg(long, default_value_t = 0)]
    seed: u64,

    /// What to print
    #[arg(long, default_value = "table")]
    format: Format,

    /// Also write a report with plots, as one web page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    /// Also write every forecast, as CSV
    #[arg(long, value_name = "FILE")]
    forecasts: Option<PathBuf>,

    #[command(flatten)]
    checks: Checks,
    #[command(flatten)]
    background: recording::BackgroundArgs,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Format {
    Table,
    Json,
}

pub(super) fn run(args: Args) -> Result<()> {
    let inputs = args.input.files.iter().chain(&args.truth).chain(&args.model_file).chain(&args.background.paths);
    recording::check_outputs(args.html.iter().chain(&args.forecasts), inputs)?;
    let plan = plan(&args)?;
    let recording = recording::read(&args.input, &args.checks, &args.background)?;
    ensure!(
        recording.has_background() || !args.models.contains(&Model::Background),
        "the model `background` needs --background, or a table with background_u_kt and background_v_kt columns"
    );
    let true_winds = args.truth.as_ref().map(|path| read_truth(&args.input, path, &recording)).transpose()?;
    let true_wind = |seen: &Observation| true_winds.as_ref()?.get(&(seen.time, seen.aircraft)).copied().flatten();
    let truth = true_winds.is_some().then_some(&true_wind as Truth);

    let results = evaluate::run(&recording, &plan, truth, &mut recording::progress_bar())?;
    warn(&plan, &results);
    if let Some(path) = &args.html {
        let names: Vec<_> =
            args.input.files.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
        fs::write(path, report::html(&results, &names.join(", "))).with_context(|| cannot_write(path))?;
    }
    if let Some(path) = &args.forecasts {
        write_forecasts(path, &results.forecasts).with_context(|| cannot_write(path))?;
    }
    let printed = match args.format {
        Format::Table => report::text(&results),
        Format::Json => serde_json::to_string_pretty(&results)? + "\n",
    };
    Ok(io::stdout().write_all(printed.as_bytes())?)
}

fn plan(args: &Args) -> Result<Plan> {
    ensure!(args.leads.len() <= MAX_LEADS, "--leads takes at most {MAX_LEADS} durations");
    let loaded = args.model_file.as_deref().map(Parameters::load).transpose()?;
    Ok(Plan {
        models: if args.models.is_empty() { Plan::default().models } else { args.models.clone() },
        lead_ms: args.lead.map(duration_ms),
        other_leads_ms: args.leads.iter().copied().map(duration_ms).collect(),
        max_targets: args.targets.map_or(evaluate::DEFAULT_TARGETS, |count| count as usize),
        max_targets_by_lead: args.targets.map_or(evaluate::DEFAULT_TARGETS_BY_LEAD, |count| count as usize),
        parameters: loaded.or_else(|| args.no_tuning.then(Parameters::default)),
        calibrated: !args.no_calibration,
        seed: args.seed,
    })
}

/// Matches by time and aircraft. Where those have two different winds, neither is taken.
fn read_truth(
    input: &InputArgs,
    path: &Path,
    recording: &Recording,
) -> Result<HashMap<(Timestamp, AircraftId), Option<Wind>>> {
    let (mut table, mut winds) = (input.clone(), HashMap::default());
    table.files = vec![path.to_owned()];
    let observations = recording.observations();
    table.read_reports(&|_| {}, &mut |reports| {
        for report in reports {
            let (Some(time), Some(aircraft), Some(wind)) = (report.time, report.aircraft, report.wind) else {
                continue;
            };
            let is_observed =
                observations.binary_search_by_key(&(time, aircraft), |seen| (seen.time, seen.aircraft)).is_ok();
            if is_observed && wind.speed_kt().is_finite() {
                let known = winds.entry((time, aircraft)).or_insert(Some(wind));
                *known = known.filter(|known| *known == wind);
            }
        }
        Ok(())
    })?;
    let (name, matched, all) = (path.display(), winds.values().flatten().count(), observations.len());
    ensure!(
        matched > 0 || all == 0,
        "{name} has no wind_u_kt and wind_v_kt for the time and aircraft of any observation"
    );
    if matched < all {
        eprintln!("warning: {name} gives the true wind for only {matched} of {all} observations");
    }
    Ok(winds)
}

fn warn(plan: &Plan, results: &Results) {
    let lead_ms = (results.lead_minutes * 60e3).round() as i64;
    if plan.lead_ms.is_none() && lead_ms < USUAL_LEAD_MS {
        eprintln!("warning: the recording is short, so the lead is {}", in_words(lead_ms));
    }
    let Some(parameters) = &plan.parameters else { return };
    let first_cutoff = results.forecasts.trials.first().map(|trial| trial.cutoff());
    if let Some(until) = parameters.trained_until.filter(|&until| Some(until) > first_cutoff) {
        eprintln!("warning: the model file was trained on data until {until}, later than some of these forecasts");
    }
    if parameters.network.is_none() && plan.models.contains(&Model::GkaMlp) {
        eprintln!("warning: there is no trained network, so gka-mlp is gka");
    }
}

fn write_forecasts(path: &Path, Forecasts { trials, columns }: &Forecasts) -> io::Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    let measured = "measured_u_kt,measured_v_kt,true_heading_deg";
    let forecast = "wind_u_kt,wind_v_kt,sigma_kt,as_reported_u_kt,as_reported_v_kt,temperature_k";
    writeln!(out, "time,latitude,longitude,altitude_ft,{measured},lead_minutes,model,{forecast},aircraft")?;
    let cell = |value: Option<f32>| value.map(|value| format!("{value:.3}")).unwrap_or_default();
    for (index, trial) in trials.iter().enumerate() {
        let Observation { time, aircraft, position, measurement } = trial.target;
        let aircraft = csv::field(aircraft.as_str());
        let place = format!("{:.6},{:.6},{}", position.latitude(), position.longitude(), position.altitude_ft);
        let heading_deg = measurement.air().map(|air| air.heading_deg);
        let measured = [Some(measurement.wind.u_kt), Some(measurement.wind.v_kt), heading_deg].map(cell).join(",");
        for column in columns {
            let parts = column.answers[index].map(|answer| {
                let [u_kt, v_kt] = answer.wind.components().map(Some);
                let [reported_u_kt, reported_v_kt] = answer.as_reported.components().map(Some);
                [u_kt, v_kt, answer.sigma_kt, reported_u_kt, reported_v_kt, answer.temperature_k]
            });
            let (forecast, lead_minutes) = (parts.unwrap_or_default().map(cell).join(","), trial.lead_ms as f64 / 60e3);
            let (time, model) = (time.unix_seconds(), column.model.name());
            writeln!(out, "{time:.3},{place},{measured},{lead_minutes},{model},{forecast},{aircraft}")?;
        }
    }
    out.flush()
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
