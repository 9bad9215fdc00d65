//! From files to a [`Background`], in three stages.
//!
//! Each file is listed once, without unpacking anything (`inventory`). From the lists of all files, a plan says which
//! layers to keep (`plan`). Only those that are not in memory yet are then unpacked (`layers`). So the result depends
//! on which files there are, and not on the order in which they came.

mod allocation;
mod completeness;
#[cfg(feature = "internals")]
pub(crate) mod fuzz;
mod inventory;
mod layers;
mod plan;
mod surface;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{bail, ensure};

use self::inventory::{Entry, Inventory};
use self::layers::Layers;
use self::plan::Planner;
use super::grib::ReadError;
use super::{Background, Options};
use crate::files::{RETRY_TIME, Scope, Stamp, Watcher};

const SCOPE: Scope = Scope { subfolder_depth: 6, foreign_endings: &[".txt", ".md", ".log"] };

/// A file that was rewritten in place with fewer fields is taken as whole only after this long.
const REWRITE_TIME: Duration = Duration::from_mins(10);

/// The lists of all files together, of which each entry takes about 200 bytes.
const MAX_ENTRIES: usize = 500_000;

const MAX_PROBLEMS: usize = 10;

/// What the files give at one moment.
#[derive(Clone, Debug, Default)]
pub(crate) struct Loaded {
    pub background: Background,
    /// What needs an operator, in sentences.
    pub problems: Vec<String>,
    /// What is left out as the settings ask.
    pub notes: Vec<String>,
}

/// Follows some files and folders.
pub(crate) struct Loader {
    watcher: Watcher,
    delay: Duration,
    planner: Planner,
    files: BTreeMap<PathBuf, Tracked>,
    listing_problems: Vec<String>,
    layers: Layers,
}

#[derive(Default)]
struct Tracked {
    /// As of the last reading.
    read: Option<Stamp>,
    /// Until the watcher has been told.
    read_again_after: Option<Duration>,
    /// Its fields as they were last loaded. They stay while the file is half written or damaged.
    accepted: Vec<Entry>,
    /// Its fields as just listed, which have yet to be unpacked.
    candidate: Option<Vec<Entry>>,
    fault: Option<ReadError>,
}

impl Background {
    /// Reads files and folders once, and keeps runs of any age. Also gives what the user should be warned of.
    pub fn load(paths: &[PathBuf], options: &Options) -> anyhow::Result<(Self, Vec<String>)> {
        let (_, Loaded { background, problems, notes }) = Loader::open(paths, options, None)?;
        let warnings = [problems, notes].concat();
        ensure!(!background.is_empty(), "no weather model can be used: {}", or_no_files(&warnings));
        Ok((background, warnings))
    }
}

fn or_no_files(reasons: &[String]) -> String {
    if reasons.is_empty() { "there are no files".into() } else { reasons.join("; ") }
}

impl Loader {
    /// With a `history`, steps that are older than the newest run by more than that are left out.
    ///
    /// Fails for a path that does not exist, and when the files that are named are of kinds that can never be used.
    pub fn open(paths: &[PathBuf], options: &Options, history: Option<Duration>) -> anyhow::Result<(Self, Loaded)> {
        for path in paths {
            if let Err(error) = path.metadata() {
                bail!("cannot read the weather model at {}: {error}", path.display());
            }
        }
        let mut loader = Self {
            watcher: Watcher::new(paths.into(), SCOPE),
            delay: options.delay,
            planner: Planner::new(options, history),
            files: BTreeMap::new(),
            listing_problems: Vec::new(),
            layers: Layers::default(),
        };
        // Two looks, as a file is read once it is seen unchanged.
        loader.look();
        loader.look();
        let loaded = loader.build();
        let is_refused = |path| loader.files.get(path).is_some_and(Tracked::is_of_no_use_alone);
        ensure!(!(loaded.background.is_empty() && paths.iter().any(is_refused)), "{}", loaded.problems.join("; "));
        Ok((loader, loaded))
    }

    /// Looks at the files again. `None` if nothing has changed.
    ///
    /// A new, changed or removed file counts only when two calls in a row find it the same.
    pub fn refresh(&mut self) -> Option<Loaded> {
        self.look().then(|| self.build())
    }

    fn look(&mut self) -> bool {
        let look = self.watcher.look(Instant::now());
        let faults = look.faults.iter().map(|(path, fault)| format!("{} cannot be read: {fault}", path.display()));
        let listing_problems: Vec<_> = faults.collect();
        let mut has_changed = listing_problems != self.listing_problems;
        self.listing_problems = listing_problems;
        for path in &look.removed {
            has_changed |= self.files.remove(path).is_some();
        }
        let mut entries: usize = self.files.values().map(|file| file.accepted.len()).sum();
        for unread in look.unread.iter().filter(|unread| unread.is_settled()) {
            self.watcher.mark_read(&unread.path, unread.stamp);
            let file = self.files.entry(unread.path.clone()).or_default();
            file.list(&unread.path, unread.stamp, MAX_ENTRIES.saturating_sub(entries));
            entries += file.candidate.as_ref().map_or(0, Vec::len);
            has_changed = true;
        }
        has_changed
    }

    fn build(&mut self) -> Loaded {
        let paths: Vec<PathBuf> = self.files.keys().cloned().collect();
        // Damage may show only in unpacking. Each round rules out the files that had any.
        let (plan, runs) = loop {
            let lists = self.files.values().map(|file| file.candidate.as_deref().unwrap_or(&file.accepted));
            let plan = self.planner.plan(lists);
            match self.layers.runs(&plan, |file| File::open(&paths[file])) {
                Ok(runs) => break (plan, runs),
                Err(faults) => {
                    for (file, fault) in faults {
                        self.files.entry(paths[file].clone()).or_default().rule_out(fault);
                    }
                }
            }
        };
        for (path, file) in &mut self.files {
            if let Some(pause) = file.read_again_after.take() {
                self.watcher.read_again_at(path, Instant::now() + pause);
            }
            if let Some(entries) = file.candidate.take() {
                file.accepted = entries;
            }
        }
        let faults = self.files.iter().filter_map(|(path, file)| Some((path.display(), file.fault.as_ref()?)));
        let faults = faults.map(|(path, fault)| format!("{path} {fault}"));
        let mut problems: Vec<_> = self.listing_problems.iter().cloned().chain(faults).chain(plan.problems).collect();
        if problems.len() > MAX_PROBLEMS {
            let more = problems.split_off(MAX_PROBLEMS - 1).len();
            problems.push(format!("there are {more} more problems with the weather model's files"));
        }
        Loaded { background: Background::of(runs, self.delay), problems, notes: plan.notes }
    }
}

impl Tracked {
    fn list(&mut self, path: &Path, stamp: Stamp, max_entries: usize) {
        let is_rewritten = self.read.replace(stamp).is_some_and(|before| before != stamp && before.is_same_file(stamp));
        match File::open(path).map_err(ReadError::Io).and_then(|file| Inventory::of(file, max_entries)) {
            Ok(inventory) if is_rewritten && self.is_more_than(&inventory.entries) => {
                self.fault = Some(ReadError::CutShort);
                self.read_again_after = Some(REWRITE_TIME);
            }
            Ok(Inventory { entries, warning }) => {
                self.candidate = Some(entries);
                self.fault = warning.map(ReadError::Refused);
            }
            Err(fault) => self.note(fault),
        }
    }

    fn is_of_no_use_alone(&self) -> bool {
        let is_only_surface = !self.accepted.is_empty() && self.accepted.iter().all(Entry::is_at_surface);
        is_only_surface || matches!(self.fault, Some(ReadError::Refused(_)))
    }

    /// A writer that pauses between two messages leaves a file that only this tells from a whole one.
    fn is_more_than(&self, entries: &[Entry]) -> bool {
        let grid = |entries: &[Entry]| entries.first().map(|entry| entry.grid);
        entries.len() < self.accepted.len() && grid(entries) == grid(&self.accepted)
    }

    fn rule_out(&mut self, fault: ReadError) {
        if self.candidate.take().is_none() {
            self.accepted.clear();
        }
        self.note(fault);
    }

    fn note(&mut self, fault: ReadError) {
        if matches!(fault, ReadError::Io(_)) {
            self.read_again_after = Some(RETRY_TIME);
        }
        self.fault = Some(fault);
    }
}
