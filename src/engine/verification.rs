//! The service's running score: it forecasts a sample of what arrives from what was known 30 minutes before.

use std::collections::VecDeque;
use std::sync::Arc;

use super::View;
use crate::airports::Airports;
use crate::model::{Basis, Calibration, Choice, FirstGuesses, Forecaster, Parameters, trusted_axes};
use crate::types::time::{HOUR_MS, MINUTE_MS, SECOND_MS};
use crate::types::{Forecast, ModelKind, Observation, Timestamp};

pub(crate) const LEAD_MS: i64 = 30 * MINUTE_MS;

/// The score covers this much of the data's time.
const WINDOW_MS: i64 = HOUR_MS;
const SAMPLE_INTERVAL_MS: i64 = 2 * SECOND_MS;
/// An observation this much older than the last sample is not late: the data have gone back in time.
const STEP_BACK_MS: i64 = 10 * MINUTE_MS;
/// A fast replay is sampled more thinly, so that it is not slowed.
const OBSERVATIONS_PER_SAMPLE: usize = 1_024;
const MAX_OUTCOMES: usize = 4_096;

#[derive(Default)]
pub(super) struct Verifier {
    last_sample: Timestamp,
    outcomes: VecDeque<Outcome>,
}

/// How each model did on one observation. `None` where it had no forecast.
struct Outcome {
    time: Timestamp,
    default: Option<Error>,
    persistence: Option<Error>,
    background: Option<Error>,
}

#[derive(Clone, Copy)]
struct Error {
    squared: f64,
    /// From 0 to 1, as a ready-made wind has two components.
    within_90_interval: f64,
}

/// Errors are along the heading, where a report has one, and otherwise for each component.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Verification {
    pub samples: usize,
    /// From 0 to 1.
    pub answered: f64,
    pub rmse_kt: f64,
    pub persistence_rmse_kt: f64,
    pub within_90_interval: f64,
    pub with_background: Option<WithBackground>,
}

/// On the observations that the weather model covers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct WithBackground {
    pub background_rmse_kt: f64,
    pub blend_rmse_kt: f64,
}

impl Verification {
    /// 0 is no better than the nearest observation, and 1 is perfect.
    pub fn skill(&self) -> f64 {
        1.0 - self.rmse_kt / self.persistence_rmse_kt.max(1e-3)
    }
}

impl Verifier {
    /// Picks from the newly stored observations those to score.
    pub fn sample(&mut self, stored: &[Observation]) -> Vec<Observation> {
        let mut picked = Vec::new();
        for part in stored.chunks(OBSERVATIONS_PER_SAMPLE) {
            // The middle one, as a batch may well be ordered by aircraft or by place.
            let observation = part[part.len() / 2];
            if !(-STEP_BACK_MS..SAMPLE_INTERVAL_MS).contains(&observation.time.ms_since(self.last_sample)) {
                self.last_sample = observation.time;
                picked.push(observation);
            }
        }
        picked
    }

    /// Call after each commit, with the view that it made.
    pub fn score(&mut self, targets: &[Observation], view: &View, parameters: &Parameters, airports: &Arc<Airports>) {
        let clock = view.clock();
        let is_in_window = |time: Timestamp| (0..=WINDOW_MS).contains(&clock.ms_since(time));
        let has_past = |time: Timestamp| {
            view.snapshot.oldest() < Some(time.plus_ms(-LEAD_MS)) && view.masks_calibration(time, LEAD_MS)
        };
        let scored = targets.iter().filter(|target| is_in_window(target.time) && has_past(target.time));
        self.outcomes.extend(scored.map(|target| Outcome::of(target, view, parameters, airports)));
        while self.outcomes.len() > MAX_OUTCOMES || self.outcomes.front().is_some_and(|old| !is_in_window(old.time)) {
            self.outcomes.pop_front();
        }
    }

    /// `None` until a forecast has been scored.
    pub fn verification(&self) -> Option<Verification> {
        let answered = || self.outcomes.iter().filter_map(|outcome| outcome.default.zip(outcome.persistence));
        let covered = || self.outcomes.iter().filter_map(|outcome| outcome.default.zip(outcome.background));
        let with_background = || {
            Some(WithBackground {
                blend_rmse_kt: mean(covered().map(|(blend, _)| blend.squared))?.sqrt(),
                background_rmse_kt: mean(covered().map(|(_, background)| background.squared))?.sqrt(),
            })
        };
        Some(Verification {
            samples: self.outcomes.len(),
            answered: mean(self.outcomes.iter().map(|outcome| f64::from(outcome.default.is_some())))?,
            rmse_kt: mean(answered().map(|(default, _)| default.squared))?.sqrt(),
            persistence_rmse_kt: mean(answered().map(|(_, persistence)| persistence.squared))?.sqrt(),
            within_90_interval: mean(answered().map(|(default, _)| default.within_90_interval))?,
            with_background: with_background(),
        })
    }
}

impl Outcome {
    fn of(target: &Observation, view: &View, parameters: &Parameters, airports: &Arc<Airports>) -> Self {
        let cutoff = target.time.plus_ms(-LEAD_MS);
        let (background, uncalibrated) = (view.background.known_at(cutoff), Calibration::default());
        let then = Basis {
            first_guesses: Some(&background as &dyn FirstGuesses),
            memo: None,
            ..view.basis(parameters, target.time, LEAD_MS)
        };
        let error = |basis: &Basis<'_>, kind: ModelKind, neighbors: Option<usize>| {
            let choice = Choice { kind, lead_ms: LEAD_MS, neighbors, scales: None };
            Error::of(
                target,
                Forecaster::new(&view.means, kind, airports.clone()).forecast(basis, &choice, target.point()),
            )
        };
        Self {
            time: target.time,
            default: error(&then, ModelKind::default(), None),
            persistence: error(&Basis { calibration: &uncalibrated, ..then }, ModelKind::Knn, Some(1)),
            background: error(&then, ModelKind::Background, None),
        }
    }
}

impl Error {
    fn of(target: &Observation, forecast: Forecast) -> Option<Self> {
        let (estimate, measured) = (forecast.estimate?, target.measurement.wind);
        let [u, v] = [estimate.wind.u_kt - measured.u_kt, estimate.wind.v_kt - measured.v_kt].map(f64::from);
        let mut error = Self { squared: 0.0, within_90_interval: 0.0 };
        for ([east, north], share) in trusted_axes(&target.measurement) {
            let along_kt = u * east + v * north;
            error.squared += share * along_kt * along_kt;
            error.within_90_interval += share * f64::from(along_kt.abs() <= 1.645 * f64::from(estimate.sigma_kt));
        }
        Some(error)
    }
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}
