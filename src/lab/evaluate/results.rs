//! The scores of an evaluation. Serialised, they are the JSON that `aloft evaluate` writes.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::Serialize;

use super::error_bars::{ErrorBars, PairedGain};
use super::{Column, Forecasts, Model, Plan, Truth};
use crate::lab::Recording;
use crate::lab::replay::Trial;
use crate::lab::score::{Outcome, Score};
use crate::model::Calibration;
use crate::types::time::MINUTE_MS;
use crate::types::{AircraftId, ModelKind, Timestamp, Wind};

const FORMAT_VERSION: u32 = 1;
/// Where the altitude bands meet.
const BAND_EDGES_FT: [f64; 4] = [10_000.0, 20_000.0, 30_000.0, 36_000.0];
/// The tops of the final approach and of the terminal area, in pressure altitude.
const LOW_LEVELS_FT: [f64; 2] = [3_000.0, 10_000.0];
/// What the default model has to beat: the weather model, and GKA as the paper has it and as the service does.
const RIVALS: [Model; 3] = [Model::Background, Model::GkaAll, Model::Gka];

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Results {
    version: u32,
    pub recording: Summary,
    pub lead_minutes: f64,
    pub seed: u64,
    /// The fleet's heading offset as calibration had it at the end.
    pub fleet_offset_deg: Option<f32>,
    pub tuning_seconds: f64,
    /// Whether kriging started from a weather model.
    pub background: bool,
    pub models: Vec<Row>,
    /// At the main lead, for each of [`RIVALS`] that was scored beside the default model.
    pub gains: Vec<Gain>,
    #[serde(skip)]
    pub forecasts: Forecasts,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Summary {
    pub observations: usize,
    pub aircraft: usize,
    /// RFC 3339.
    pub first_time: String,
    pub last_time: String,
    pub mean_wind_speed_kt: f64,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Row {
    pub model: Model,
    pub calibrated: bool,
    /// On the recording's own past.
    pub tuned: bool,
    /// At the main lead.
    #[serde(flatten)]
    pub score: Score,
    #[serde(flatten)]
    pub error_bars: ErrorBars,
    /// By the wall clock, on all threads, over all leads.
    pub seconds_per_forecast: f64,
    /// On the same targets at every lead, as far as the recording reaches back.
    pub by_lead: Vec<AtLead>,
    /// At the main lead. Bands without targets are left out.
    pub by_altitude: Vec<InBand>,
    /// The same for all that is under each of [`LOW_LEVELS_FT`], so these bands overlap.
    pub low_levels: Vec<InBand>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Gain {
    pub model: Model,
    pub over: Model,
    #[serde(flatten)]
    pub paired: PairedGain,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct AtLead {
    pub lead_minutes: f64,
    #[serde(flatten)]
    pub score: Score,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct InBand {
    /// `None` where the band is open.
    pub from_ft: Option<f64>,
    pub below_ft: Option<f64>,
    #[serde(flatten)]
    pub score: Score,
}

impl Results {
    pub(super) fn new(
        recording: &Recording,
        plan: &Plan,
        lead_ms: i64,
        forecasts: Forecasts,
        truth: Option<Truth>,
        learned: Option<&Calibration>,
        tuning: Duration,
    ) -> Self {
        let scoring = Scoring::new(&forecasts.trials, plan, lead_ms, truth);
        let models = forecasts.columns.iter().map(|column| scoring.row(column)).collect();
        let gains = RIVALS.into_iter().filter_map(|rival| scoring.gain(&forecasts.columns, rival)).collect();
        Self {
            version: FORMAT_VERSION,
            recording: Summary::of(recording),
            lead_minutes: minutes(lead_ms),
            seed: plan.seed,
            fleet_offset_deg: learned.and_then(|calibration| calibration.counts().fleet_offset_deg),
            tuning_seconds: tuning.as_secs_f64(),
            background: recording.has_background(),
            models,
            gains,
            forecasts,
        }
    }

    /// At the main lead.
    #[cfg(test)]
    pub fn score(&self, model: Model) -> Score {
        self.models.iter().find(|row| row.model == model).expect("the model is in the plan").score
    }
}

/// Sorts the trials into the groups that are scored, which are the same for every model.
struct Scoring<'a> {
    plan: &'a Plan,
    main_lead_ms: i64,
    leads_ms: BTreeSet<i64>,
    trials: &'a [Trial],
    /// One for each trial.
    true_winds: Vec<Option<Wind>>,
    /// The targets that leads are compared on, if the other leads have only some of the main one's.
    targets_by_lead: Option<BTreeSet<TargetId>>,
}

type TargetId = (Timestamp, AircraftId, [i32; 3]);

fn target_id(Trial { target, .. }: &Trial) -> TargetId {
    (target.time, target.aircraft, target.position.axes)
}

impl<'a> Scoring<'a> {
    fn new(trials: &'a [Trial], plan: &'a Plan, main_lead_ms: i64, truth: Option<Truth>) -> Self {
        let true_winds = trials.iter().map(|trial| truth?(&trial.target)).collect();
        let leads_ms: BTreeSet<i64> = trials.iter().map(|trial| trial.lead_ms).collect();
        let (main, others): (Vec<_>, Vec<_>) = trials.iter().partition(|trial| trial.lead_ms == main_lead_ms);
        let others_are_thinned = leads_ms.len() > 1 && main.len() > plan.max_targets_by_lead;
        let targets_by_lead = others_are_thinned.then(|| others.into_iter().map(target_id).collect());
        Self { plan, main_lead_ms, leads_ms, trials, true_winds, targets_by_lead }
    }

    fn row(&self, column: &Column) -> Row {
        let main = self.at_main_lead(column);
        let edges_ft = || BAND_EDGES_FT.into_iter().map(Some);
        let bands = std::iter::once(None).chain(edges_ft()).zip(edges_ft().chain([None]));
        let uses_aircraft = column.model.served().is_some_and(|kind| kind != ModelKind::Background);
        Row {
            model: column.model,
            calibrated: self.plan.calibrated && uses_aircraft,
            tuned: self.plan.parameters.is_none() && column.model.tuned_as().is_some(),
            score: Score::of(main.iter().copied()),
            error_bars: ErrorBars::of(&main, self.plan.seed),
            seconds_per_forecast: column.spent.as_secs_f64() / self.trials.len().max(1) as f64,
            by_lead: self.leads_ms.iter().map(|&lead_ms| self.at_lead(column, lead_ms)).collect(),
            by_altitude: bands.filter_map(|(from_ft, below_ft)| InBand::of(&main, from_ft, below_ft)).collect(),
            low_levels: LOW_LEVELS_FT.into_iter().filter_map(|top_ft| InBand::of(&main, None, Some(top_ft))).collect(),
        }
    }

    /// `None` unless both the default model and its rival are among the columns.
    fn gain(&self, columns: &[Column], rival: Model) -> Option<Gain> {
        let own = columns.iter().find(|column| column.model.served() == Some(ModelKind::default()))?;
        let other = columns.iter().find(|column| column.model == rival)?;
        let paired = PairedGain::of(&self.at_main_lead(own), &self.at_main_lead(other), self.plan.seed);
        Some(Gain { model: own.model, over: rival, paired })
    }

    fn at_lead(&self, column: &Column, lead_ms: i64) -> AtLead {
        let is_compared =
            |trial: &Trial| self.targets_by_lead.as_ref().is_none_or(|ids| ids.contains(&target_id(trial)));
        let outcomes = self.outcomes(column, |trial| trial.lead_ms == lead_ms && is_compared(trial));
        AtLead { lead_minutes: minutes(lead_ms), score: Score::of(outcomes.into_iter()) }
    }

    fn at_main_lead(&self, column: &Column) -> Vec<Outcome<'a>> {
        self.outcomes(column, |trial| trial.lead_ms == self.main_lead_ms)
    }

    fn outcomes(&self, column: &Column, is_counted: impl Fn(&Trial) -> bool) -> Vec<Outcome<'a>> {
        let mut outcomes = Vec::new();
        for (index, trial) in self.trials.iter().enumerate().filter(|(_, trial)| is_counted(trial)) {
            let (truth, answer) = (self.true_winds[index], column.answers[index]);
            outcomes.push(Outcome { target: &trial.target, truth, answer });
        }
        outcomes
    }
}

impl InBand {
    /// `None` if no target is in the band.
    fn of(outcomes: &[Outcome<'_>], from_ft: Option<f64>, below_ft: Option<f64>) -> Option<Self> {
        let band_ft = from_ft.unwrap_or(f64::NEG_INFINITY)..below_ft.unwrap_or(f64::INFINITY);
        let inside = outcomes.iter().filter(|outcome| band_ft.contains(&outcome.target.position.altitude_ft()));
        let score = Score::of(inside.copied());
        (score.targets > 0).then_some(Self { from_ft, below_ft, score })
    }
}

impl Summary {
    fn of(recording: &Recording) -> Self {
        let observations = recording.observations();
        let [first_time, last_time] = recording.period().unwrap_or_default().map(|time| time.to_string());
        let speeds_kt = observations.iter().map(|seen| f64::from(seen.measurement.wind.speed_kt()));
        Self {
            observations: observations.len(),
            aircraft: observations.iter().map(|seen| seen.aircraft).collect::<foldhash::HashSet<_>>().len(),
            first_time,
            last_time,
            mean_wind_speed_kt: speeds_kt.sum::<f64>() / observations.len().max(1) as f64,
        }
    }
}

fn minutes(milliseconds: i64) -> f64 {
    milliseconds as f64 / MINUTE_MS as f64
}
