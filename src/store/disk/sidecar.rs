//! The small files beside the log. Each is replaced whole, and losing one loses no observation.

use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::path::PathBuf;

use super::error::During;
use super::folder::sync_folder;
use super::header::{self, FORMAT_VERSION, HEADER_BYTES};
use super::{Folder, StoreError};

/// Far above any that we write. A larger file is read this far, and so fails its checksum.
const MAX_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy)]
pub(in crate::store) enum Sidecar {
    Bookmark,
    Calibration,
    Sources,
}

pub(in crate::store) enum Contents {
    Missing,
    Damaged,
    Intact(Vec<u8>),
}

impl Sidecar {
    pub(super) const ALL: [Self; 3] = [Self::Bookmark, Self::Calibration, Self::Sources];

    pub(super) fn path(self, folder: &Folder) -> PathBuf {
        folder.path().join(match self {
            Self::Bookmark => "bookmark",
            Self::Calibration => "calibration",
            Self::Sources => "sources",
        })
    }

    pub(super) fn contents(self, folder: &Folder) -> Result<Contents, StoreError> {
        let path = self.path(folder);
        let mut bytes = Vec::new();
        match File::open(&path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Contents::Missing),
            other => other.during("read", &path)?,
        };
        Ok(match header::decode(&bytes).and_then(|_| bytes[HEADER_BYTES..].split_last_chunk()) {
            Some((body, checksum)) if *checksum == crc32fast::hash(body).to_le_bytes() => {
                Contents::Intact(body.to_vec())
            }
            _ => Contents::Damaged,
        })
    }

    /// `None` if it is missing or damaged.
    pub fn read(self, folder: &Folder) -> Result<Option<Vec<u8>>, StoreError> {
        Ok(match self.contents(folder)? {
            Contents::Intact(body) => Some(body),
            Contents::Missing => None,
            Contents::Damaged => {
                tracing::warn!(file = %self.path(folder).display(), "the file is damaged, and will be rebuilt");
                None
            }
        })
    }

    /// After a crash the file has either its old contents or the new.
    pub fn replace(self, folder: &Folder, body: &[u8]) -> Result<(), StoreError> {
        let path = self.path(folder);
        let draft = path.with_extension("new");
        let written = File::create(&draft).and_then(|mut file| {
            file.write_all(&[&header::encode(FORMAT_VERSION), body, &crc32fast::hash(body).to_le_bytes()].concat())?;
            file.sync_all()?;
            drop(file);
            fs::rename(&draft, &path)
        });
        if written.is_err() {
            // On a full disk, the draft holds room that the log needs more.
            let _ = fs::remove_file(&draft);
        }
        written.during("write", &path)?;
        sync_folder(folder.path())
    }
}
