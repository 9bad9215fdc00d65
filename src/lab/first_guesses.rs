//! The weather model beside a recording: its runs, or a table's columns.

use std::sync::Arc;

use foldhash::HashMap;

use super::Recording;
use crate::background::{Background, FirstGuess};
use crate::model::FirstGuesses;
use crate::store::means::Sample;
use crate::types::{Observation, Point, Position, Report, Timestamp, Wind};

/// No wind on Earth is as strong.
const STRONGEST_KT: f32 = 400.0;

pub(crate) enum RecordedBackground {
    Runs(Background),
    Table(Arc<TabledWinds>),
}

/// A weather model's winds at the observations alone. Nothing is known of their run.
#[derive(Default)]
pub(crate) struct TabledWinds {
    at_points: HashMap<(Timestamp, [i32; 3], u32), Wind>,
}

impl RecordedBackground {
    /// How many observations had a first guess at their own time.
    pub fn covered(&self, recording: &Recording) -> usize {
        let is_covered = |seen: &&Observation| match self {
            Self::Runs(runs) => runs.at_known(&seen.point(), seen.time).is_some(),
            Self::Table(table) => table.at_point(&seen.point()).is_some(),
        };
        recording.observations().iter().filter(is_covered).count()
    }
}

impl TabledWinds {
    pub fn add(&mut self, report: &Report) {
        let point = || {
            let position = Position::new(report.latitude?, report.longitude?, report.altitude_ft?.into()).ok()?;
            Some(Point { time: report.time?, position })
        };
        if let Some(wind) = report.background.filter(|wind| wind.speed_kt() <= STRONGEST_KT)
            && let Some(point) = point()
        {
            self.at_points.insert(key(&point), wind);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.at_points.is_empty()
    }
}

impl From<TabledWinds> for RecordedBackground {
    fn from(table: TabledWinds) -> Self {
        Self::Table(Arc::new(table))
    }
}

impl FirstGuesses for TabledWinds {
    fn at_point(&self, point: &Point) -> Option<FirstGuess> {
        self.at_points.get(&key(point)).map(|&wind| first_guess(wind, point.time))
    }

    fn at_sample(&self, sample: &Sample, members: &dyn Fn() -> Vec<Observation>) -> Option<FirstGuess> {
        let (members, mut mean) = (members(), [0.0; 2]);
        for member in &members {
            let wind = self.at_points.get(&key(&member.point()))?;
            mean = [mean[0] + wind.u_kt / members.len() as f32, mean[1] + wind.v_kt / members.len() as f32];
        }
        Some(first_guess(Wind::from_components(mean), sample.time))
    }
}

fn key(Point { time, position }: &Point) -> (Timestamp, [i32; 3], u32) {
    (*time, position.axes, position.altitude_ft.to_bits())
}

fn first_guess(wind: Wind, run: Timestamp) -> FirstGuess {
    FirstGuess {
        wind,
        temperature_k: None,
        run,
        lead_hours: 0.0,
        held_hours: 0.0,
        coverage: 1.0,
        level_gap_ft: 0.0,
        ground_ft: None,
    }
}
