//! The speeds at which an approach is flown.

use crate::products::{check_count, check_range};
use crate::types::InvalidField;

const MAX_GATES: usize = 100;

/// A jet under the speed control that is common at busy airports: 180 kt, then 160 kt to 4 NM, then its landing speed.
const USUAL: [Gate; 4] = [
    Gate { distance_nm: 2.0, calibrated_kt: 140.0 },
    Gate { distance_nm: 4.0, calibrated_kt: 160.0 },
    Gate { distance_nm: 6.0, calibrated_kt: 160.0 },
    Gate { distance_nm: 8.0, calibrated_kt: 180.0 },
];

/// The airspeed at one distance from the threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gate {
    pub distance_nm: f64,
    pub calibrated_kt: f64,
}

/// The speed changes evenly from one gate to the next, and is constant before the first and after the last.
#[derive(Clone, Debug)]
pub(crate) struct SpeedProfile {
    /// By rising distance. Never empty.
    gates: Vec<Gate>,
}

impl SpeedProfile {
    /// From gates in any order. With none, the usual ones.
    pub fn new(mut gates: Vec<Gate>) -> Result<Self, InvalidField> {
        check_count("speeds", gates.len(), 0, MAX_GATES)?;
        for (index, gate) in gates.iter().enumerate() {
            check_range("distance_nm", gate.distance_nm, 0.0, 100.0)
                .and(check_range("calibrated_airspeed_kt", gate.calibrated_kt, 10.0, 1_000.0))
                .map_err(|error| error.within(format!("speeds[{index}]")))?;
        }
        gates.sort_by(|a, b| a.distance_nm.total_cmp(&b.distance_nm));
        if let Some([twice, _]) = gates.array_windows().find(|[a, b]| a.distance_nm == b.distance_nm) {
            return Err(InvalidField::new("speeds", format!("has two speeds for {} NM", twice.distance_nm)));
        }
        Ok(Self { gates: if gates.is_empty() { USUAL.to_vec() } else { gates } })
    }

    pub(super) fn calibrated_kt(&self, distance_nm: f64) -> f64 {
        let nearer = self.gates.partition_point(|gate| gate.distance_nm < distance_nm);
        let (near, far) = (self.gates[nearer.saturating_sub(1)], self.gates[nearer.min(self.gates.len() - 1)]);
        if near == far {
            return near.calibrated_kt;
        }
        let share = (distance_nm - near.distance_nm) / (far.distance_nm - near.distance_nm);
        near.calibrated_kt + share * (far.calibrated_kt - near.calibrated_kt)
    }
}
