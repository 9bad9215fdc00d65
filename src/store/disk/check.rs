//! Verifies a data folder without changing it.

use std::path::Path;

use rayon::prelude::*;

use super::error::During;
use super::sidecar::Contents;
use super::{Folder, LogFile, Sidecar, StoreError, scan};

#[derive(Debug, Default)]
pub(crate) struct Verdict {
    pub files: usize,
    pub observations: u64,
    /// One sentence for each file that has lost something.
    pub damage: Vec<String>,
    /// The same for files whose end is unfinished. That is normal while a server writes, and after a crash.
    pub torn: Vec<String>,
}

pub(crate) fn check(path: &Path) -> Result<Verdict, StoreError> {
    let folder = Folder::at(path);
    std::fs::read_dir(folder.logs()).during("find a store's log at", &folder.logs())?;
    folder.refuse_newer_format()?;
    let files: Vec<_> = folder.hours()?.into_par_iter().map(|hour| scan(&folder, hour, |_| ())).collect();
    let mut verdict = Verdict::default();
    for file in files {
        verdict.files += 1;
        match file {
            Ok(file) => {
                verdict.observations += file.records;
                verdict.damage.extend(file.describe_damage());
                verdict.torn.extend(file.describe_torn_end());
            }
            Err(error) => verdict.damage.push(error.to_string()),
        }
    }
    for sidecar in Sidecar::ALL {
        if matches!(sidecar.contents(&folder)?, Contents::Damaged) {
            verdict.damage.push(format!("{}: fails its checksum", sidecar.path(&folder).display()));
        }
    }
    Ok(verdict)
}

impl LogFile {
    pub fn describe_damage(&self) -> Option<String> {
        let places: Vec<_> = self.damage.iter().map(|range| format!("{} to {}", range.start, range.end - 1)).collect();
        (self.damaged_bytes > 0).then(|| {
            let (path, places) = (self.path.display(), places.join(", "));
            format!("{path}: {} damaged bytes, at {places}; {} records are intact", self.damaged_bytes, self.records)
        })
    }

    pub fn describe_torn_end(&self) -> Option<String> {
        (self.torn_bytes > 0).then(|| {
            format!("{}: ends in {} unfinished bytes, from {}", self.path.display(), self.torn_bytes, self.good_bytes)
        })
    }
}
