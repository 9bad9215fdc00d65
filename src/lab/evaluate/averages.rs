//! The baselines that average many observations: over a day, over an hour, and with a kernel over all the past.

use crate::lab::replay::Trial;
use crate::lab::score::{Answer, components, difference};
use crate::types::time::{DAY_MS, HOUR_MS, MINUTE_MS};
use crate::types::{LengthScales, Observation};

/// A weight of e⁻³⁰ of the greatest changes no digit of an `f32`, even a million times over.
const NEGLIGIBLE_DISTANCE_SQUARED: f64 = 30.0;

/// Means over any period, from running sums.
pub(super) struct Means<'a> {
    observations: &'a [Observation],
    /// The sum of the winds before each observation, and of all.
    sums: Vec<[f64; 2]>,
}

impl<'a> Means<'a> {
    pub fn new(observations: &'a [Observation]) -> Self {
        let running = observations.iter().scan([0.0; 2], |sum, observation| {
            let [u_kt, v_kt] = components(observation.measurement.wind);
            *sum = [sum[0] + u_kt, sum[1] + v_kt];
            Some(*sum)
        });
        Self { observations, sums: std::iter::once([0.0; 2]).chain(running).collect() }
    }

    pub fn of_day(&self, trial: &Trial) -> Option<Answer> {
        let midnight_ms = trial.target.time.unix_ms() / DAY_MS * DAY_MS;
        self.between(midnight_ms, midnight_ms + DAY_MS - 1)
    }

    pub fn of_last_hour(&self, trial: &Trial) -> Option<Answer> {
        self.between(trial.cutoff().unix_ms() - HOUR_MS, trial.cutoff().unix_ms())
    }

    fn between(&self, first_ms: i64, last_ms: i64) -> Option<Answer> {
        let before = |ms: i64| self.observations.partition_point(|seen| seen.time.unix_ms() < ms);
        let (from, to) = (before(first_ms), before(last_ms + 1));
        Answer::mean(difference(self.sums[to], self.sums[from]), (to - from) as f64)
    }
}

/// The Gaussian kernel average of `past`, which is in time order, with no search.
pub(super) fn kernel_average(past: &[Observation], trial: &Trial, scales: LengthScales) -> Option<Answer> {
    let Observation { time, position, .. } = trial.target;
    let (per_km, per_ft) = (scales.horizontal_km.recip(), scales.vertical_ft.recip());
    let per_ms = (scales.time_minutes * MINUTE_MS as f64).recip();
    // Weights are relative to that of the nearest so far, so that they cannot all vanish.
    let (mut least, mut sums) = (f64::INFINITY, [0.0; 3]);
    for seen in past.iter().rev() {
        let in_time = (time.ms_since(seen.time) as f64 * per_ms).powi(2);
        if in_time > least + NEGLIGIBLE_DISTANCE_SQUARED {
            break;
        }
        let in_height = ((position.altitude_ft() - seen.position.altitude_ft()) * per_ft).powi(2);
        let distance_squared = in_time + in_height + (position.chord_km(&seen.position) * per_km).powi(2);
        if distance_squared < least {
            sums = sums.map(|sum| sum * (distance_squared - least).exp());
            least = distance_squared;
        }
        if distance_squared <= least + NEGLIGIBLE_DISTANCE_SQUARED {
            let weight = f64::from(((least - distance_squared) as f32).exp());
            let [u_kt, v_kt] = components(seen.measurement.wind);
            sums = [sums[0] + weight * u_kt, sums[1] + weight * v_kt, sums[2] + weight];
        }
    }
    Answer::mean([sums[0], sums[1]], sums[2])
}
