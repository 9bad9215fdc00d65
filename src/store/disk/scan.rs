//! Reads a log file, finding the records again after any damage.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::PathBuf;

use super::error::During;
use super::header::{self, HEADER_BYTES};
use super::record::RECORD_BYTES;
use super::{Folder, Record, StoreError};
use crate::store::{Hour, MAX_COMMIT_OBSERVATIONS};

const READ_BYTES: u64 = 1 << 18;
const MAX_LISTED_DAMAGE: usize = 16;

/// A longer unreadable end is more than one interrupted commit can leave, so it is damage, and is kept.
const MAX_TORN_BYTES: u64 = (HEADER_BYTES + MAX_COMMIT_OBSERVATIONS * RECORD_BYTES) as u64;

/// What a scan found.
#[derive(Debug)]
pub(in crate::store) struct LogFile {
    pub hour: Hour,
    pub path: PathBuf,
    pub records: u64,
    /// Where the next record belongs.
    pub good_bytes: u64,
    /// Unreadable bytes at the end, as a crash in mid-write leaves them.
    pub torn_bytes: u64,
    /// Unreadable bytes elsewhere.
    pub damaged_bytes: u64,
    /// The first few places of those.
    pub damage: Vec<Range<u64>>,
}

impl LogFile {
    fn note_damage(&mut self, end: u64) {
        if end > self.good_bytes {
            self.damaged_bytes += end - self.good_bytes;
            if self.damage.len() < MAX_LISTED_DAMAGE {
                self.damage.push(self.good_bytes..end);
            }
        }
    }
}

pub(in crate::store) fn scan(folder: &Folder, hour: Hour, mut each: impl FnMut(Record)) -> Result<LogFile, StoreError> {
    let path = folder.log(hour);
    let mut file = File::open(&path).during("open", &path)?;
    let mut found = LogFile { hour, path, records: 0, good_bytes: 0, torn_bytes: 0, damaged_bytes: 0, damage: vec![] };
    let mut window = Vec::with_capacity(READ_BYTES as usize + RECORD_BYTES);
    let mut window_start = 0;
    while (&mut file).take(READ_BYTES).read_to_end(&mut window).during("read", &found.path)? > 0 {
        let mut at = 0;
        if window_start == 0 && header::decode(&window).is_some() {
            (at, found.good_bytes) = (HEADER_BYTES, HEADER_BYTES as u64);
        }
        while let Some(bytes) = window[at..].first_chunk() {
            let Some(record) = Record::decode(hour, bytes) else {
                // Byte by byte, since damage may have shifted all that follows.
                at += 1;
                continue;
            };
            found.note_damage(window_start + at as u64);
            at += RECORD_BYTES;
            found.good_bytes = window_start + at as u64;
            found.records += 1;
            each(record);
        }
        window.drain(..at);
        window_start += at as u64;
    }
    let length = window_start + window.len() as u64;
    // With a sound header but no record that fits, whole records long, the file may only have been misnamed.
    let foreign = found.records == 0 && found.good_bytes > 0 && length >= (HEADER_BYTES + 2 * RECORD_BYTES) as u64;
    if length - found.good_bytes > MAX_TORN_BYTES || foreign {
        found.note_damage(length);
        found.good_bytes = length;
    }
    found.torn_bytes = length - found.good_bytes;
    Ok(found)
}
