//! Forecasts as the service would have made them at the time.
//!
//! The search's mask hides later observations. That leaves calibration, which here learns from the observations one
//! by one and is read when the replay reaches a forecast's cutoff, and the weather model, whose later runs are hidden.

use std::sync::Arc;

use rayon::prelude::*;

use super::Recording;
use super::first_guesses::RecordedBackground;
use crate::airports::Airports;
use crate::model::{Basis, Calibration, Calibrations, Calibrator, Choice, FirstGuesses, Forecaster, Parameters};
use crate::store::means::Means;
use crate::store::{DataClock, Learner};
use crate::types::{Forecast, Observation, Timestamp};

/// Fewer forecasts than this are not worth another thread.
pub(super) const LEAST_PER_THREAD: usize = 16;

/// An observation to forecast, and how far ahead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Trial {
    pub target: Observation,
    pub lead_ms: i64,
}

impl Trial {
    /// At least a millisecond, or at lead zero the target would be its own neighbour.
    pub(super) fn mask_ms(&self) -> i64 {
        self.lead_ms.max(1)
    }

    /// The latest time that the forecast may know of.
    pub fn cutoff(&self) -> Timestamp {
        self.target.time.plus_ms(-self.mask_ms())
    }
}

/// What a service knew at one time, besides the observations. The default is nothing.
#[derive(Clone, Default)]
pub(super) struct Knowledge {
    pub calibration: Arc<Calibration>,
    pub first_guesses: Option<Arc<dyn FirstGuesses>>,
}

/// Knowledge through time. It only goes forward.
pub(super) struct Replay<'a> {
    unseen: &'a [Observation],
    clock: DataClock,
    calibrator: Calibrator,
    background: Option<&'a RecordedBackground>,
    calibrations: Arc<Calibrations>,
}

impl<'a> Replay<'a> {
    /// Unless `calibrated`, calibration learns nothing.
    pub fn new(recording: &'a Recording, calibrated: bool) -> Self {
        Self {
            unseen: if calibrated { recording.observations() } else { &[] },
            clock: DataClock::default(),
            calibrator: Calibrator::default(),
            background: recording.background.as_ref(),
            calibrations: Arc::default(),
        }
    }

    /// What was known at `cutoff`, which must not be earlier than the one before.
    pub fn until(&mut self, cutoff: Timestamp) -> Knowledge {
        let (due, later) = self.unseen.split_at(self.unseen.partition_point(|seen| seen.time <= cutoff));
        due.iter().for_each(|seen| self.calibrator.observe(seen, self.clock.advance(seen.time)));
        self.unseen = later;
        let calibration = self.calibrator.history().current().clone();
        match self.background {
            None => Knowledge { calibration, first_guesses: None },
            Some(RecordedBackground::Table(table)) => Knowledge { calibration, first_guesses: Some(table.clone()) },
            Some(RecordedBackground::Runs(runs)) => {
                let known = runs.known_at(cutoff);
                self.calibrations = self.calibrations.renewed(self.calibrator.history(), &known);
                Knowledge { calibration: self.calibrations.current().clone(), first_guesses: Some(Arc::new(known)) }
            }
        }
    }
}

/// All that one forecast depends on besides the observations.
pub(super) struct Question<'a> {
    pub trial: &'a Trial,
    pub parameters: &'a Parameters,
    pub knowledge: &'a Knowledge,
}

impl<'a> Question<'a> {
    pub fn basis(&self) -> Basis<'a> {
        Basis {
            parameters: self.parameters,
            calibration: &self.knowledge.calibration,
            first_guesses: self.knowledge.first_guesses.as_deref(),
            memo: None,
        }
    }
}

/// Answers with the service's own search and models. The trials give the leads.
pub(super) fn answer(means: &Means, choice: Choice, questions: &[Question]) -> Vec<Forecast> {
    let one = |forecaster: &mut Forecaster, question: &Question| {
        let choice = Choice { lead_ms: question.trial.mask_ms(), ..choice };
        forecaster.forecast(&question.basis(), &choice, question.trial.target.point())
    };
    questions
        .par_iter()
        .with_min_len(LEAST_PER_THREAD)
        .map_init(|| Forecaster::new(means, choice.kind, Airports::built_in()), one)
        .collect()
}
