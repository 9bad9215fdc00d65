//! Rebuilds the index from the log, an hour to a thread.

use rayon::prelude::*;

use super::disk::{Folder, LogFile, Record, StoreError, scan};
use super::{Block, Hour, Index, MAX_BLOCK_POINTS, SEGMENT_POINTS};
use crate::types::{Observation, Timestamp};

pub(super) struct Recovered {
    pub index: Index,
    pub files: Vec<LogFile>,
    pub next_sequence: u64,
    /// The hours that hold records from `replay_from` on.
    pub unreplayed_hours: Vec<Hour>,
}

struct RecoveredHour {
    file: LogFile,
    blocks: Vec<Block>,
    newest: Option<Timestamp>,
    next_sequence: u64,
}

pub(super) fn recover(folder: &Folder, replay_from: u64) -> Result<Recovered, StoreError> {
    let read = |buffer: &mut Vec<Observation>, hour| read_hour(folder, hour, buffer);
    let hours: Vec<_> = folder.hours()?.into_par_iter().map_init(Vec::new, read).collect::<Result<_, _>>()?;
    let newest = hours.iter().filter_map(|hour| hour.newest).max();
    let next_sequence = hours.iter().map(|hour| hour.next_sequence).fold(replay_from, u64::max);
    let unreplayed = hours.iter().filter(|hour| hour.next_sequence > replay_from);
    let unreplayed_hours = unreplayed.map(|hour| hour.file.hour).collect();
    let (files, blocks): (Vec<_>, Vec<_>) = hours.into_iter().map(|hour| (hour.file, hour.blocks)).unzip();
    for file in &files {
        if let Some(damage) = file.describe_damage() {
            tracing::error!("{damage}, and the file is kept");
        }
        if let Some(torn) = file.describe_torn_end() {
            tracing::warn!("{torn}, which are trimmed");
        }
    }
    Ok(Recovered {
        index: Index::restore(blocks.into_iter().flatten(), newest),
        files,
        next_sequence,
        unreplayed_hours,
    })
}

fn read_hour(folder: &Folder, hour: Hour, buffer: &mut Vec<Observation>) -> Result<RecoveredHour, StoreError> {
    let (mut blocks, mut newest, mut next_sequence) = (Vec::new(), None, 0);
    let mut flush = |buffer: &mut Vec<Observation>| {
        if !buffer.is_empty() {
            blocks.push(Block::build(hour, buffer, SEGMENT_POINTS));
            buffer.clear();
        }
    };
    buffer.clear();
    let file = scan(folder, hour, |Record { sequence, observation }| {
        newest = newest.max(Some(observation.time));
        next_sequence = next_sequence.max(sequence + 1);
        buffer.push(observation);
        if buffer.len() == MAX_BLOCK_POINTS {
            flush(buffer);
        }
    })?;
    flush(buffer);
    Ok(RecoveredHour { file, blocks, newest, next_sequence })
}

/// More than lies between two checkpoints. Only with the checkpoint lost is there more to replay, and then it is
/// put in order this much at a time.
const MAX_SORTED_RECORDS: usize = 1 << 22;

/// Gives the observations from `first_sequence` on, in the order in which they arrived.
pub(super) fn replay(
    folder: &Folder,
    hours: &[Hour],
    first_sequence: u64,
    mut each: impl FnMut(&Observation),
) -> Result<(), StoreError> {
    let mut flush = |records: &mut Vec<Record>| {
        records.sort_by_key(|record| record.sequence);
        records.drain(..).for_each(|record| each(&record.observation));
    };
    let mut records = Vec::new();
    for &hour in hours {
        scan(folder, hour, |record| {
            if record.sequence >= first_sequence {
                records.push(record);
            }
            if records.len() == MAX_SORTED_RECORDS {
                flush(&mut records);
            }
        })?;
    }
    flush(&mut records);
    Ok(())
}
