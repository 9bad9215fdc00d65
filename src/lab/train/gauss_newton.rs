//! Gauss-Newton steps on kriging's parameters. They are few, so slopes are taken by finite differences.
//!
//! For an error `e` on a trusted axis, with `R` the root mean square error at the start, the loss is
//!
//! ```text
//! (e / R)² + LIKELIHOOD_WEIGHT · (minus the log likelihood of e under sigma) + pull · Σ (log − its start)²
//! ```
//!
//! The first term is the score that users see, and the second keeps sigma honest. The likelihood is Student's t, with
//! the same 90 % interval as sigma states, as real errors have heavy tails.

use rayon::prelude::*;

use super::trial_set::TrialSet;
use crate::airports::Airports;
use crate::lab::replay::{Knowledge, Question, Trial};
use crate::lab::score::{components, difference, dot};
use crate::model::{Fitted, Forecaster, Kriging, Parameters, trusted_axes};
use crate::types::{Estimate, ModelKind};

const LIKELIHOOD_WEIGHT: f64 = 0.5;
const DEGREES_OF_FREEDOM: f64 = 8.0;
/// The scale of Student's t, as a share of sigma.
const SCALE_PER_SIGMA: f64 = 1.645 / 1.860;
/// An error of more than about so many times `R` pulls no harder.
const OUTLIER: f64 = 5.0;

/// In the logarithm of a parameter: far above the rounding of a forecast, which is in `f32`.
const DIFFERENCE: f64 = 0.04;
const DAMPING: f64 = 0.004;
const LONGEST_STEP: f64 = 0.5;
const TRIALS_PER_TASK: usize = 32;

/// The parameters that are being fitted.
#[derive(Clone)]
pub(super) struct Fit {
    start: Parameters,
    fitted: Fitted,
    logs: Vec<f64>,
    pull: f64,
}

/// Trials to learn from.
pub(super) struct TrainingSet<'a> {
    pub trials: &'a TrialSet<'a>,
    /// `R`, in knots.
    pub scale_kt: f64,
    /// Their share of the loss.
    pub weight: f64,
}

/// The slope of the loss, and the Gauss-Newton estimate of its curvature, by rows.
struct Equations {
    gradient: Vec<f64>,
    hessian: Vec<Vec<f64>>,
}

impl Fit {
    pub fn new(start: Parameters, fitted: Fitted, pull: f64) -> Self {
        Self { logs: start.kriging.logs(fitted), start, fitted, pull }
    }

    pub fn parameters(&self) -> Parameters {
        Parameters { kriging: self.start.kriging.with_logs(self.fitted, &self.logs), ..self.start.clone() }
    }

    pub fn step(&mut self, sets: &[TrainingSet<'_>]) {
        let mut equations = Equations::new(self.logs.len());
        let variants = self.variants();
        for set in sets {
            let task = |cases| self.equations(cases, set, &variants);
            let parts: Vec<_> = set.trials.cases.par_chunks(TRIALS_PER_TASK).map(task).collect();
            parts.iter().for_each(|part| equations.add(part, set.weight / set.trials.cases.len() as f64));
        }
        for (index, start) in self.start.kriging.logs(self.fitted).into_iter().enumerate() {
            equations.gradient[index] += 2.0 * self.pull * (self.logs[index] - start);
            equations.hessian[index][index] += 2.0 * self.pull + DAMPING;
        }
        for (log, step) in self.logs.iter_mut().zip(equations.solve()).filter(|(_, step)| step.is_finite()) {
            *log -= step.clamp(-LONGEST_STEP, LONGEST_STEP);
        }
    }

    /// The parameters as they are, and then with each one moved.
    fn variants(&self) -> Vec<Kriging> {
        let moved = |index: usize| {
            let mut logs = self.logs.clone();
            logs[index] += DIFFERENCE;
            self.start.kriging.with_logs(self.fitted, &logs)
        };
        [self.parameters().kriging].into_iter().chain((0..self.logs.len()).map(moved)).collect()
    }

    fn equations(&self, cases: &[(Trial, Knowledge)], set: &TrainingSet<'_>, variants: &[Kriging]) -> Equations {
        let mut equations = Equations::new(self.logs.len());
        let mut forecaster = Forecaster::new(set.trials.means, ModelKind::Kriging, Airports::built_in());
        for (trial, knowledge) in cases {
            let basis = Question { trial, parameters: &self.start, knowledge }.basis();
            let estimates = forecaster.estimate_variants(&basis, trial.mask_ms(), trial.target.point(), variants);
            if let Some([here, moved @ ..]) = estimates.as_deref() {
                equations.add_trial(trial, here, moved, set);
            }
        }
        equations
    }
}

impl Equations {
    fn new(size: usize) -> Self {
        Self { gradient: vec![0.0; size], hessian: vec![vec![0.0; size]; size] }
    }

    fn add_trial(&mut self, trial: &Trial, here: &Estimate, moved: &[Estimate], set: &TrainingSet<'_>) {
        let scale_kt = set.scale_kt;
        let measured = &trial.target.measurement;
        let log_sigma_slope = |moved: &Estimate| f64::from(moved.sigma_kt / here.sigma_kt).ln() / DIFFERENCE;
        let log_sigma_slopes: Vec<f64> = moved.iter().map(log_sigma_slope).collect();
        let precision = (SCALE_PER_SIGMA * f64::from(here.sigma_kt)).powi(-2);
        for (axis, share) in trusted_axes(measured) {
            let along =
                |estimate: &Estimate| dot(difference(components(estimate.wind), components(measured.wind)), axis);
            let error = along(here);
            let error_slopes: Vec<f64> = moved.iter().map(|moved| (along(moved) - error) / DIFFERENCE).collect();

            let score = error * error * precision;
            let of_tail = (DEGREES_OF_FREEDOM + 1.0) / (DEGREES_OF_FREEDOM + score);
            let of_square = 2.0 / scale_kt.powi(2) / 1.0_f64.hypot(error / (OUTLIER * scale_kt));
            let curvature = share * (of_square + LIKELIHOOD_WEIGHT * of_tail * precision);
            self.add_term(&error_slopes, curvature * error, curvature);
            let weight = share * LIKELIHOOD_WEIGHT;
            self.add_term(&log_sigma_slopes, weight * (1.0 - of_tail * score), 2.0 * weight);
        }
    }

    /// For a quantity with these slopes by the parameters, by which the loss has this slope and curvature.
    fn add_term(&mut self, slopes: &[f64], slope: f64, curvature: f64) {
        for ((gradient, row), own) in self.gradient.iter_mut().zip(&mut self.hessian).zip(slopes) {
            *gradient += slope * own;
            add_scaled(row, curvature * own, slopes);
        }
    }

    fn add(&mut self, other: &Self, weight: f64) {
        add_scaled(&mut self.gradient, weight, &other.gradient);
        self.hessian.iter_mut().zip(&other.hessian).for_each(|(row, other)| add_scaled(row, weight, other));
    }

    /// By Gauss-Jordan elimination. The matrix is positive definite, so it needs no pivoting.
    fn solve(mut self) -> Vec<f64> {
        for pivot in 0..self.gradient.len() {
            let (pivot_row, pivot_gradient) = (self.hessian[pivot].clone(), self.gradient[pivot]);
            for row in (0..self.gradient.len()).filter(|&row| row != pivot) {
                let factor = -self.hessian[row][pivot] / pivot_row[pivot];
                add_scaled(&mut self.hessian[row], factor, &pivot_row);
                self.gradient[row] += factor * pivot_gradient;
            }
        }
        self.gradient.iter().enumerate().map(|(index, gradient)| gradient / self.hessian[index][index]).collect()
    }
}

fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}
