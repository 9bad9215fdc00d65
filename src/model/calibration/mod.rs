//! Learns the fleet's heading offset from aircraft that cross the same air on different headings.

mod summary;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
pub(crate) use summary::{AircraftSummary, CalibrationCounts, CalibrationSummary, RegionSummary, SourceSummary};

use crate::store::Learner;
use crate::types::time::MINUTE_MS;
use crate::types::{AircraftId, Measurement, Observation, Position, Timestamp, Wind};

const PRIOR_DEG: f32 = 1.5;
/// How far two nearby winds differ for other reasons.
const PAIR_KT: f32 = 12.0;
const REMEMBERED: usize = 64;
const ONE_IN: u64 = 16;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Calibrator {
    seen: u64,
    recent: Vec<Sample>,
    learned: Calibration,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Sample {
    time: Timestamp,
    aircraft: AircraftId,
    position: Position,
    wind: Wind,
    per_degree: [f32; 2],
}

/// What is known at one moment. The default corrects nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Calibration {
    latest: Option<(Timestamp, Position)>,
    information: f32,
    evidence: f32,
}

/// The false wind that one degree of offset gives.
fn per_degree(measurement: &Measurement) -> Option<[f32; 2]> {
    let air = measurement.air()?;
    let (sin, cos) = air.heading_deg.to_radians().sin_cos();
    Some([-cos, sin].map(|part| part * air.true_airspeed_kt.to_radians()))
}

impl Calibrator {
    pub fn calibration(&self) -> Arc<Calibration> {
        Arc::new(self.learned.clone())
    }
}

impl Learner for Calibrator {
    fn observe(&mut self, &Observation { time, aircraft, position, measurement }: &Observation) {
        self.seen += 1;
        let Some(per_degree) = per_degree(&measurement).filter(|_| self.seen.is_multiple_of(ONE_IN)) else { return };
        let wind = measurement.wind;
        let crossed = self.recent.iter().rfind(|other| {
            other.aircraft != aircraft
                && (other.position.altitude_ft - position.altitude_ft).abs() < 1_500.0
                && other.position.chord_km(&position) < 80.0
                && time.ms_since(other.time).abs() < 20 * MINUTE_MS
        });
        if let Some(other) = crossed {
            let lever = [0, 1].map(|axis| (per_degree[axis] - other.per_degree[axis]) / PAIR_KT);
            let apart = [wind.u_kt - other.wind.u_kt, wind.v_kt - other.wind.v_kt].map(|part| part / PAIR_KT);
            self.learned.information += lever[0] * lever[0] + lever[1] * lever[1];
            self.learned.evidence += lever[0] * apart[0] + lever[1] * apart[1];
            self.learned.latest = Some((time, position));
        }
        self.recent.drain(..self.recent.len().saturating_sub(REMEMBERED));
        self.recent.push(Sample { time, aircraft, position, wind, per_degree });
    }

    fn save(&self) -> Vec<u8> {
        postcard::to_stdvec(self).unwrap_or_default()
    }

    fn load(bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }
}

impl Calibration {
    fn variance(&self) -> f32 {
        (self.information + PRIOR_DEG.powi(-2)).recip()
    }

    /// `None` for what is set aside.
    pub fn corrected(&self, observation: &Observation) -> Option<Wind> {
        Some(self.wind(&observation.measurement))
    }

    pub(super) fn wind(&self, measurement: &Measurement) -> Wind {
        let [u, v] = per_degree(measurement).unwrap_or_default().map(|part| part * self.evidence * self.variance());
        Wind { u_kt: measurement.wind.u_kt - u, v_kt: measurement.wind.v_kt - v }
    }

    pub fn summary(&self) -> CalibrationSummary {
        let region = |(_, position): (_, Position)| RegionSummary {
            latitude: position.latitude(),
            longitude: position.longitude(),
            offset_deg: self.evidence * self.variance(),
            sigma_deg: self.variance().sqrt(),
        };
        CalibrationSummary {
            updated: self.latest.map(|(time, _)| time),
            regions: self.latest.map(region).into_iter().collect(),
            ..CalibrationSummary::default()
        }
    }

    pub fn counts(&self) -> CalibrationCounts {
        let fleet_offset_deg = self.latest.map(|_| self.evidence * self.variance());
        CalibrationCounts { fleet_offset_deg, ..CalibrationCounts::default() }
    }
}
