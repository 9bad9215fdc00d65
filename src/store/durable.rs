//! The index and the log, kept in step.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;

use super::checkpoint::Checkpointed;
use super::disk::{Entry, Folder, Inventory, Log, RECORD_BYTES, Sidecar, StoreError};
use super::duplicates::WINDOW_MS;
use super::refill::Refill;
use super::retention::{Limit, Retainer};
use super::{Admission, Bookmark, Holdings, Hour, Index, Learner, Retention, Snapshot, SourceNames, recovery};
use crate::types::{Observation, Source, Timestamp};

/// In a smaller commit, starting a second thread costs more than it saves.
const LEAST_FOR_A_THREAD: usize = 2_048;

/// The most that one commit may hold.
pub(crate) const MAX_COMMIT_OBSERVATIONS: usize = 100_000;

/// An old file may have been removed to make room. It is not put back unless this many times its size is free.
const ROOM_TO_RESTORE: u64 = 10;

/// How a batch of observations reached the store.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Origin {
    /// On a replica, the message of the stream that held it.
    pub message: Option<Bookmark>,
    /// It is from a live feed, which other nodes may have heard too and stamped with their own clocks.
    pub is_shared_feed: bool,
}

pub(crate) struct Store<L> {
    folder: Folder,
    lock: File,
    log: Log,
    index: Index,
    retainer: Retainer,
    learning: Checkpointed<L>,
    refill: Refill,
    source_names: SourceNames,
    expired_observations: u64,
    was_manifest_lost: bool,
    unrestored: Option<String>,
}

/// A commit that has been decided on, and not yet written.
#[derive(Default)]
struct Plan<'a> {
    admissions: Vec<Admission>,
    entries: Vec<Entry<'a>>,
    /// The data clock after each entry.
    clocks: Vec<Timestamp>,
    /// The hours whose files the acknowledgement vouches for, those of duplicates among them.
    hours: BTreeSet<Hour>,
    last_message: Option<&'a Bookmark>,
}

impl<L: Learner> Store<L> {
    pub fn open(path: &Path, retention: Retention) -> Result<Self, StoreError> {
        let folder = Folder::at(path);
        let lock = folder.lock()?;
        let inventory = Inventory::take(&folder)?;
        if inventory.is_manifest_lost {
            tracing::error!("the manifest is missing or damaged, and is made again from the hours that are there");
        }
        let mut learning = Checkpointed::<L>::read(&folder)?;
        let saved_until = learning.saved_until();
        let recovered = recovery::recover(&folder, &inventory, saved_until)?;
        let mut clock = recovered.replay_clock;
        let learn = |observation: &Observation| learning.learner.observe(observation, clock.advance(observation.time));
        recovery::replay(&folder, &recovered.unreplayed_hours, saved_until, learn)?;

        let horizon = inventory.horizon_under(retention);
        let mut store = Self {
            log: Log::resume(folder.clone(), &recovered.files, recovered.next_sequence, retention, horizon),
            index: recovered.index,
            retainer: Retainer::new(retention, recovered.timeline, horizon),
            refill: Refill::after(Bookmark::read(&folder)?),
            source_names: SourceNames::read(&folder)?,
            expired_observations: 0,
            was_manifest_lost: inventory.is_manifest_lost,
            unrestored: None,
            lock,
            folder,
            learning,
        };
        if store.learning.is_outdated() {
            store.save_learner();
        }
        store.resume_stream()?;
        store.index.publish(store.retainer.timeline().clock());
        store.expire();
        Ok(store)
    }

    fn resume_stream(&mut self) -> Result<(), StoreError> {
        let usable = self.bookmark()?;
        if usable.sequence > 0 {
            // The log is whole, and has been replayed.
            self.learning.reach(&usable);
        } else if Sidecar::Bookmark.path(&self.folder).exists()
            // Saved now, so that a crash does not end the refill half way.
            && let Err(error) = self.save_bookmark(&usable)
        {
            tracing::warn!(%error, "the place in the stream could not be reset");
        }
        Ok(())
    }

    /// Stores what is new, durably. On an error nothing changes. What the store holds afterwards does not depend on
    /// how a stream of observations is divided into commits.
    ///
    /// `on_stored` is given just those that are about to be published.
    pub fn commit<'a>(
        &mut self,
        observations: impl IntoIterator<Item = (&'a Observation, &'a Origin)>,
        sources: &[Source],
        on_stored: impl FnOnce(&[Observation]) + Send,
    ) -> Result<Vec<Admission>, StoreError> {
        let written = self.stage(observations).and_then(|plan| self.write(&plan, sources).map(|()| plan));
        let plan = written.inspect_err(|_| {
            self.index.withdraw();
            self.retainer.roll_back();
        })?;
        self.retainer.confirm();
        if let Some(message) = plan.last_message {
            self.learning.reach(message);
        }
        if plan.entries.is_empty() {
            return Ok(plan.admissions);
        }

        let (learner, stored) = (&mut self.learning.learner, self.index.staged());
        let new = plan.entries.iter().zip(&plan.clocks).filter(|(entry, _)| entry.is_new);
        let learn = || new.for_each(|(entry, &clock)| learner.observe(entry.observation, clock));
        if stored.len() < LEAST_FOR_A_THREAD {
            learn();
            on_stored(stored);
        } else {
            // On a thread of its own, as the pool's may all be busy with forecasts.
            std::thread::scope(|scope| {
                scope.spawn(|| on_stored(stored));
                learn();
            });
        }
        self.index.publish(self.retainer.timeline().clock());
        self.expire();
        self.replace_refilled_files(&plan.hours);
        Ok(self.account(plan))
    }

    fn stage<'a>(
        &mut self,
        observations: impl IntoIterator<Item = (&'a Observation, &'a Origin)>,
    ) -> Result<Plan<'a>, StoreError> {
        let (mut plan, mut clock) = (Plan::default(), self.retainer.timeline().clock().unwrap_or_default());
        for (observation, origin) in observations {
            let (time, horizon, message) = (observation.time, self.retainer.horizon(), origin.message.as_ref());
            if let Some(message) = message {
                self.refill.note(message);
            }
            let admission = if Hour::of(time) < horizon.first_kept {
                Admission::TooOld(horizon)
            } else if self.index.holds(observation, origin.is_shared_feed, horizon.first_kept) {
                plan.hours.extend([-WINDOW_MS, WINDOW_MS].map(|offset_ms| Hour::of(time.plus_ms(offset_ms))));
                Admission::Duplicate
            } else {
                self.retainer.admit(time)?
            };
            if admission == Admission::Stored {
                self.index.stage(observation);
                let is_new = message.is_none_or(|message| !self.learning.seen_in_stream.covers(message));
                let is_refill = !is_new || message.is_some_and(|message| self.refill.makes_good(message));
                plan.entries.push(Entry { observation, is_new, is_refill });
                clock = self.retainer.timeline().clock_after(time, clock);
                plan.clocks.push(clock);
                plan.hours.insert(Hour::of(time));
            }
            plan.admissions.push(admission);
            plan.last_message = message.or(plan.last_message);
        }
        Ok(plan)
    }

    fn write(&mut self, plan: &Plan<'_>, sources: &[Source]) -> Result<(), StoreError> {
        if plan.hours.is_empty() {
            return Ok(());
        }
        self.folder.rebuild(&mut self.lock)?;
        for &hour in &plan.hours {
            if self.log.has_lost(hour) {
                self.restore(hour)?;
            }
        }
        self.source_names.learn(&self.folder, sources)?;
        self.log.append(plan.entries.iter().copied())
    }

    /// What the size limit has pushed out again within its own commit is not called stored.
    fn account(&self, plan: Plan<'_>) -> Vec<Admission> {
        let (horizon, mut admissions) = (self.retainer.horizon(), plan.admissions);
        let stored = admissions.iter_mut().filter(|admission| **admission == Admission::Stored);
        for (admission, entry) in stored.zip(&plan.entries) {
            if horizon.limit == Limit::Size && Hour::of(entry.observation.time) < horizon.first_kept {
                *admission = Admission::TooOld(horizon);
            }
        }
        admissions
    }

    fn expire(&mut self) {
        let horizon = self.retainer.horizon();
        let expired =
            Vec::from_iter(self.log.files().range(..horizon.first_kept).map(|(hour, it)| (*hour, it.records)));
        if !expired.is_empty() {
            // What is about to go could no longer be replayed.
            self.save_learner();
        }
        for (hour, observations) in expired {
            let (hour, limit) = (hour.start(), horizon.limit);
            match limit {
                Limit::Age => tracing::info!(%hour, observations, "an hour has expired, by {limit}"),
                Limit::Size => tracing::warn!(%hour, observations, "an hour has expired early, as {limit} is reached"),
            }
            self.expired_observations += observations;
        }
        self.log.expire(horizon);
        self.index.expire(horizon.first_kept);
    }

    /// Writes again, from memory, the files that someone has removed, cut short or replaced. Call it now and then.
    pub fn restore_lost_files(&mut self) {
        let lost = self.log.files().iter().filter(|&(&hour, _)| self.log.has_lost(hour));
        let lost: Vec<_> = lost.map(|(&hour, file)| (hour, file.length)).collect();
        let outcome = lost.into_iter().rev().try_for_each(|(hour, length)| {
            if self.folder.available_bytes().is_some_and(|free| free < ROOM_TO_RESTORE * length) {
                return Err(format!(
                    "{} is not written again, as the disk is nearly full",
                    self.folder.log(hour).display()
                ));
            }
            self.restore(hour).map_err(|error| error.to_string())
        });
        if let (Err(cause), None) = (&outcome, &self.unrestored) {
            tracing::error!("a log file is gone, and its data are only in memory: {cause}");
        }
        self.unrestored = outcome.err();
        // Nothing acknowledged depends on these, and the next call tries again.
        let _ = self.restore_sidecars();
    }

    /// The calibration has learned from hours that have expired, so the log could not replace it.
    fn restore_sidecars(&mut self) -> Result<(), StoreError> {
        self.folder.rebuild(&mut self.lock)?;
        let folder = self.folder.clone();
        let is_gone = |sidecar: Sidecar| !sidecar.path(&folder).exists();
        let report = |sidecar: Sidecar| {
            tracing::warn!(file = %sidecar.path(&folder).display(), "a file was removed, and is written again");
        };
        if self.learning.saved_until() > 0 && is_gone(Sidecar::Calibration) {
            self.learning.write(&folder, self.log.next_sequence())?;
            report(Sidecar::Calibration);
        }
        if is_gone(Sidecar::Manifest) {
            self.log.save_manifest()?;
            report(Sidecar::Manifest);
        }
        if !self.source_names.is_empty() && is_gone(Sidecar::Sources) {
            self.source_names.write(&folder)?;
            report(Sidecar::Sources);
        }
        Ok(())
    }

    /// The files beside the log may have gone with it, so they are written too.
    fn restore(&mut self, hour: Hour) -> Result<(), StoreError> {
        self.folder.rebuild(&mut self.lock)?;
        self.source_names.write(&self.folder)?;
        self.log.set_aside_if_foreign(hour)?;
        self.rewrite(hour)?;
        let file = self.folder.log(hour);
        tracing::warn!(file = %file.display(), "a log file was removed or changed, and is restored from memory");
        Ok(())
    }

    /// Once a replica has all of an hour again, the damaged bytes need not be reported any longer.
    fn replace_refilled_files(&mut self, hours: &BTreeSet<Hour>) {
        for &hour in hours {
            if self.log.is_refilled(hour)
                && let Err(error) = self.rewrite(hour)
            {
                tracing::warn!(%error, "a damaged file could not be replaced");
            }
        }
    }

    fn rewrite(&mut self, hour: Hour) -> Result<(), StoreError> {
        // The order of arrival is not kept in memory, so these records cannot be replayed.
        self.learning.write(&self.folder, self.log.next_sequence())?;
        let mut observations: Vec<_> = self.index.observations_in(hour).collect();
        observations.sort_by_key(|observation| observation.time);
        self.log.rewrite(hour, &observations)
    }

    /// Call between commits. It keeps the replay after a crash short.
    pub fn checkpoint_if_due(&mut self) {
        if self.learning.is_due(self.log.next_sequence()) {
            self.save_checkpoint();
        }
    }

    /// Brings the learner's file and the manifest's counts up to date.
    pub fn save_checkpoint(&mut self) {
        self.restore_lost_files();
        self.save_learner();
        if let Err(error) = self.log.update_manifest() {
            tracing::warn!(%error, "the manifest could not be saved");
        }
    }

    /// A failure only makes the next start replay more, so it is logged and tried again later.
    fn save_learner(&mut self) {
        let has_news = self.learning.saved_until() != self.log.next_sequence() || self.learning.is_outdated();
        if has_news && let Err(error) = self.learning.write(&self.folder, self.log.next_sequence()) {
            tracing::warn!(%error, "the calibration could not be saved");
        }
    }

    /// Where the log is empty, damaged or incomplete, the stream is read from its start again.
    pub fn bookmark(&self) -> Result<Bookmark, StoreError> {
        let (saved, holdings) = (Bookmark::read(&self.folder)?, self.holdings());
        let is_whole = self.retainer.timeline().total() > 0 && holdings.damaged_bytes == 0 && !self.was_manifest_lost;
        Ok(if is_whole { saved } else { Bookmark { sequence: 0, ..saved } })
    }

    pub fn save_bookmark(&self, bookmark: &Bookmark) -> Result<(), StoreError> {
        bookmark.write(&self.folder)
    }

    /// Observations from messages up to here are stored without being learned.
    pub fn learned_place(&mut self) -> &mut Bookmark {
        &mut self.learning.seen_in_stream
    }

    pub fn learner(&self) -> &L {
        &self.learning.learner
    }

    pub fn snapshot(&self) -> Snapshot {
        self.index.snapshot()
    }

    #[cfg(test)]
    pub(super) fn first_kept(&self) -> Hour {
        self.retainer.horizon().first_kept
    }

    pub fn holdings(&self) -> Holdings {
        let files = || self.log.files().values();
        Holdings {
            open_aircraft: self.index.open_aircraft(),
            disk_bytes: files().map(|file| file.length).sum(),
            damaged_bytes: files().map(|file| file.damaged_bytes.max(file.missing_records * RECORD_BYTES as u64)).sum(),
            lost_observations: files().map(|file| file.missing_records).sum(),
            expired_observations: self.expired_observations,
            strays: self.retainer.timeline().strays().map(|strays| (strays.count, strays.newest)),
            was_manifest_lost: self.was_manifest_lost,
            unrestored: self.unrestored.clone(),
            source_names: self.source_names.clone(),
        }
    }
}

/// The space left for a data folder, where the platform tells.
pub(crate) fn available_bytes(path: &Path) -> Option<u64> {
    Folder::at(path).available_bytes()
}
