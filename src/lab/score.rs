//! How wrong forecasts are.

use serde::Serialize;

use crate::model::trusted_axes;
use crate::types::{Forecast, Measurement, Wind};

/// The shares of a normal distribution, in percent, and how many standard deviations hold them.
pub(super) const INTERVALS: [(f64, f64); 7] =
    [(20.0, 0.253), (40.0, 0.524), (60.0, 0.842), (80.0, 1.282), (90.0, 1.645), (95.0, 1.960), (99.0, 2.576)];
const NINETY_PERCENT: usize = 4;

/// A forecast wind. The baselines give no uncertainty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Answer {
    pub wind: Wind,
    pub sigma_kt: Option<f32>,
}

impl Answer {
    pub(super) fn of(forecast: Forecast) -> Option<Self> {
        forecast.estimate.map(|estimate| Self { wind: estimate.wind, sigma_kt: Some(estimate.sigma_kt) })
    }

    /// The weighted mean of winds, from their weighted sums. `None` without weight.
    pub(super) fn mean([u_kt, v_kt]: [f64; 2], weight: f64) -> Option<Self> {
        let wind = Wind { u_kt: (u_kt / weight) as f32, v_kt: (v_kt / weight) as f32 };
        (weight > 0.0).then_some(Self { wind, sigma_kt: None })
    }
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
    /// The same for each of [`INTERVALS`].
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

impl Score {
    /// From each target's measurement, its true wind and the answer.
    pub(super) fn of<'a>(outcomes: impl Iterator<Item = (&'a Measurement, Option<Wind>, Option<Answer>)>) -> Self {
        let [mut answered, mut headwind, mut component, mut against_truth] = [Mean::default(); 4];
        let mut covered = [Mean::default(); INTERVALS.len()];
        for (measurement, truth, answer) in outcomes {
            answered.add(answer.is_some().into(), 1.0);
            let Some(answer) = answer else { continue };
            let error_from = |wind| difference(components(answer.wind), components(wind));
            let error = error_from(measurement.wind);
            component.add(dot(error, error) / 2.0, 1.0);
            if let Some(error) = truth.map(error_from) {
                against_truth.add(dot(error, error) / 2.0, 1.0);
            }
            for (axis, share) in trusted_axes(measurement) {
                let along_kt = dot(error, axis);
                if measurement.air().is_some() {
                    headwind.add(along_kt * along_kt, share);
                }
                let Some(sigma_kt) = answer.sigma_kt else { continue };
                for (covered, (_, sigmas)) in covered.iter_mut().zip(INTERVALS) {
                    covered.add((along_kt.abs() <= sigmas * f64::from(sigma_kt)).into(), share);
                }
            }
        }
        Self {
            targets: answered.weight as usize,
            answered: answered.value().unwrap_or(0.0),
            headwind_rmse_kt: headwind.root(),
            component_rmse_kt: component.root(),
            true_rmse_kt: against_truth.root(),
            within_90_interval: covered[NINETY_PERCENT].value(),
            within_intervals: covered.map(Mean::value),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::{AirVector, SourceId};

    #[test]
    fn a_worked_example() {
        let eastbound = Some(AirVector { heading_deg: 90.0, true_airspeed_kt: 450.0 });
        let measured = |air| Measurement::new(Wind { u_kt: 10.0, v_kt: 20.0 }, SourceId(0), air, None);
        let (with_heading, ready_made) = (measured(eastbound), measured(None));
        let answer = |u_kt, v_kt| Some(Answer { wind: Wind { u_kt, v_kt }, sigma_kt: Some(2.0) });
        let outcomes = [
            (&with_heading, Some(Wind { u_kt: 12.0, v_kt: 23.0 }), answer(13.0, 24.0)),
            (&ready_made, None, answer(9.0, 27.0)),
            (&with_heading, None, None),
            (&with_heading, None, None),
        ];
        let score = Score::of(outcomes.into_iter());
        assert_eq!((score.targets, score.answered, score.true_rmse_kt), (4, 0.5, Some(1.0)));
        assert!((score.headwind_rmse_kt.unwrap() - 3.0).abs() < 1e-9);
        assert_eq!(score.component_rmse_kt, Some(((9.0 + 16.0 + 1.0 + 49.0) / 4.0_f64).sqrt()));
        assert_eq!(score.within_90_interval, Some(0.75));
    }
}
