//! Follows a folder of aircraft reports: which files to read now, and how far each has been read.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::bail;

use super::listing::Scope;
use super::reading::{Progress, Reading};
use super::watcher::{Unread, Watcher};
use crate::decode::{FileDecoder, Options};

pub(crate) const LOOK_INTERVAL: Duration = Duration::from_secs(1);

/// A subfolder is where people put the files that they are done with.
const SCOPE: Scope = Scope { subfolder_depth: 0, foreign_endings: &[".temp"] };

/// A file that never settles is read at every this many looks, until it is known to be a log.
pub(super) const RESTLESS_LOOKS: u32 = 10;

/// Further files that grow have their decoders made anew at each reading, which costs only time.
pub(super) const MAX_OPEN_DECODERS: usize = 64;

pub(crate) struct Follower {
    path: PathBuf,
    options: Options,
    watcher: Watcher,
    progress: BTreeMap<PathBuf, Progress>,
    /// Of the files that may grow. Each stands at its file's bookmark.
    decoders: BTreeMap<PathBuf, FileDecoder>,
    listing_faults: BTreeMap<PathBuf, String>,
}

pub(crate) struct Due {
    /// The oldest first.
    pub files: Vec<Unread>,
    /// About names that are no readable file. Each is given once.
    pub complaints: Vec<String>,
}

impl Follower {
    pub fn new(path: PathBuf, options: Options) -> Self {
        Self {
            watcher: Watcher::new(vec![path.clone()], SCOPE),
            path,
            options,
            progress: BTreeMap::new(),
            decoders: BTreeMap::new(),
            listing_faults: BTreeMap::new(),
        }
    }

    /// Fails while the folder cannot be listed, and forgets nothing meanwhile.
    pub fn look(&mut self, now: Instant) -> anyhow::Result<Due> {
        let look = self.watcher.look(now);
        self.follow_renames(&look.unread);
        for path in &look.removed {
            self.progress.remove(path);
            self.decoders.remove(path);
        }
        if let Some(fault) = look.faults.get(&self.path) {
            bail!("cannot list {}: {fault}", self.path.display());
        }
        let new_faults = look.faults.iter().filter(|&(path, fault)| self.listing_faults.get(path) != Some(fault));
        let complaints = new_faults.map(|(path, fault)| format!("{}: {fault}", path.display())).collect();
        self.listing_faults = look.faults;
        Ok(Due { files: look.unread.into_iter().filter(|file| self.is_due(file)).collect(), complaints })
    }

    /// A reading that is dropped and not [committed](Self::commit) counts for nothing, and its file stays due.
    pub fn open(&mut self, file: Unread, now: Instant) -> Reading {
        let (earlier, decoder) = (self.progress.get(&file.path).cloned(), self.decoders.remove(&file.path));
        Reading::new(file, earlier, decoder, self.options.clone(), now)
    }

    /// Call it once the reports of a finished reading are in safe hands.
    pub fn commit(&mut self, reading: Reading) {
        self.watcher.mark_read(reading.path(), reading.seen());
        let (path, progress, decoder) = reading.into_parts();
        if let Some(time) = progress.read_again_at() {
            self.watcher.read_again_at(&path, time);
        }
        if let Some(decoder) = decoder.filter(|_| self.decoders.len() < MAX_OPEN_DECODERS) {
            self.decoders.insert(path.clone(), decoder);
        }
        self.progress.insert(path, progress);
    }

    fn is_due(&self, file: &Unread) -> bool {
        let can_jump = self.progress.get(&file.path).is_some_and(|progress| progress.can_jump(file.stamp));
        let is_cheap = can_jump && self.decoders.contains_key(&file.path);
        file.stamp.bytes > 0 && (file.is_settled() || is_cheap || file.restless_looks.is_multiple_of(RESTLESS_LOOKS))
    }

    /// A log that is rotated keeps its bookmark under its new name.
    fn follow_renames(&mut self, unread: &[Unread]) {
        let names: HashMap<u64, &Path> =
            unread.iter().filter_map(|file| Some((file.stamp.inode?, file.path.as_path()))).collect();
        let new_name = |path: &Path, progress: &Progress| {
            let name = names.get(&progress.stamp.inode?)?;
            let has_left = self.watcher.stamp(path).is_none_or(|stamp| !stamp.is_same_file(progress.stamp));
            has_left.then(|| (path.to_owned(), name.to_path_buf()))
        };
        let renames: Vec<_> = self.progress.iter().filter_map(|(path, progress)| new_name(path, progress)).collect();
        // All are taken out before any is put back, as one may take another's name.
        let take = |(old, new)| Some((new, self.progress.remove(&old)?, self.decoders.remove(&old)));
        let moved: Vec<(PathBuf, _, _)> = renames.into_iter().filter_map(take).collect();
        for (path, progress, decoder) in moved {
            self.decoders.remove(&path);
            self.decoders.extend(decoder.map(|decoder| (path.clone(), decoder)));
            self.progress.insert(path, progress);
        }
    }
}
