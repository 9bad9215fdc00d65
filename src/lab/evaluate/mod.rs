//! Scores the service's models and the paper's baselines on a recording, from what was known at the time.

mod averages;
mod error_bars;
mod kernel_average;
mod model;
mod particle;
mod results;
#[cfg(test)]
mod tests;
mod tuning;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::ValueEnum;
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use self::averages::Averages;
pub(crate) use self::error_bars::{ErrorBars, PairedGain};
use self::kernel_average::KernelAverage;
pub(crate) use self::model::Model;
pub(crate) use self::results::{Gain, Results, Row};
use self::tuning::Tuner;
use super::recording::{TooShort, USUAL_LEAD_MS};
use super::replay::{self, Knowledge, Question, Replay, Trial};
use super::score::Answer;
use super::{Progress, Recording};
use crate::model::{Choice, Parameters};
use crate::types::{ModelKind, Observation, Wind};

pub(crate) const DEFAULT_TARGETS: usize = 10_000;
/// By default the other leads have fewer targets than the main one, as there are six of them.
pub(crate) const DEFAULT_TARGETS_BY_LEAD: usize = 3_000;
/// Each trial of a batch holds on to the calibration of its time.
const TRIALS_PER_BATCH: usize = 256;

/// What to evaluate.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub models: Vec<Model>,
    /// The lead of the main table and of tuning. `None` is 30 minutes, or less for a short recording.
    pub lead_ms: Option<i64>,
    /// Those that the recording is too short for are left out.
    pub other_leads_ms: Vec<i64>,
    /// More targets than this are sampled.
    pub max_targets: usize,
    /// So many of them are forecast at the other leads too.
    pub max_targets_by_lead: usize,
    /// `None` tunes the kernel models on the recording's past, as it goes by.
    pub parameters: Option<Parameters>,
    /// Whether the service's models correct headings. The baselines never do.
    pub calibrated: bool,
    pub seed: u64,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            models: Model::value_variants().to_vec(),
            lead_ms: None,
            other_leads_ms: Vec::new(),
            max_targets: DEFAULT_TARGETS,
            max_targets_by_lead: DEFAULT_TARGETS_BY_LEAD,
            parameters: None,
            calibrated: true,
            seed: 0,
        }
    }
}

/// The wind that really blew where an observation was made, if that is known.
pub(crate) type Truth<'a> = &'a dyn Fn(&Observation) -> Option<Wind>;

/// Every forecast of an evaluation.
#[derive(Clone, Debug)]
pub(crate) struct Forecasts {
    /// By rising cutoff.
    pub trials: Vec<Trial>,
    pub columns: Vec<Column>,
}

/// One model's answer to each trial.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub model: Model,
    pub answers: Vec<Option<Answer>>,
    spent: Duration,
}

pub(crate) fn run(
    recording: &Recording,
    plan: &Plan,
    truth: Option<Truth>,
    progress: &mut dyn FnMut(Progress),
) -> Result<Results, TooShort> {
    let lead_ms = plan.lead_ms.unwrap_or_else(|| recording.lead_that_fits(USUAL_LEAD_MS));
    let trials = choose_trials(recording, plan, lead_ms)?;
    let (mut replay, mut tuner) = (Replay::new(recording, plan.calibrated), Tuner::new(plan, lead_ms));
    let forecasts = forecast(recording, plan, trials, &mut replay, &mut tuner, progress);
    let learned = recording.period().filter(|_| plan.calibrated).map(|[_, last]| replay.until(last).calibration);
    Ok(Results::new(recording, plan, lead_ms, forecasts, truth, learned.as_deref(), tuner.spent))
}

/// The targets of the other leads are among those of the main one, as far as the recording reaches back.
fn choose_trials(recording: &Recording, plan: &Plan, lead_ms: i64) -> Result<Vec<Trial>, TooShort> {
    let targets = recording.targets(lead_ms)?;
    let mut random = Pcg64Mcg::seed_from_u64(plan.seed);
    let sample = rand::seq::index::sample(&mut random, targets.len(), plan.max_targets.min(targets.len()));
    let other_leads_ms = BTreeSet::from_iter(plan.other_leads_ms.iter().copied().filter(|&other| other != lead_ms));
    let mut trials = Vec::new();
    for (rank, index) in sample.into_iter().enumerate() {
        let target = *targets[index];
        trials.push(Trial { target, lead_ms });
        if rank < plan.max_targets_by_lead {
            let warm = other_leads_ms.iter().filter(|&&lead_ms| recording.is_warm(target.time, lead_ms));
            trials.extend(warm.map(|&lead_ms| Trial { target, lead_ms }));
        }
    }
    trials.sort_by_key(Trial::cutoff);
    Ok(trials)
}

/// A trial, with all that was known at its cutoff.
struct Moment<'a> {
    trial: &'a Trial,
    past: &'a [Observation],
    parameters: Arc<Parameters>,
    knowledge: Knowledge,
}

/// What the baselines work out once for a recording.
struct Baselines<'a> {
    averages: Averages<'a>,
    kernel_average: KernelAverage,
    seed: u64,
}

fn forecast(
    recording: &Recording,
    plan: &Plan,
    trials: Vec<Trial>,
    replay: &mut Replay,
    tuner: &mut Tuner,
    progress: &mut dyn FnMut(Progress),
) -> Forecasts {
    let can_answer = |model: &&Model| **model != Model::Background || recording.has_background();
    let models = Model::value_variants().iter().filter(|model| plan.models.contains(model)).filter(can_answer);
    let mut columns: Vec<_> =
        models.map(|&model| Column { model, answers: Vec::new(), spent: Duration::ZERO }).collect();
    let observations = recording.observations();
    let baselines = Baselines {
        averages: Averages::new(observations),
        kernel_average: KernelAverage::new(observations),
        seed: plan.seed,
    };
    for (index, batch) in trials.chunks(TRIALS_PER_BATCH).enumerate() {
        progress(Progress { stage: "forecasting", done: index * TRIALS_PER_BATCH, total: trials.len() });
        let moments = batch.iter().map(|trial| {
            let past = &observations[..observations.partition_point(|seen| seen.time <= trial.cutoff())];
            let parameters = tuner.parameters(recording, past.len());
            Moment { trial, past, parameters, knowledge: replay.until(trial.cutoff()) }
        });
        let moments: Vec<_> = moments.collect();
        for column in &mut columns {
            let started = Instant::now();
            column.answers.extend(answer(column.model, &moments, recording, &baselines));
            column.spent += started.elapsed();
        }
    }
    Forecasts { trials, columns }
}

fn answer(model: Model, moments: &[Moment], recording: &Recording, baselines: &Baselines) -> Vec<Option<Answer>> {
    let each = |one: &(dyn Fn(&Moment) -> Option<Answer> + Sync)| moments.par_iter().map(one).collect();
    let Baselines { averages, kernel_average, seed } = baselines;
    match model {
        Model::DayAverage => moments.iter().map(|moment| averages.of_day(moment.trial)).collect(),
        Model::HourAverage => moments.iter().map(|moment| averages.of_last_hour(moment.trial)).collect(),
        Model::Particle => each(&|moment| particle::forecast(moment.past, moment.trial, *seed)),
        Model::GkaAll => {
            each(&|moment| kernel_average.of(moment.past.len(), moment.trial, moment.parameters.gka.scales))
        }
        Model::Persistence => {
            let (parameters, knowledge) = (&Parameters::default(), &Knowledge::default());
            let questions = moments.iter().map(|moment| Question { trial: moment.trial, parameters, knowledge });
            let nearest = Choice { kind: ModelKind::Knn, neighbors: Some(1), ..Choice::default() };
            served(recording, nearest, &questions.collect::<Vec<_>>())
        }
        Model::Knn | Model::Gka | Model::GkaMlp | Model::Background | Model::Kriging => {
            let questions = moments.iter().map(Moment::question);
            let choice = Choice { kind: model.served().unwrap_or_default(), ..Choice::default() };
            served(recording, choice, &questions.collect::<Vec<_>>())
        }
    }
}

impl Moment<'_> {
    fn question(&self) -> Question<'_> {
        Question { trial: self.trial, parameters: &self.parameters, knowledge: &self.knowledge }
    }
}

fn served(recording: &Recording, choice: Choice, questions: &[Question]) -> Vec<Option<Answer>> {
    let answer = |(forecast, question): (_, &Question)| {
        let answer = Answer::of(forecast)?;
        let as_reported = question.knowledge.calibration.as_reported(answer.wind, &question.trial.target);
        Some(Answer { as_reported, ..answer })
    };
    replay::answer(recording.means(), choice, questions).into_iter().zip(questions).map(answer).collect()
}
