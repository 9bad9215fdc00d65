//! Gaussian process regression on the neighbours, thinned to one a minute from each aircraft.

use serde::{Deserialize, Serialize};

use super::atmosphere::standard_temperature_k;
use super::calibration::Calibration;
use super::support::{Extent, Separation, Support};
use crate::search::{Context, Query};
use crate::types::time::MINUTE_MS;
use crate::types::{Forecast, InvalidField, LengthScales, Observation, Point, Wind};

const MOST_POINTS: usize = 48;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Kriging {
    pub search_scales: LengthScales,
    pub neighbors: usize,
    scales: LengthScales,
    wind_kt: f64,
    noise_kt: f64,
}

#[derive(Default)]
pub(super) struct Scratch {
    points: Vec<(f32, Observation)>,
}

impl Default for Kriging {
    fn default() -> Self {
        Self {
            search_scales: LengthScales::clamped(150.0, 3_000.0, 120.0),
            neighbors: 768,
            scales: LengthScales::clamped(500.0, 13_000.0, 400.0),
            wind_kt: 25.0,
            noise_kt: 4.0,
        }
    }
}

impl Kriging {
    /// What training may change: logarithms, so any values are valid and a step of 0.1 is a modest one.
    pub fn fitted(&self) -> Vec<f64> {
        <[f64; 3]>::from(self.scales).into_iter().chain([self.wind_kt, self.noise_kt]).map(f64::ln).collect()
    }

    /// Takes what [`Self::fitted`] gives. The search is not affected, so contexts can be reused.
    pub fn with_fitted(&self, fitted: &[f64]) -> Self {
        let [km, ft, minutes, wind_kt, noise_kt] = std::array::from_fn(|index| fitted[index].exp());
        Self { scales: LengthScales::clamped(km, ft, minutes), wind_kt, noise_kt, ..self.clone() }
    }

    /// The errors of two forecasts have a correlation of about `exp(−d)` under these scales.
    pub fn error_correlation(&self) -> LengthScales {
        let [km, ft, minutes] = <[f64; 3]>::from(self.scales).map(|scale| 0.4 * scale);
        LengthScales::clamped(km, ft, minutes)
    }

    pub(super) fn check(&self) -> Result<(), InvalidField> {
        for (field, value) in [("wind_kt", self.wind_kt), ("noise_kt", self.noise_kt)] {
            if !(0.01..=1_000.0).contains(&value) {
                return Err(InvalidField::new(field, format!("must be from 0.01 to 1000, got {value}")));
            }
        }
        Ok(())
    }

    fn covariance(&self, point: &Point, other: &Observation) -> f64 {
        let [km, ft, minutes] = <[f64; 3]>::from(self.scales).map(|scale| scale as f32);
        let squared = Separation::between(point, other.time, &other.position).squared_in(Extent { km, ft, minutes });
        let distance = f64::from(3.0 * squared).sqrt();
        self.wind_kt.powi(2) * (1.0 + distance) * (-distance).exp()
    }

    pub(super) fn predict(
        &self,
        query: &Query,
        context: &Context<'_>,
        calibration: &Calibration,
        support: &mut Support,
        Scratch { points }: &mut Scratch,
    ) -> Forecast {
        let minute =
            |(_, observation): &(f32, Observation)| (observation.aircraft, observation.time.unix_ms() / MINUTE_MS);
        points.clear();
        points.extend(context.neighbors().map(|neighbor| (neighbor.distance_squared(), neighbor.observation())));
        points.sort_unstable_by(|a, b| minute(a).cmp(&minute(b)).then(a.0.total_cmp(&b.0)));
        points.dedup_by_key(|point| minute(point));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.truncate(MOST_POINTS);

        // Cholesky by rows, with the point, the winds and a row of ones carried along below the matrix.
        let count = points.len();
        let winds = || points.iter().map(|(_, observation)| calibration.wind(&observation.measurement));
        let against = |point: Point| points.iter().map(|(_, other)| self.covariance(&point, other)).collect();
        let mut rows: Vec<Vec<f64>> = points.iter().map(|(_, observation)| against(observation.point())).collect();
        rows.extend([against(query.point), vec![1.0; count]]);
        rows.extend([winds().map(|wind| wind.u_kt.into()).collect(), winds().map(|wind| wind.v_kt.into()).collect()]);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for row in 0..rows.len() {
            for column in 0..count.min(row + 1) {
                let rest = rows[row][column] - dot(&rows[row][..column], &rows[column][..column]);
                rows[row][column] =
                    if row == column { (rest + self.noise_kt.powi(2)).sqrt() } else { rest / rows[column][column] };
            }
        }
        let (weights, ones) = (&rows[count], &rows[count + 1]);
        let unexplained = 1.0 - dot(weights, ones);
        let estimate =
            |values: &[f64]| (dot(weights, values) + unexplained * dot(ones, values) / dot(ones, ones)) as f32;
        let variance = self.wind_kt.powi(2) - dot(weights, weights) + unexplained.powi(2) / dot(ones, ones);

        support.clear();
        let (mut departures, mut thermometers) = (0.0, 0.0);
        for (_, observation) in points.iter() {
            support.add(observation.time, Separation::between(&query.point, observation.time, &observation.position));
            support.add_aircraft(observation.aircraft);
            if let Some(kelvin) = observation.measurement.temperature_k() {
                departures += f64::from(kelvin) - standard_temperature_k(observation.position.altitude_ft());
                thermometers += 1.0;
            }
        }
        let temperature_k = standard_temperature_k(query.point.position.altitude_ft()) + departures / thermometers;
        let wind = Wind { u_kt: estimate(&rows[count + 2]), v_kt: estimate(&rows[count + 3]) };
        support.conclude(
            &query.point,
            wind,
            (variance + self.noise_kt.powi(2)).sqrt() as f32,
            Some(temperature_k as f32),
        )
    }
}
