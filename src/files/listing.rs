//! Which files there are under some paths, and whether one has changed.

use std::collections::BTreeMap;
use std::fs::Metadata;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// Names in all folders together, whether they are used or not.
const MAX_NAMES: usize = 100_000;

/// What programs call a file until it is whole.
const UNFINISHED: [&str; 6] = [".tmp", ".part", ".partial", ".filepart", ".crdownload", "~"];
/// What services publish beside their files.
const COMPANIONS: [&str; 5] = [".lock", ".idx", ".index", ".md5", ".sha256"];

/// Where one kind of data is looked for.
#[derive(Clone, Copy)]
pub(crate) struct Scope {
    /// How many levels of subfolders are searched. With none, subfolders are left out without a word.
    pub subfolder_depth: usize,
    /// Endings of names that never hold this kind, though they may hold another.
    pub foreign_endings: &'static [&'static str],
}

/// It differs once a file has been written to, replaced or made readable.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Stamp {
    pub(super) bytes: u64,
    pub(super) modified: Option<SystemTime>,
    /// `None` where the system has none.
    pub(super) inode: Option<u64>,
    inode_changed: Option<SystemTime>,
}

impl Stamp {
    pub(super) fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        let (inode, inode_changed) = {
            use std::os::unix::fs::MetadataExt;
            let seconds = Duration::from_secs(metadata.ctime().unsigned_abs());
            let since_epoch = seconds.saturating_add(Duration::from_nanos(metadata.ctime_nsec().unsigned_abs()));
            (Some(metadata.ino()), SystemTime::UNIX_EPOCH.checked_add(since_epoch))
        };
        #[cfg(not(unix))]
        let (inode, inode_changed) = (None, None);
        Self { bytes: metadata.len(), modified: metadata.modified().ok(), inode, inode_changed }
    }

    /// `false` if another file was renamed into its place.
    pub fn is_same_file(self, other: Self) -> bool {
        self.inode == other.inode
    }

    /// Whether it was renamed, or given its times, after it was last written to. That is how whole files are delivered.
    pub(super) fn was_delivered(self) -> bool {
        self.inode_changed > self.modified
    }

    /// Since it was last written to.
    pub(super) fn age(self) -> Duration {
        self.modified.and_then(|modified| modified.elapsed().ok()).unwrap_or_default()
    }
}

pub(super) struct Listing {
    pub files: BTreeMap<PathBuf, Stamp>,
    /// What could not be listed, and why.
    pub faults: BTreeMap<PathBuf, String>,
    scope: Scope,
    names: usize,
}

impl Listing {
    pub fn of(paths: &[PathBuf], scope: Scope) -> Self {
        let mut listing = Self { files: BTreeMap::new(), faults: BTreeMap::new(), scope, names: 0 };
        paths.iter().for_each(|path| listing.visit(path, 0));
        listing
    }

    /// Whether a file could be there and yet not be listed.
    pub fn hides(&self, path: &Path) -> bool {
        path.ancestors().any(|ancestor| self.faults.contains_key(ancestor))
    }

    fn visit(&mut self, path: &Path, depth: usize) {
        match self.try_visit(path, depth) {
            Ok(()) => {}
            // It was removed while the folder was being listed.
            Err(error) if depth > 0 && error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => {}
            Err(error) => _ = self.faults.insert(path.into(), error.to_string()),
        }
    }

    fn try_visit(&mut self, path: &Path, depth: usize) -> io::Result<()> {
        let metadata = path.metadata()?;
        if metadata.is_file() {
            self.files.insert(path.into(), Stamp::of(&metadata));
            return Ok(());
        }
        if !metadata.is_dir() {
            return Err(io::Error::other("it is neither a file nor a folder"));
        }
        match self.scope.subfolder_depth {
            0 if depth > 0 => return Ok(()),
            deepest if depth > deepest => return Err(io::Error::other(format!("it is over {deepest} folders deep"))),
            _ => {}
        }
        for entry in path.read_dir()? {
            self.names += 1;
            if self.names > MAX_NAMES {
                return Err(io::Error::other(format!("there are over {MAX_NAMES} files: remove the old ones")));
            }
            let entry = entry?;
            if !self.ignores(&entry.file_name().to_string_lossy().to_ascii_lowercase()) {
                self.visit(&entry.path(), depth + 1);
            }
        }
        Ok(())
    }

    fn ignores(&self, name: &str) -> bool {
        let mut endings = UNFINISHED.iter().chain(&COMPANIONS).chain(self.scope.foreign_endings);
        name.starts_with('.') || name == "lost+found" || endings.any(|ending| name.ends_with(ending))
    }
}
