//! Rebuilds the index from the log, an hour to a thread.

use rayon::prelude::*;

use super::disk::{Folder, Inventory, LogFile, Record, StoreError, scan};
use super::timeline::{DataClock, Tally, Timeline};
use super::{Block, Hour, Index, MAX_BLOCK_POINTS, SEGMENT_POINTS};
use crate::types::Observation;
use crate::types::time::MINUTE_MS;

pub(super) struct Recovered {
    pub index: Index,
    pub timeline: Timeline,
    pub files: Vec<LogFile>,
    pub next_sequence: u64,
    /// The hours that hold records from `replay_from` on.
    pub unreplayed_hours: Vec<Hour>,
    /// As it stood before those records.
    pub replay_clock: DataClock,
}

struct RecoveredHour {
    file: LogFile,
    blocks: Vec<Block>,
    minutes: [Tally; 60],
    /// The same, without the records that are to be replayed.
    saved_minutes: [Tally; 60],
    next_sequence: u64,
}

pub(super) fn recover(folder: &Folder, inventory: &Inventory, replay_from: u64) -> Result<Recovered, StoreError> {
    let read =
        |buffer: &mut Vec<Observation>, &hour| read_hour(folder, hour, inventory.listed(hour), replay_from, buffer);
    let hours: Vec<_> = inventory.hours.par_iter().map_init(Vec::new, read).collect::<Result<_, _>>()?;
    let timeline = Timeline::of(hours.iter().flat_map(|hour| hour.minutes));
    let replay_clock = DataClock::after(Timeline::of(hours.iter().flat_map(|hour| hour.saved_minutes)));
    let next_sequence = hours.iter().map(|hour| hour.next_sequence).fold(replay_from, u64::max);
    let unreplayed = hours.iter().filter(|hour| hour.next_sequence > replay_from);
    let unreplayed_hours = unreplayed.map(|hour| hour.file.hour).collect();
    let (files, blocks): (Vec<_>, Vec<_>) = hours.into_iter().map(|hour| (hour.file, hour.blocks)).unzip();
    for file in &files {
        if let Some(damage) = file.describe_damage() {
            tracing::error!("{damage}");
        }
        if let Some(torn) = file.describe_torn_end() {
            tracing::warn!("{torn}, which were never acknowledged and are trimmed");
        }
    }
    let index = Index::restore(blocks.into_iter().flatten(), &timeline);
    Ok(Recovered { index, timeline, files, next_sequence, unreplayed_hours, replay_clock })
}

fn read_hour(
    folder: &Folder,
    hour: Hour,
    listed: Option<u64>,
    replay_from: u64,
    buffer: &mut Vec<Observation>,
) -> Result<RecoveredHour, StoreError> {
    let (mut blocks, mut minutes, mut next_sequence) = (Vec::new(), [Tally::default(); 60], 0);
    let mut saved_minutes = minutes;
    let mut flush = |buffer: &mut Vec<Observation>| {
        if !buffer.is_empty() {
            blocks.push(Block::build(hour, buffer, SEGMENT_POINTS));
            buffer.clear();
        }
    };
    buffer.clear();
    let file = scan(folder, hour, listed, |Record { sequence, observation }| {
        let minute = Hour::offset_ms(observation.time) as usize / MINUTE_MS as usize;
        minutes[minute].add(observation.time);
        if sequence < replay_from {
            saved_minutes[minute].add(observation.time);
        }
        next_sequence = next_sequence.max(sequence + 1);
        buffer.push(observation);
        if buffer.len() == MAX_BLOCK_POINTS {
            flush(buffer);
        }
    })?;
    flush(buffer);
    Ok(RecoveredHour { file, blocks, minutes, saved_minutes, next_sequence })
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
        scan(folder, hour, None, |record| {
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
