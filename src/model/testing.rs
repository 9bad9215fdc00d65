//! Forecasts from a fixed set of observations, for the tests of the models and of what builds on them.

use std::sync::Arc;

use super::{Basis, Calibrations, Calibrator, Choice, FirstGuesses, Forecaster, Memo, Parameters};
use crate::airports::Airports;
use crate::background::Background;
use crate::store::means::Means;
use crate::store::{DataClock, Learner, Snapshot};
use crate::types::{Estimate, Forecast, Observation, Point, Position};

/// What a service holds.
#[derive(Default)]
pub(crate) struct Held {
    pub means: Means,
    pub calibrator: Calibrator,
    pub calibrations: Arc<Calibrations>,
    pub background: Background,
}

/// The largest change of the wind from one point of a walk to the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub kt: f32,
    pub at: Point,
}

impl Held {
    pub fn uncalibrated(observations: impl IntoIterator<Item = Observation>) -> Self {
        Self { means: Means::of(&Snapshot::of(observations)), ..Self::default() }
    }

    /// Takes the observations in time order.
    pub fn calibrated(observations: &[Observation]) -> Self {
        let (mut held, mut clock) = (Self::uncalibrated(observations.iter().copied()), DataClock::default());
        observations.iter().for_each(|seen| held.calibrator.observe(seen, clock.advance(seen.time)));
        held.with(Background::default())
    }

    pub fn with(self, background: Background) -> Self {
        Self { calibrations: self.calibrations.renewed(self.calibrator.history(), &background), background, ..self }
    }

    pub fn forecasts(&self, points: impl IntoIterator<Item = Point>, choice: Choice) -> Vec<Forecast> {
        let basis = Basis {
            parameters: &Parameters::default(),
            calibration: self.calibrations.current(),
            first_guesses: Some(&self.background as &dyn FirstGuesses),
            memo: Some(&Memo::default().renewed(&self.means, &self.background)),
        };
        let mut forecaster = Forecaster::new(&self.means, choice.kind, Airports::built_in());
        points.into_iter().map(|point| forecaster.forecast(&basis, &choice, point)).collect()
    }

    pub fn forecast(&self, point: Point) -> Forecast {
        self.forecasts([point], Choice::default())[0]
    }

    pub fn estimate(&self, point: Point) -> Estimate {
        self.forecast(point).estimate.expect("there is a forecast")
    }

    /// Walks `count` steps from `start` four times: 100 m north, 100 m east, 10 ft up, and 1 s on. The same
    /// observations are visible all the way.
    pub fn largest_step(&self, start: Point, count: u32, choice: Choice) -> Step {
        const DEGREES_IN_100_M: f64 = 0.1 / 111.195;
        let (latitude, longitude) = (start.position.latitude(), start.position.longitude());
        let mut largest = Step { kt: 0.0, at: start };
        for way in 0..4 {
            let point = |number: u32| {
                let [north, east, up, on] = [0, 1, 2, 3].map(|axis| if axis == way { f64::from(number) } else { 0.0 });
                let position = Position::new(
                    latitude + north * DEGREES_IN_100_M,
                    longitude + east * DEGREES_IN_100_M / latitude.to_radians().cos(),
                    start.position.altitude_ft() + up * 10.0,
                );
                Point { time: start.time.plus_ms(on as i64 * 1_000), position: position.expect("it stays on Earth") }
            };
            let wind = |point: Point| {
                let lead_ms = choice.lead_ms + point.time.ms_since(start.time);
                self.forecasts([point], Choice { lead_ms, ..choice })[0].estimate.expect("it stays in reach").wind
            };
            let winds: Vec<_> = (0..=count).map(point).map(wind).collect();
            for (number, pair) in winds.windows(2).enumerate() {
                let kt = (pair[0].u_kt - pair[1].u_kt).hypot(pair[0].v_kt - pair[1].v_kt);
                if kt > largest.kt {
                    largest = Step { kt, at: point(number as u32) };
                }
            }
        }
        largest
    }
}
