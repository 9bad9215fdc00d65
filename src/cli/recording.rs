//! What `evaluate` and `train` share: reading a recording, a progress bar, and care with output files.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::input::InputArgs;
use crate::derive::{Checks, Deriver, RefusalCounts};
use crate::lab::{Progress, Recording, derive_causally};

/// A recording is held in memory, at about 250 bytes for each observation.
const MAX_OBSERVATIONS: usize = 50_000_000;
/// A file's reports are held until they are sorted, at about as much again.
const MAX_REPORTS_PER_FILE: usize = 20_000_000;

pub(super) fn read(input: &InputArgs, checks: &Checks) -> Result<Recording> {
    let (mut observations, mut refused) = (Vec::new(), RefusalCounts::default());
    for path in &input.files {
        let (mut one_file, mut reports) = (input.clone(), Vec::new());
        one_file.files = vec![path.clone()];
        one_file.read_reports(&|_| {}, &mut |batch| {
            reports.extend(batch);
            let (name, most) = (path.display(), MAX_REPORTS_PER_FILE);
            ensure!(reports.len() <= most, "{name} holds more than {most} reports: split it into several files");
            Ok(())
        })?;
        let mut deriver = Deriver::new(checks.clone());
        derive_causally(&mut reports, &mut deriver, |derived| match derived {
            Ok(observation) => observations.push(observation),
            Err(refusal) => refused.add(refusal),
        });
        deriver.take_warnings().iter().for_each(|warning| eprintln!("warning: {}", warning.message));
        ensure!(observations.len() <= MAX_OBSERVATIONS, "there are more than {MAX_OBSERVATIONS} observations");
    }
    eprintln!("{} accepted, {} refused", observations.len(), refused.total());
    refused.iter().for_each(|(refusal, count)| eprintln!("{count:>9} {refusal}: {}", refusal.meaning()));
    Ok(Recording::new(observations))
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
