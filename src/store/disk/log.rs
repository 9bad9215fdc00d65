//! Appends records to one file for each hour. An append is durable as a whole, or is undone.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};

use super::error::During;
use super::folder::sync_folder;
use super::header::{self, FORMAT_VERSION};
use super::{Folder, LogFile, Record, StoreError};
use crate::store::Hour;
use crate::types::Observation;

/// Holds no file open: opening one costs a thousandth of syncing it, and so late reports need no cache of handles.
pub(in crate::store) struct Log {
    folder: Folder,
    /// How much of each file is durable.
    lengths: BTreeMap<Hour, u64>,
    /// Files that may have bytes past that length. They are cut back before anything more is written.
    unsettled: BTreeSet<Hour>,
    next_sequence: u64,
}

impl Log {
    pub fn resume(folder: Folder, files: &[LogFile], next_sequence: u64) -> Self {
        let lengths = files.iter().map(|file| (file.hour, file.good_bytes)).collect();
        let unsettled = files.iter().filter(|file| file.torn_bytes > 0).map(|file| file.hour).collect();
        let mut log = Self { folder, lengths, unsettled, next_sequence };
        if let Err(error) = log.settle().and_then(|()| log.sync_all()) {
            tracing::warn!(%error, "the log could not be tidied");
        }
        log
    }

    /// A killed process may have left records that are readable but not yet on the disk. A retry would be
    /// acknowledged as their duplicate, so they must be made durable first.
    fn sync_all(&self) -> Result<(), StoreError> {
        for &hour in self.lengths.keys() {
            let path = self.folder.log(hour);
            File::options().write(true).open(&path).and_then(|file| file.sync_data()).during("sync", &path)?;
        }
        sync_folder(&self.folder.logs())
    }

    pub fn next_sequence(&self) -> u64 {
        self.next_sequence
    }

    pub fn bytes(&self) -> u64 {
        self.lengths.values().sum()
    }

    pub fn append(&mut self, observations: &[Observation]) -> Result<(), StoreError> {
        if observations.is_empty() {
            return Ok(());
        }
        self.settle()?;
        let mut additions = BTreeMap::<Hour, Vec<u8>>::new();
        for (sequence, &observation) in (self.next_sequence..).zip(observations) {
            let hour = Hour::of(observation.time);
            let bytes = additions.entry(hour).or_insert_with(|| match self.length(hour) {
                0 => header::encode(FORMAT_VERSION).to_vec(),
                _ => Vec::new(),
            });
            bytes.extend_from_slice(&Record { sequence, observation }.encode());
        }
        self.unsettled.extend(additions.keys());
        if let Err(error) = additions.iter().try_for_each(|(&hour, bytes)| self.write(hour, bytes)) {
            // After a failed sync the system may have dropped the data yet call it clean, so it is never synced
            // again: it is cut off here, or failing that, before the next append.
            let _ = self.settle();
            return Err(error);
        }
        self.unsettled.clear();
        for (hour, bytes) in additions {
            *self.lengths.entry(hour).or_default() += bytes.len() as u64;
        }
        self.next_sequence += observations.len() as u64;
        Ok(())
    }

    fn length(&self, hour: Hour) -> u64 {
        self.lengths.get(&hour).copied().unwrap_or(0)
    }

    fn write(&self, hour: Hour, bytes: &[u8]) -> Result<(), StoreError> {
        let (path, length) = (self.folder.log(hour), self.length(hour));
        let mut file = File::options().write(true).create(true).truncate(false).open(&path).during("open", &path)?;
        // Someone removed or cut the file meanwhile. This append fails, and the next goes on from where it ends.
        if file.metadata().during("inspect", &path)?.len() < length {
            return Err(io::Error::other("it is shorter than what was written to it")).during("continue", &path);
        }
        file.seek(SeekFrom::Start(length)).and_then(|_| file.write_all(bytes)).during("write", &path)?;
        file.sync_data().during("sync", &path)?;
        if length == 0 { sync_folder(&self.folder.logs()) } else { Ok(()) }
    }

    /// Cuts each unsettled file back to its durable length, or takes the length that it has if that is less.
    fn settle(&mut self) -> Result<(), StoreError> {
        while let Some(&hour) = self.unsettled.first() {
            let path = self.folder.log(hour);
            let cut = |file: File| {
                let length = self.length(hour).min(file.metadata()?.len());
                file.set_len(length).and_then(|()| file.sync_data()).map(|()| length)
            };
            match File::options().write(true).open(&path).and_then(cut) {
                Err(error) if error.kind() == ErrorKind::NotFound => self.lengths.remove(&hour),
                other => self.lengths.insert(hour, other.during("trim", &path)?),
            };
            self.unsettled.remove(&hour);
        }
        Ok(())
    }

    pub fn holds_before(&self, hour: Hour) -> bool {
        self.lengths.first_key_value().is_some_and(|(&oldest, _)| oldest < hour)
    }

    /// Removes the files before `first_kept`. One that cannot be removed now is met again at the next start.
    pub fn expire(&mut self, first_kept: Hour) {
        let kept = self.lengths.split_off(&first_kept);
        for hour in std::mem::replace(&mut self.lengths, kept).into_keys() {
            let path = self.folder.log(hour);
            if let Err(error) = fs::remove_file(&path).during("remove", &path) {
                tracing::warn!(%error, "an expired file is left behind");
            }
        }
    }
}
