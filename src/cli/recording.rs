//! What `evaluate` and `train` share: reading a recording, a progress bar, and care with output files.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::input::InputArgs;
use crate::background::{self, Background};
use crate::derive::{Checks, Deriver, RefusalCounts};
use crate::lab::{Progress, RecordedBackground, Recording, TabledWinds, derive_causally};

/// A recording is held in memory, at about 250 bytes for each observation.
const MAX_OBSERVATIONS: usize = 50_000_000;
/// A file's reports are held until they are sorted, at about as much again.
const MAX_REPORTS_PER_FILE: usize = 20_000_000;

/// The weather model beside a recording.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Weather model")]
pub(super) struct BackgroundArgs {
    /// A weather model's forecast in GRIB, or a folder of them (repeatable) [default: a table's background_u_kt and
    /// background_v_kt columns, if it has them]
    #[arg(long = "background", value_name = "PATH")]
    pub paths: Vec<PathBuf>,

    /// Use no weather model, even if a table gives one
    #[arg(long, conflicts_with = "paths")]
    no_background: bool,

    #[command(flatten)]
    options: background::Options,
}

pub(super) fn read(input: &InputArgs, checks: &Checks, background: &BackgroundArgs) -> Result<Recording> {
    let runs = (!background.paths.is_empty()).then(|| Background::load(&background.paths, &background.options));
    let runs = runs.transpose()?;
    let (recording, tabled) = read_files(input, checks)?;
    let all = recording.observations().len();
    let recorded = match runs {
        Some((runs, warnings)) => {
            warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            if !tabled.is_empty() {
                eprintln!("warning: --background is used, and not the table's background columns");
            }
            Some(RecordedBackground::Runs(runs))
        }
        None if background.no_background || tabled.is_empty() => None,
        None => Some(tabled.into()),
    };
    let covered = recorded.as_ref().map_or(all, |recorded| recorded.covered(&recording));
    if covered < all {
        ensure!(
            covered > 0,
            "no run of the weather model covers any observation, and was known by then: see `aloft background`"
        );
        eprintln!("warning: the weather model covers only {covered} of {all} observations");
    }
    Ok(recording.with_background(recorded))
}

/// Also gives the weather model's winds that tables have beside their own.
fn read_files(input: &InputArgs, checks: &Checks) -> Result<(Recording, TabledWinds)> {
    let mut tabled = TabledWinds::default();
    let (mut observations, mut refused) = (Vec::new(), RefusalCounts::default());
    input.read_whole_files(MAX_REPORTS_PER_FILE, &mut |mut reports| {
        reports.iter().for_each(|report| tabled.add(report));
        let mut deriver = Deriver::new(checks.clone());
        derive_causally(&mut reports, &mut deriver, |derived| match derived {
            Ok(observation) => observations.push(observation),
            Err(refusal) => refused.add(refusal),
        });
        deriver.take_warnings().iter().for_each(|warning| eprintln!("warning: {}", warning.message));
        ensure!(observations.len() <= MAX_OBSERVATIONS, "there are more than {MAX_OBSERVATIONS} observations");
        Ok(())
    })?;
    eprintln!("{} accepted, {} refused", observations.len(), refused.total());
    refused.iter().for_each(|(refusal, count)| eprintln!("{count:>9} {refusal}: {}", refusal.meaning()));
    Ok((Recording::new(observations), tabled))
}

/// Draws on standard error if that is a terminal, and clears itself when dropped.
pub(super) fn progress_bar() -> impl FnMut(Progress) {
    let style = ProgressStyle::with_template("{msg:12} {wide_bar} {percent:>3} %  {elapsed}");
    let bar =
        ProgressBar::new(1).with_style(style.expect("the template is valid")).with_finish(ProgressFinish::AndClear);
    move |Progress { stage, done, total }| {
        bar.set_message(stage.to_owned());
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    }
}

/// Finds a slip in an output's name before the work, not after it, and before an input is overwritten.
pub(super) fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let mut taken: Vec<PathBuf> = inputs.into_iter().filter_map(|path| fs::canonicalize(path).ok()).collect();
    for path in outputs {
        let name = path.display();
        ensure!(path != Path::new("-"), "an output needs the name of a file, not -");
        ensure!(!path.is_dir(), "cannot write {name}: it is a folder");
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let (Ok(folder), Some(file_name)) = (fs::canonicalize(folder), path.file_name()) else {
            bail!("cannot write {name}: there is no folder {}", folder.display());
        };
        let whole = fs::canonicalize(path).unwrap_or_else(|_| folder.join(file_name));
        ensure!(!taken.contains(&whole), "cannot write {name}: this command also uses it for something else");
        taken.push(whole);
    }
    Ok(())
}

/// Reads a file with the default flags, and gives its recording without and with a table's weather model.
#[cfg(feature = "internals")]
pub(crate) fn read_plainly(path: &Path) -> Result<(Recording, Option<Recording>)> {
    #[derive(clap::Parser)]
    struct Plain {
        #[command(flatten)]
        input: InputArgs,
    }
    let plain: Plain = clap::Parser::try_parse_from([Path::new("aloft"), path])?;
    let (alone, tabled) = read_files(&plain.input, &Checks::default())?;
    let background = (!tabled.is_empty()).then(|| tabled.into());
    let blended =
        background.map(|background| Recording::new(alone.observations().to_vec()).with_background(Some(background)));
    Ok((alone, blended))
}
