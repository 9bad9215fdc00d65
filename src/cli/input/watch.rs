//! Reads the files in folders, and then whatever arrives in them.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use super::tally::Tally;
use super::{InputArgs, hand_over, name_of, say};
use crate::decode::Decoded;
use crate::files::{Follower, LOOK_INTERVAL, Reading};
use crate::types::Report;

type Sink<'a> = &'a mut dyn FnMut(Vec<Report>) -> Result<()>;

pub(in crate::cli) struct WatchedFolders(Vec<Folder>);

struct Folder {
    follower: Follower,
    /// Why it could not be listed at the last look.
    fault: Option<String>,
}

impl InputArgs {
    /// Takes [`Self::files`] as folders.
    pub fn watch(&self) -> Result<WatchedFolders> {
        ensure!(self.start.is_none(), "--start is the time of one file, so it does not go with --watch");
        let mut folders = Vec::new();
        for path in &self.files {
            // One source for all its files, so that the source can be judged and calibrated.
            let options = self.options(&name_of_folder(path)?);
            folders.push(Folder { follower: Follower::new(path.clone(), options), fault: None });
        }
        Ok(WatchedFolders(folders))
    }
}

impl WatchedFolders {
    /// Goes on until `sink` fails. A file or a folder that cannot be used is reported, and the others are still read.
    pub fn follow(mut self, sink: Sink<'_>) -> Result<()> {
        loop {
            self.0.iter_mut().try_for_each(|folder| folder.read_news(sink))?;
            std::thread::sleep(LOOK_INTERVAL);
        }
    }
}

impl Folder {
    fn read_news(&mut self, sink: Sink<'_>) -> Result<()> {
        let due = self.follower.look(Instant::now());
        let earlier = std::mem::replace(&mut self.fault, due.as_ref().err().map(ToString::to_string));
        if let Some(fault) = self.fault.as_ref().filter(|_| self.fault != earlier) {
            say(format_args!("error: {fault}; trying again"));
        }
        let Ok(due) = due else { return Ok(()) };
        due.complaints.iter().for_each(|complaint| say(format_args!("error: {complaint}")));
        for file in due.files {
            let mut reading = self.follower.open(file, Instant::now());
            read(&mut reading, sink)?;
            self.follower.commit(reading);
        }
        Ok(())
    }
}

fn read(reading: &mut Reading, sink: Sink<'_>) -> Result<()> {
    let name = name_of(reading.path());
    let (mut decoded, mut tally) = (Decoded::default(), Tally::new(name.clone()));
    let (mut reports, mut fault) = (0, None);
    while !reading.is_done() {
        fault = reading.advance(&mut decoded);
        tally.absorb(&mut decoded);
        reports += hand_over(&mut decoded, reading.is_done(), sink)?;
    }
    if reports > 0 || reading.has_ended_empty() {
        tally.summarise(reading.kind(), reports);
    }
    match fault.or_else(|| reading.has_ended_empty().then(|| tally.why_nothing(reading.kind()))) {
        Some(fault) => say(format_args!("error: {name}: {fault}")),
        None => tally.tell_advice(),
    }
    Ok(())
}

fn name_of_folder(path: &Path) -> Result<String> {
    let whole = path.canonicalize().with_context(|| format!("cannot watch {}", path.display()))?;
    ensure!(whole.is_dir(), "--watch takes folders, and {} is not one", path.display());
    Ok(whole.file_name().unwrap_or_default().to_string_lossy().into_owned())
}
