//! How much a score owes to chance, by the bootstrap.
//!
//! One aircraft's errors are much alike, so whole aircraft are drawn, and not single targets.

use std::collections::BTreeMap;

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;
use serde::Serialize;

use crate::lab::score::{Outcome, Score};

const RESAMPLES: usize = 200;
/// With fewer aircraft the spread of the resamples means little.
const LEAST_AIRCRAFT: usize = 5;

/// One standard deviation of each root mean square error.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct ErrorBars {
    pub headwind_standard_error_kt: Option<f64>,
    pub component_standard_error_kt: Option<f64>,
    pub as_reported_standard_error_kt: Option<f64>,
}

/// How much less one model's root mean square errors are than another's, on the targets that both answered.
///
/// A gust that one model misses the other misses too. So both are scored on each resample, and the gain is far surer
/// than their own error bars suggest.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct PairedGain {
    pub targets: usize,
    pub headwind_gain_kt: Option<f64>,
    pub component_gain_kt: Option<f64>,
    pub as_reported_gain_kt: Option<f64>,
    /// Of the gains.
    #[serde(flatten)]
    pub error_bars: ErrorBars,
}

/// One of a score's root mean square errors.
type Rmse = fn(&Score) -> Option<f64>;

const HEADWIND: Rmse = |score| score.headwind_rmse_kt;
const COMPONENT: Rmse = |score| score.component_rmse_kt;
const AS_REPORTED: Rmse = |score| score.as_reported_rmse_kt;

/// One aircraft's part in a score, or the sum of such parts.
#[derive(Clone, Copy, Default)]
struct Part {
    sum_of_squares: f64,
    count: f64,
}

impl ErrorBars {
    pub(super) fn of(outcomes: &[Outcome<'_>], seed: u64) -> Self {
        let scores = scores_by_aircraft(outcomes);
        Self::by(|rmse| {
            let parts = Vec::from_iter(scores.iter().filter_map(|score| Some([Part::of(score, rmse)?])));
            standard_error(&parts, seed, |[total]| total.rmse_kt())
        })
    }

    fn by(standard_error_kt: impl Fn(Rmse) -> Option<f64>) -> Self {
        Self {
            headwind_standard_error_kt: standard_error_kt(HEADWIND),
            component_standard_error_kt: standard_error_kt(COMPONENT),
            as_reported_standard_error_kt: standard_error_kt(AS_REPORTED),
        }
    }
}

impl PairedGain {
    /// Takes two models' outcomes for the same targets, in the same order.
    pub(super) fn of<'a>(own: &[Outcome<'a>], other: &[Outcome<'a>], seed: u64) -> Self {
        let pairs = std::iter::zip(own.iter().copied(), other.iter().copied());
        let (own, other): (Vec<_>, Vec<_>) =
            pairs.filter(|(own, other)| own.answer.and(other.answer).is_some()).unzip();
        let (own_score, other_score) = (Score::of(own.iter().copied()), Score::of(other.iter().copied()));
        let gain_kt = |rmse: Rmse| Some(rmse(&other_score)? - rmse(&own_score)?);

        let scores = Vec::from_iter(std::iter::zip(scores_by_aircraft(&own), scores_by_aircraft(&other)));
        let error_bars = ErrorBars::by(|rmse| {
            let parts = scores.iter().filter_map(|(own, other)| Some([Part::of(own, rmse)?, Part::of(other, rmse)?]));
            standard_error(&Vec::from_iter(parts), seed, |[own, other]| other.rmse_kt() - own.rmse_kt())
        });
        Self {
            targets: own.len(),
            headwind_gain_kt: gain_kt(HEADWIND),
            component_gain_kt: gain_kt(COMPONENT),
            as_reported_gain_kt: gain_kt(AS_REPORTED),
            error_bars,
        }
    }
}

impl Part {
    fn of(score: &Score, rmse: Rmse) -> Option<Self> {
        let count = score.targets as f64;
        Some(Self { sum_of_squares: rmse(score)?.powi(2) * count, count })
    }

    fn rmse_kt(self) -> f64 {
        (self.sum_of_squares / self.count).sqrt()
    }
}

/// Of the answered targets, in the order of the aircraft's names.
fn scores_by_aircraft(outcomes: &[Outcome<'_>]) -> Vec<Score> {
    let mut by_aircraft = BTreeMap::<_, Vec<Outcome<'_>>>::new();
    for outcome in outcomes.iter().filter(|outcome| outcome.answer.is_some()) {
        let has_air_data = outcome.target.measurement.air().is_some();
        by_aircraft.entry((outcome.target.aircraft, has_air_data)).or_default().push(*outcome);
    }
    by_aircraft.into_values().map(|own| Score::of(own.into_iter())).collect()
}

/// Of a statistic of `N` models' totals. Each aircraft has a part for each model.
fn standard_error<const N: usize>(aircraft: &[[Part; N]], seed: u64, statistic: fn([Part; N]) -> f64) -> Option<f64> {
    if aircraft.len() < LEAST_AIRCRAFT {
        return None;
    }
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let resample = |_| {
        let mut totals = [Part::default(); N];
        for parts in aircraft.iter().filter_map(|_| aircraft.choose(&mut random)) {
            for (total, part) in totals.iter_mut().zip(parts) {
                total.sum_of_squares += part.sum_of_squares;
                total.count += part.count;
            }
        }
        statistic(totals)
    };
    let resampled: Vec<f64> = (0..RESAMPLES).map(resample).collect();
    let mean = resampled.iter().sum::<f64>() / RESAMPLES as f64;
    Some((resampled.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (RESAMPLES - 1) as f64).sqrt())
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::lab::score::Answer;
    use crate::store::testing::observation;
    use crate::types::{Observation, Wind};

    #[test]
    fn the_bar_follows_the_number_of_aircraft_and_not_of_their_reports() {
        let bar = |aircraft: u32, reports: usize| {
            let mut random = Pcg64Mcg::seed_from_u64(1);
            let targets: Vec<_> = (0..aircraft).map(|aircraft| observation(aircraft, 0)).collect();
            let mut outcomes = Vec::new();
            for target in &targets {
                let wind =
                    target.measurement.wind.components().map(|kt| kt + 5.0 * random.sample::<f32, _>(StandardNormal));
                let answer = Some(Answer::bare(Wind::from_components(wind)));
                outcomes.extend(vec![Outcome { target, truth: None, answer }; reports]);
            }
            ErrorBars::of(&outcomes, 0).component_standard_error_kt
        };
        // The root mean square of n normal errors varies by sigma / √(2n), and each aircraft gives two.
        assert!((bar(400, 1).unwrap() / (5.0 / 40.0) - 1.0).abs() < 0.2);
        assert!((bar(400, 30).unwrap() - bar(400, 1).unwrap()).abs() < 1e-9);
        assert_eq!(bar(3, 100), None);
    }

    #[test]
    fn pairing_shows_a_gain_that_the_models_own_bars_hide() {
        let mut random = Pcg64Mcg::seed_from_u64(1);
        let targets: Vec<_> = (0..100).map(|aircraft| observation(aircraft, 0)).collect();
        let errors_kt = Vec::from_iter(targets.iter().map(|_| 10.0 * random.sample::<f32, _>(StandardNormal)));
        let outcomes = |share: f32| {
            let outcome = |index: usize| {
                let (target @ Observation { measurement, .. }, error_kt) = (&targets[index], errors_kt[index]);
                let wind = Wind::from_components(measurement.wind.components().map(|kt| kt + share * error_kt));
                Outcome { target, truth: None, answer: Some(Answer::bare(wind)) }
            };
            Vec::from_iter((0..targets.len()).map(outcome))
        };
        // One model's errors are all 5 % less than the other's, so the gain and its bar are 5 % of the other's figures.
        let (mut own, other) = (outcomes(0.95), outcomes(1.0));
        let other_kt = Score::of(other.iter().copied()).component_rmse_kt.unwrap();
        let other_bar_kt = ErrorBars::of(&other, 0).component_standard_error_kt.unwrap();
        let gain = PairedGain::of(&own, &other, 0);
        let (gain_kt, bar_kt) = (gain.component_gain_kt.unwrap(), gain.error_bars.component_standard_error_kt.unwrap());
        assert!((gain_kt - 0.05 * other_kt).abs() < 1e-4 && (bar_kt - 0.05 * other_bar_kt).abs() < 1e-4);
        assert!(gain_kt < other_bar_kt);

        // A model gains nothing by keeping silent where it is hard.
        own.clone_from(&other);
        own.iter_mut().zip(&errors_kt).filter(|(_, kt)| kt.abs() > 5.0).for_each(|(outcome, _)| outcome.answer = None);
        let gain = PairedGain::of(&own, &other, 0);
        assert!(gain.targets < 60 && gain.component_gain_kt == Some(0.0), "{gain:?}");
    }
}
