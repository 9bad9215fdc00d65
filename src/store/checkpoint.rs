//! Saves what has been learned from the observations, with how far into the log and the stream that reaches.

use std::time::{Duration, Instant};

use super::Bookmark;
use super::disk::{Folder, Sidecar, StoreError};
use crate::types::{Observation, Timestamp};

/// A checkpoint is written after this many observations, or after fewer once the last has grown old.
const CHECKPOINT_OBSERVATIONS: u64 = 500_000;
const CHECKPOINT_AGE: Duration = Duration::from_secs(300);

/// State that is a function of all observations in their order of arrival, and that outlives their retention.
///
/// The store saves it now and then, and after a restart replays the log from there.
pub(crate) trait Learner: Default {
    /// `clock` is the data clock, once the observation is counted.
    fn observe(&mut self, observation: &Observation, clock: Timestamp);
    fn save(&self) -> Vec<u8>;
    /// `format` is the version of the data folder's format under which the bytes were saved.
    fn load(format: u32, bytes: &[u8]) -> Option<Self>;
}

/// A learner, and how much of it is saved.
pub(super) struct Checkpointed<L> {
    pub learner: L,
    /// On a replica, the last message of the stream that the learner has seen.
    pub seen_in_stream: Bookmark,
    /// The first sequence number of the log that the saved learner has not seen.
    saved_until: u64,
    /// The file has an earlier format.
    is_outdated: bool,
    last_attempt: Instant,
}

impl<L: Learner> Checkpointed<L> {
    /// A learner that has seen nothing, if the file is missing or damaged.
    pub fn read(folder: &Folder) -> Result<Self, StoreError> {
        let decoded = Sidecar::Calibration.read(folder)?.and_then(|body| {
            let (sequence, rest) = body.bytes.split_first_chunk()?;
            // Format 1 had no place in the stream. Its bookmark comes closest.
            let (seen_in_stream, state) = match body.format {
                1 => (Bookmark::read(folder).unwrap_or_default(), rest),
                _ => postcard::take_from_bytes(rest).ok()?,
            };
            Some((u64::from_le_bytes(*sequence), seen_in_stream, L::load(body.format, state)?, body.format))
        });
        let (saved_until, seen_in_stream, learner, format) = decoded.unwrap_or_default();
        Ok(Self { learner, seen_in_stream, saved_until, is_outdated: format == 1, last_attempt: Instant::now() })
    }

    pub fn saved_until(&self) -> u64 {
        self.saved_until
    }

    pub fn is_outdated(&self) -> bool {
        self.is_outdated
    }

    pub fn is_due(&self, next_sequence: u64) -> bool {
        let unsaved = next_sequence - self.saved_until;
        unsaved >= CHECKPOINT_OBSERVATIONS || (unsaved > 0 && self.last_attempt.elapsed() >= CHECKPOINT_AGE)
    }

    pub fn reach(&mut self, message: &Bookmark) {
        if !self.seen_in_stream.covers(message) {
            self.seen_in_stream.clone_from(message);
        }
    }

    pub fn write(&mut self, folder: &Folder, next_sequence: u64) -> Result<(), StoreError> {
        self.last_attempt = Instant::now();
        let place = postcard::to_stdvec(&self.seen_in_stream).unwrap_or_default();
        let body = [&next_sequence.to_le_bytes()[..], &place, &self.learner.save()].concat();
        Sidecar::Calibration.replace(folder, &body)?;
        self.saved_until = next_sequence;
        self.is_outdated = false;
        Ok(())
    }
}
