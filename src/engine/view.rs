//! What readers see, and how the writer makes it after each change.

use std::sync::Arc;

use crate::background::Background;
use crate::model::{Basis, Calibration, Calibrations, Calibrator, FirstGuesses, Memo, Parameters};
use crate::store::means::{Means, MeansIndex};
use crate::store::{Holdings, Snapshot, Store};
use crate::types::{Observation, Timestamp};

/// All that a reader needs, as it stood after one commit.
pub(crate) struct View {
    pub snapshot: Snapshot,
    pub means: Means,
    calibrations: Arc<Calibrations>,
    pub background: Background,
    /// The weather model as it was before each of its runs started, the latest first.
    earlier_backgrounds: Vec<Background>,
    memo: Memo,
    pub holdings: Holdings,
}

/// What goes into a view besides the store. None of it is on disk.
pub(super) struct ViewMaker {
    means: MeansIndex,
    pub background: Background,
    calibrations: Arc<Calibrations>,
    memo: Memo,
}

impl ViewMaker {
    pub fn new(store: &Store<Calibrator>) -> Self {
        Self {
            means: MeansIndex::of(&store.snapshot()),
            background: Background::default(),
            calibrations: Arc::default(),
            memo: Memo::default(),
        }
    }

    /// Takes what has just been stored.
    pub fn add(&mut self, stored: &[Observation]) {
        self.means.add(stored);
    }

    pub fn view(&mut self, store: &Store<Calibrator>) -> Arc<View> {
        let snapshot = store.snapshot();
        let means = self.means.means(&snapshot);
        self.memo = self.memo.renewed(&means, &self.background);
        self.calibrations = self.calibrations.renewed(store.learner().history(), &self.background);
        let before_newest = |runs: &Background| Some(runs.as_of(runs.newest_run()?.plus_ms(-1)));
        Arc::new(View {
            means,
            memo: self.memo.clone(),
            snapshot,
            calibrations: self.calibrations.clone(),
            earlier_backgrounds: std::iter::successors(before_newest(&self.background), before_newest).collect(),
            background: self.background.clone(),
            holdings: store.holdings(),
        })
    }
}

impl View {
    /// The time of the newest observation that is no stray, or the wall clock while there is none.
    pub fn clock(&self) -> Timestamp {
        self.snapshot.newest().unwrap_or_else(Timestamp::now)
    }

    pub fn calibration(&self) -> &Calibration {
        self.calibrations.current()
    }

    /// For a forecast of this time. A lead also masks what calibration learned later, and the runs of the weather model
    /// that started later. With no lead all of that is used.
    pub fn basis<'a>(&'a self, parameters: &'a Parameters, time: Timestamp, lead_ms: i64) -> Basis<'a> {
        let cutoff = (lead_ms > 0).then(|| time.plus_ms(-lead_ms));
        let calibration = cutoff.map_or_else(|| self.calibration(), |cutoff| self.calibrations.at(cutoff));
        let had_started = |runs: &&Background| cutoff.is_none() || runs.newest_run() <= cutoff;
        let (background, memo) = match had_started(&&self.background) {
            true => (Some(&self.background), Some(&self.memo)),
            false => (self.earlier_backgrounds.iter().find(had_started), None),
        };
        let first_guesses = background.filter(|runs| !runs.is_empty()).map(|runs| runs as &dyn FirstGuesses);
        Basis { parameters, calibration, first_guesses, memo }
    }

    /// False if the lead reaches back beyond the history of calibration.
    pub fn masks_calibration(&self, time: Timestamp, lead_ms: i64) -> bool {
        lead_ms == 0 || self.calibrations.reaches(time.plus_ms(-lead_ms))
    }

    /// Of the observations and their means.
    pub fn memory_bytes(&self) -> usize {
        self.snapshot.memory_bytes() + self.means.memory_bytes()
    }
}
