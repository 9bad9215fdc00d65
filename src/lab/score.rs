//! How wrong forecasts are.

use serde::Serialize;

use crate::model::trusted_axes;
use crate::types::{Estimate, Forecast, ForecastStatus, Observation, Wind};

/// The shares of a normal distribution, in percent, and how many standard deviations hold them.
pub(super) const INTERVALS: [(f64, f64); 7] =
    [(20.0, 0.253), (40.0, 0.524), (60.0, 0.842), (80.0, 1.282), (90.0, 1.645), (95.0, 1.960), (99.0, 2.576)];
const NINETY_PERCENT: usize = 4;
/// An `ok` answer that is further off than this has misled its user.
pub(super) const GROSS_ERROR_KT: f64 = 15.0;

/// A forecast. The baselines give only a wind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Answer {
    pub wind: Wind,
    /// What the target's aircraft would report of that wind, by what was known of its errors.
    pub as_reported: Wind,
    pub sigma_kt: Option<f32>,
    pub temperature_k: Option<f32>,
    /// Its status is `ok`. A baseline has none.
    pub is_ok: bool,
}

impl Answer {
    pub(super) fn bare(wind: Wind) -> Self {
        Self { wind, as_reported: wind, sigma_kt: None, temperature_k: None, is_ok: false }
    }

    pub(super) fn of(forecast: Forecast) -> Option<Self> {
        let Estimate { wind, sigma_kt, temperature_k, .. } = forecast.estimate?;
        let is_ok = forecast.status == ForecastStatus::Ok;
        Some(Self { sigma_kt: Some(sigma_kt), temperature_k, is_ok, ..Self::bare(wind) })
    }

    /// The weighted mean of winds, from their weighted sums. `None` without weight.
    pub(super) fn mean([u_kt, v_kt]: [f64; 2], weight: f64) -> Option<Self> {
        (weight > 0.0).then(|| Self::bare(Wind { u_kt: (u_kt / weight) as f32, v_kt: (v_kt / weight) as f32 }))
    }
}

/// A target, the true wind there if that is known, and a model's answer.
#[derive(Clone, Copy)]
pub(super) struct Outcome<'a> {
    pub target: &'a Observation,
    pub truth: Option<Wind>,
    pub answer: Option<Answer>,
}

pub(super) fn components(wind: Wind) -> [f64; 2] {
    [wind.u_kt.into(), wind.v_kt.into()]
}

pub(super) fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub(super) fn difference(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] - b[0], a[1] - b[1]]
}

/// One model's errors on a set of targets. Only answered targets count, and what none of them shows is `None`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Score {
    pub targets: usize,
    /// From 0 to 1.
    pub answered: f64,
    /// Along the heading, for targets that have one.
    pub headwind_rmse_kt: Option<f64>,
    pub component_rmse_kt: Option<f64>,
    /// For each component, against the true wind where that is known.
    pub true_rmse_kt: Option<f64>,
    /// The share of errors on the trusted axes that lie within 1.645 sigma.
    pub within_90_interval: Option<f64>,
    /// For each component, of what the target's aircraft would report. It equals the plain one for a baseline.
    pub as_reported_rmse_kt: Option<f64>,
    /// The mean of forecast less measured: of the headwind, and of u and v as reported.
    pub headwind_bias_kt: Option<f64>,
    pub u_bias_kt: Option<f64>,
    pub v_bias_kt: Option<f64>,
    pub temperature_rmse_k: Option<f64>,
    pub temperature_bias_k: Option<f64>,
    /// Percentiles of the answers' errors. An answer's error is that of its headwind, or of its worse component.
    pub error_p95_kt: Option<f64>,
    pub error_p99_kt: Option<f64>,
    /// The share of the `ok` answers whose error is over [`GROSS_ERROR_KT`].
    pub ok_over_15_kt: Option<f64>,
    /// The share within each of [`INTERVALS`].
    #[serde(skip)]
    pub within_intervals: [Option<f64>; INTERVALS.len()],
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    weight: f64,
}

impl Mean {
    fn add(&mut self, value: f64, weight: f64) {
        self.sum += value * weight;
        self.weight += weight;
    }

    fn value(self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }

    fn root(self) -> Option<f64> {
        self.value().map(f64::sqrt)
    }
}

/// The mean and the mean square of some errors.
#[derive(Clone, Copy, Default)]
struct Errors {
    plain: Mean,
    squared: Mean,
}

impl Errors {
    fn add(&mut self, error: f64) {
        self.plain.add(error, 1.0);
        self.squared.add(error * error, 1.0);
    }
}

#[derive(Default)]
struct Tally {
    answered: Mean,
    headwind: Errors,
    component: Mean,
    as_reported: Mean,
    bias: [Mean; 2],
    against_truth: Mean,
    temperature: Errors,
    covered: [Mean; INTERVALS.len()],
    /// One for each answer.
    errors_kt: Vec<f64>,
    gross_among_ok: Mean,
}

impl Tally {
    fn add(&mut self, Outcome { target, truth, answer }: Outcome<'_>) {
        self.answered.add(answer.is_some().into(), 1.0);
        let Some(answer) = answer else { return };
        let measured = &target.measurement;
        let error = difference(components(answer.wind), components(measured.wind));
        self.component.add(dot(error, error) / 2.0, 1.0);

        let as_reported = difference(components(answer.as_reported), components(measured.wind));
        self.as_reported.add(dot(as_reported, as_reported) / 2.0, 1.0);
        self.bias[0].add(as_reported[0], 1.0);
        self.bias[1].add(as_reported[1], 1.0);

        if let Some(truth) = truth {
            let error = difference(components(answer.wind), components(truth));
            self.against_truth.add(dot(error, error) / 2.0, 1.0);
        }
        if let (Some(forecast_k), Some(measured_k)) = (answer.temperature_k, measured.temperature_k()) {
            self.temperature.add(f64::from(forecast_k - measured_k));
        }
        let error_kt = trusted_axes(measured).map(|(axis, _)| dot(error, axis).abs()).fold(0.0, f64::max);
        self.errors_kt.push(error_kt);
        if answer.is_ok {
            self.gross_among_ok.add((error_kt > GROSS_ERROR_KT).into(), 1.0);
        }
        for (axis, share) in trusted_axes(measured) {
            let along_kt = dot(error, axis);
            if measured.air().is_some() {
                self.headwind.add(-along_kt);
            }
            let Some(sigma_kt) = answer.sigma_kt else { continue };
            for (covered, (_, sigmas)) in self.covered.iter_mut().zip(INTERVALS) {
                covered.add((along_kt.abs() <= sigmas * f64::from(sigma_kt)).into(), share);
            }
        }
    }
}

impl Score {
    pub(super) fn of<'a>(outcomes: impl Iterator<Item = Outcome<'a>>) -> Self {
        let mut tally = Tally::default();
        outcomes.for_each(|outcome| tally.add(outcome));
        tally.errors_kt.sort_unstable_by(f64::total_cmp);
        Self {
            targets: tally.answered.weight as usize,
            answered: tally.answered.value().unwrap_or(0.0),
            headwind_rmse_kt: tally.headwind.squared.root(),
            component_rmse_kt: tally.component.root(),
            true_rmse_kt: tally.against_truth.root(),
            within_90_interval: tally.covered[NINETY_PERCENT].value(),
            as_reported_rmse_kt: tally.as_reported.root(),
            headwind_bias_kt: tally.headwind.plain.value(),
            u_bias_kt: tally.bias[0].value(),
            v_bias_kt: tally.bias[1].value(),
            temperature_rmse_k: tally.temperature.squared.root(),
            temperature_bias_k: tally.temperature.plain.value(),
            error_p95_kt: percentile(&tally.errors_kt, 95),
            error_p99_kt: percentile(&tally.errors_kt, 99),
            ok_over_15_kt: tally.gross_among_ok.value(),
            within_intervals: tally.covered.map(Mean::value),
        }
    }
}

/// The least of the values that this many in a hundred do not exceed.
fn percentile(sorted: &[f64], percent: usize) -> Option<f64> {
    let rank = (sorted.len() * percent).div_ceil(100);
    sorted.get(rank.checked_sub(1)?).copied()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::testing::observation;
    use crate::types::{AirVector, Measurement, SourceId};

    #[test]
    fn a_worked_example() {
        let eastbound = Some(AirVector { heading_deg: 90.0, true_airspeed_kt: 450.0 });
        let measured = |air| Observation {
            measurement: Measurement::new(Wind { u_kt: 10.0, v_kt: 20.0 }, SourceId(0), air, Some(220.0)),
            ..observation(1, 0)
        };
        let (with_heading, ready_made) = (measured(eastbound), measured(None));
        let answer = |u_kt, v_kt| Answer { sigma_kt: Some(2.0), ..Answer::bare(Wind { u_kt, v_kt }) };
        let as_reported = Wind { u_kt: 13.0, v_kt: 21.0 };
        let calibrated = Answer { as_reported, temperature_k: Some(218.0), ..answer(13.0, 24.0) };
        let outcomes = [
            Outcome { target: &with_heading, truth: Some(Wind { u_kt: 12.0, v_kt: 23.0 }), answer: Some(calibrated) },
            Outcome { target: &ready_made, truth: None, answer: Some(answer(9.0, 27.0)) },
            Outcome { target: &with_heading, truth: None, answer: None },
            Outcome { target: &with_heading, truth: None, answer: None },
        ];
        let score = Score::of(outcomes.into_iter());
        assert_eq!((score.targets, score.answered, score.true_rmse_kt), (4, 0.5, Some(1.0)));
        assert!((score.headwind_rmse_kt.unwrap() - 3.0).abs() < 1e-9);
        assert!((score.headwind_bias_kt.unwrap() + 3.0).abs() < 1e-9);
        assert_eq!(score.component_rmse_kt, Some(((9.0 + 16.0 + 1.0 + 49.0) / 4.0_f64).sqrt()));
        assert_eq!(score.as_reported_rmse_kt, Some(((9.0 + 1.0 + 1.0 + 49.0) / 4.0_f64).sqrt()));
        assert_eq!([score.u_bias_kt, score.v_bias_kt], [Some(1.0), Some(4.0)]);
        assert_eq!([score.temperature_rmse_k, score.temperature_bias_k], [Some(2.0), Some(-2.0)]);
        assert_eq!(score.within_90_interval, Some(0.75));
    }

    #[test]
    fn the_tail_is_of_all_answers_and_gross_errors_are_of_the_ok_ones() {
        let calm = Measurement::new(Wind::default(), SourceId(0), None, None);
        let target = &Observation { measurement: calm, ..observation(1, 0) };
        // Errors of 1 to 100 kt, of which those up to 20 are called ok.
        let outcome = |knots: u8| {
            let answer = Answer { is_ok: knots <= 20, ..Answer::bare(Wind { u_kt: 0.5, v_kt: -f32::from(knots) }) };
            Outcome { target, truth: None, answer: Some(answer) }
        };
        let score = Score::of((1..=100).rev().map(outcome));
        assert_eq!([score.error_p95_kt, score.error_p99_kt, score.ok_over_15_kt], [95.0, 99.0, 0.25].map(Some));
        assert_eq!(Score::of((21..30).map(outcome)).ok_over_15_kt, None);
        assert_eq!(Score::of(std::iter::empty()).error_p95_kt, None);
    }
}
