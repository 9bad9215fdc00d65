//! Trains kriging: its fields and noise, or with a weather model the field of its error.

use super::gauss_newton::{Fit, TrainingSet};
use super::trial_set::TrialSet;
use super::{Optimizer, TrainingPlan};
use crate::lab::Recording;
use crate::model::{Fitted, Parameters};
use crate::types::ModelKind;

const MOST_TARGETS_PER_EPOCH: usize = 3_200;
/// A parameter moves to e times its default only for a gain of about half a percent in the error.
const PULL_TO_START: f64 = 0.01;

pub(super) struct Descent<'a> {
    fit: Fit,
    trials: TrialSet<'a>,
    scale_kt: f64,
}

impl<'a> Descent<'a> {
    pub fn new(start: Parameters, recording: &Recording, training: &TrialSet<'a>, plan: &TrainingPlan) -> Self {
        let trials = training.thinned(plan.targets_per_epoch.unwrap_or(usize::MAX).min(MOST_TARGETS_PER_EPOCH));
        let scale_kt = trials.score(ModelKind::Kriging, &start).rmse_kt.max(0.1);
        let fitted = if recording.has_background() { Fitted::Blend } else { Fitted::Alone };
        Self { fit: Fit::new(start, fitted, PULL_TO_START), trials, scale_kt }
    }
}

impl Optimizer for Descent<'_> {
    fn targets_per_epoch(&self) -> usize {
        self.trials.cases.len()
    }

    fn epoch(&mut self, done: &mut dyn FnMut(usize)) -> Parameters {
        self.fit.step(&[TrainingSet { trials: &self.trials, scale_kt: self.scale_kt, weight: 1.0 }]);
        done(self.trials.cases.len());
        self.fit.parameters()
    }
}
