//! Tells which files under some paths are new, changed or gone.
//!
//! It looks again and again, and does not ask the system for events, which network file systems do not give.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::listing::{Listing, Scope, Stamp};

/// A file that the system fails to read is tried again after this long, changed or not.
pub(crate) const RETRY_TIME: Duration = Duration::from_secs(30);

pub(crate) struct Watcher {
    paths: Vec<PathBuf>,
    scope: Scope,
    files: BTreeMap<PathBuf, Watched>,
}

#[derive(Default)]
struct Watched {
    /// As of the last look. `None` if it was gone.
    seen: Option<Stamp>,
    restless_looks: u32,
    /// As of the last reading.
    read: Option<Stamp>,
    read_again_at: Option<Instant>,
}

pub(crate) struct Look {
    /// The oldest first. Each is given at every look, until it is [marked as read](Watcher::mark_read).
    pub unread: Vec<Unread>,
    /// Files that two looks in a row have not found.
    pub removed: Vec<PathBuf>,
    /// What could not be listed, and why.
    pub faults: BTreeMap<PathBuf, String>,
}

pub(crate) struct Unread {
    pub path: PathBuf,
    pub stamp: Stamp,
    /// How many looks in a row have found it changed.
    pub(super) restless_looks: u32,
}

impl Unread {
    /// Whether it is as the look before found it.
    pub fn is_settled(&self) -> bool {
        self.restless_looks == 0
    }
}

impl Watcher {
    pub fn new(paths: Vec<PathBuf>, scope: Scope) -> Self {
        Self { paths, scope, files: BTreeMap::new() }
    }

    pub fn look(&mut self, now: Instant) -> Look {
        let listing = Listing::of(&self.paths, self.scope);
        // What is in a folder that cannot be listed may well still be there.
        let is_gone = |path: &Path| !listing.files.contains_key(path) && !listing.hides(path);
        let removed = self.files.extract_if(.., |path, file| is_gone(path) && file.seen.take().is_none());
        let removed = removed.map(|(path, _)| path).collect();
        let mut unread = Vec::new();
        for (path, stamp) in listing.files {
            let file = self.files.entry(path.clone()).or_default();
            let is_unchanged = file.seen.replace(stamp) == Some(stamp);
            file.restless_looks = if is_unchanged { 0 } else { file.restless_looks.saturating_add(1) };
            if file.read != Some(stamp) || file.read_again_at.is_some_and(|time| time <= now) {
                unread.push(Unread { path, stamp, restless_looks: file.restless_looks });
            }
        }
        unread.sort_by_key(|file| file.stamp.modified);
        Look { unread, removed, faults: listing.faults }
    }

    /// The file is not given again while it has this stamp.
    pub fn mark_read(&mut self, path: &Path, stamp: Stamp) {
        if let Some(file) = self.files.get_mut(path) {
            file.read = Some(stamp);
            file.read_again_at = None;
        }
    }

    /// The file is given again from this time on, changed or not.
    pub fn read_again_at(&mut self, path: &Path, time: Instant) {
        if let Some(file) = self.files.get_mut(path) {
            file.read_again_at = Some(time);
        }
    }

    /// What the last look found under this name.
    pub(super) fn stamp(&self, path: &Path) -> Option<Stamp> {
        self.files.get(path)?.seen
    }
}
