//! `aloft background`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::ensure;
use indicatif::HumanBytes;

use crate::background::{Loader, Options, RunSummary};
use crate::types::atmosphere::pressure_altitude_ft;
use crate::types::time::HOUR_MS;

#[derive(clap::Args)]
pub(super) struct Args {
    /// GRIB files, or folders of them. They are read together, as `aloft serve --background` reads them
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    options: Options,
}

/// Fails if a server would report a problem, so a script can check a download with it.
pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (_, loaded) = Loader::open(&args.paths, &args.options, None)?;
    let mut blocks: Vec<Vec<(&str, String)>> = loaded.background.summaries().map(|run| lines(&run)).collect();
    blocks.push(loaded.notes.iter().map(|note| ("note", note.clone())).collect());
    let mut out = io::stdout().lock();
    for (index, block) in blocks.iter().filter(|block| !block.is_empty()).enumerate() {
        if index > 0 {
            writeln!(out)?;
        }
        block.iter().try_for_each(|(label, text)| writeln!(out, "{label:<13}{text}"))?;
    }
    ensure!(loaded.problems.is_empty(), "{}", loaded.problems.join("\n       "));
    ensure!(!loaded.background.is_empty(), "there is no run to use");
    Ok(())
}

fn lines(run: &RunSummary) -> Vec<(&'static str, String)> {
    let leads_hours = run.times.iter().map(|time| time.ms_since(run.reference) as f64 / HOUR_MS as f64);
    let (first, last) = (run.times[0], run.times[run.times.len() - 1]);
    vec![
        ("run", run.reference.to_string()),
        ("valid", if first == last { first.to_string() } else { format!("{first} to {last}") }),
        ("steps", format!("{} h", listed(leads_hours))),
        ("grid", run.grid.clone()),
        ("area", run.extent.clone()),
        ("wind", levels(&run.wind_levels_hpa)),
        ("temperature", levels(&run.temperature_levels_hpa)),
        ("surface", if run.surface.is_empty() { "none".into() } else { run.surface.join(", ") }),
        ("memory", HumanBytes(run.memory_bytes as u64).to_string()),
    ]
}

fn levels(levels_hpa: &[f64]) -> String {
    let (Some(lowest), Some(highest)) = (levels_hpa.first(), levels_hpa.last()) else { return "none".into() };
    let [bottom, top] = [lowest, highest].map(|level_hpa| (pressure_altitude_ft(level_hpa * 100.0) / 100.0).max(0.0));
    format!("{} hPa (FL{bottom:03.0} to FL{top:03.0})", listed(levels_hpa.iter().copied()))
}

fn listed(numbers: impl Iterator<Item = f64>) -> String {
    numbers.map(|number| ((number * 100.0).round() / 100.0).to_string()).collect::<Vec<_>>().join(", ")
}
