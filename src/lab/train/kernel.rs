//! Adam on the length scales of a Gaussian kernel, with contexts fetched under the scales of the moment.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use super::adam::Adam;
use super::gradient::{self, Loss};
use super::{Optimizer, TrainingPlan};
use crate::lab::Recording;
use crate::lab::replay::{LEAST_PER_THREAD, Replay, Trial};
use crate::model::network::Activations;
use crate::model::{Network, Parameters};
use crate::search::{CpuSearch, Query};
use crate::store::Snapshot;
use crate::types::time::MINUTE_MS;
use crate::types::{LengthScales, Measurement, Observation, Position, Timestamp};

/// Batches grow with the data, so that a short recording still gives this many steps in an epoch.
const LEAST_STEPS_PER_EPOCH: usize = 150;
const BATCH_SIZES: [usize; 2] = [16, 512];
/// The loss gains this many square knots for a scale that is e times its start, which holds the scales where the
/// data say nothing.
const PULL_TO_START: f64 = 0.1;
/// Winds are corrected with what calibration knew up to this much later, as a service's contexts are.
const HINDSIGHT_MS: i64 = 10 * MINUTE_MS;

/// Gives a place its length scales.
pub(super) trait Scaler: Sync {
    const RATE: f64;
    /// What `backward` needs of `forward`.
    type Trace: Send;
    fn forward(&self, position: Position) -> (LengthScales, Self::Trace);
    fn backward(&self, trace: &Self::Trace, by_log_scales: [f64; 3], gradient: &mut [f64]);
    fn weights(&mut self) -> &mut [f64];
    fn write_to(&self, parameters: &mut Parameters);
}

/// The logarithms of scales that are the same everywhere.
pub(super) struct Uniform(pub [f64; 3]);

impl Scaler for Uniform {
    const RATE: f64 = 0.04;
    type Trace = ();

    fn forward(&self, _: Position) -> (LengthScales, ()) {
        (from_logs(self.0), ())
    }

    fn backward(&self, (): &(), by_log_scales: [f64; 3], gradient: &mut [f64]) {
        gradient.iter_mut().zip(by_log_scales).for_each(|(sum, slope)| *sum += slope);
    }

    fn weights(&mut self) -> &mut [f64] {
        &mut self.0
    }

    fn write_to(&self, parameters: &mut Parameters) {
        parameters.gka.scales = from_logs(self.0);
    }
}

impl Scaler for Network {
    const RATE: f64 = 0.005;
    type Trace = Activations;

    fn forward(&self, position: Position) -> (LengthScales, Self::Trace) {
        let activations = Network::forward(self, position);
        (activations.scales(), activations)
    }

    fn backward(&self, trace: &Self::Trace, by_log_scales: [f64; 3], gradient: &mut [f64]) {
        Network::backward(self, trace, by_log_scales, gradient);
    }

    fn weights(&mut self) -> &mut [f64] {
        self.weights_mut()
    }

    fn write_to(&self, parameters: &mut Parameters) {
        parameters.network = Some(self.clone());
    }
}

pub(super) fn logs(scales: LengthScales) -> [f64; 3] {
    <[f64; 3]>::from(scales).map(f64::ln)
}

pub(super) fn from_logs(logs: [f64; 3]) -> LengthScales {
    let [km, ft, minutes] = logs.map(f64::exp);
    LengthScales::clamped(km, ft, minutes)
}

/// The observations before `end`, with calibration applied once and for all, so that training need not replay it.
pub(super) fn corrected_snapshot(recording: &Recording, end: Timestamp, calibrated: bool) -> Snapshot {
    let observations = recording.observations();
    let earlier = &observations[..observations.partition_point(|seen| seen.time < end)];
    let mut replay = Replay::new(recording, calibrated);
    let periods = earlier.chunk_by(|a, b| a.time.unix_ms() / HINDSIGHT_MS == b.time.unix_ms() / HINDSIGHT_MS);
    Snapshot::of(periods.flat_map(|period| {
        let calibration = replay.until(period[period.len() - 1].time).calibration;
        period.iter().filter_map(move |seen| {
            let measurement = Measurement { wind: calibration.corrected(seen)?, ..seen.measurement };
            Some(Observation { measurement, ..*seen })
        })
    }))
}

/// What the kernel models learn from.
pub(super) struct TrainingSet<'a> {
    pub snapshot: Snapshot,
    pub targets: &'a [&'a Observation],
    pub lead_ms: i64,
}

pub(super) struct Descent<'a, S> {
    scaler: S,
    /// The parameters that `scaler` was made from.
    start: Parameters,
    snapshot: &'a Snapshot,
    targets: Vec<&'a Observation>,
    lead_ms: i64,
    per_epoch: usize,
    batch_size: usize,
    adam: Adam,
    random: Pcg64Mcg,
}

impl<'a, S: Scaler> Descent<'a, S> {
    pub fn new(scaler: S, start: Parameters, set: &'a TrainingSet, plan: &TrainingPlan) -> Self {
        let per_epoch = set.targets.len().min(plan.targets_per_epoch.unwrap_or(usize::MAX));
        let batch_size = (per_epoch / LEAST_STEPS_PER_EPOCH).clamp(BATCH_SIZES[0], BATCH_SIZES[1]);
        Self {
            scaler,
            start,
            snapshot: &set.snapshot,
            targets: set.targets.to_vec(),
            lead_ms: set.lead_ms,
            per_epoch,
            batch_size,
            adam: Adam::new(S::RATE, plan.epochs * per_epoch.div_ceil(batch_size)),
            random: Pcg64Mcg::seed_from_u64(plan.seed),
        }
    }

    /// The batch's mean loss, and its gradient with respect to the weights.
    pub fn loss(&mut self, batch: &[&Observation]) -> (f64, Vec<f64>) {
        let (scaler, anchor) = (&self.scaler, logs(self.start.gka.scales));
        let one = |search: &mut CpuSearch, &target: &&Observation| {
            let (scales, trace) = scaler.forward(target.position);
            let lead_ms = Trial { target: *target, lead_ms: self.lead_ms }.mask_ms();
            let query = Query { point: target.point(), lead_ms, scales, k: self.start.gka.neighbors };
            let mut loss = gradient::loss(target, scales, &search.find(&query));
            for (slope, (log, anchor)) in loss.by_log_scales.iter_mut().zip(logs(scales).into_iter().zip(anchor)) {
                loss.value += PULL_TO_START * (log - anchor).powi(2);
                *slope += 2.0 * PULL_TO_START * (log - anchor);
            }
            (loss, trace)
        };
        let passes: Vec<(Loss, S::Trace)> =
            batch.par_iter().with_min_len(LEAST_PER_THREAD).map_init(|| CpuSearch::new(self.snapshot), one).collect();

        // Summed in order, so that the result does not depend on the number of threads.
        let (mut value, mut gradient) = (0.0, vec![0.0; self.scaler.weights().len()]);
        let share = (batch.len() as f64).recip();
        for (loss, trace) in passes {
            value += share * loss.value;
            self.scaler.backward(&trace, loss.by_log_scales.map(|slope| share * slope), &mut gradient);
        }
        (value, gradient)
    }

    #[cfg(test)]
    pub fn weights(&mut self) -> &mut [f64] {
        self.scaler.weights()
    }
}

impl<S: Scaler> Optimizer for Descent<'_, S> {
    fn targets_per_epoch(&self) -> usize {
        self.per_epoch
    }

    fn epoch(&mut self, done: &mut dyn FnMut(usize)) -> Parameters {
        let chosen = self.targets.partial_shuffle(&mut self.random, self.per_epoch).0.to_vec();
        for batch in chosen.chunks(self.batch_size) {
            let (_, gradient) = self.loss(batch);
            self.adam.step(self.scaler.weights(), &gradient);
            done(batch.len());
        }
        let mut parameters = self.start.clone();
        self.scaler.write_to(&mut parameters);
        parameters
    }
}
