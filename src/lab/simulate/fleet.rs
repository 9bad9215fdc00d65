//! The aircraft, each with errors that last from one flight to the next.

use std::collections::VecDeque;

use rand::RngExt;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::Scenario;
use crate::types::AircraftId;

const FIRST_ADDRESS: u32 = 0xA0_0000;

#[derive(Clone, Copy, Debug)]
pub(super) struct Airframe {
    pub id: AircraftId,
    pub heading_offset_deg: f64,
    pub airspeed_bias_kt: f64,
}

/// The aircraft on the ground, the longest parked first.
#[derive(Clone, Debug)]
pub(super) struct Fleet(VecDeque<Airframe>);

impl Fleet {
    pub fn new(scenario: &Scenario, random: &mut Pcg64Mcg) -> Self {
        let errors = scenario.heading_errors;
        let faulty_among = |count: usize| (count as f64 * errors.faulty_share).round();
        // Some are always parked, so that none lands and takes off elsewhere in the same instant.
        let size = scenario.fleet_size.max(scenario.airborne + scenario.airborne / 4 + 2);
        let airframes = (0..size).map(|index| {
            // The same numbers are drawn whatever the errors are, so that changing those moves no flight.
            let [heading, airspeed, side]: [f64; 3] = std::array::from_fn(|_| random.sample(StandardNormal));
            let fault_deg = (faulty_among(index + 1) - faulty_among(index)) * errors.faulty_deg * side.signum();
            Airframe {
                id: AircraftId::from_address(FIRST_ADDRESS.wrapping_add(index as u32)),
                heading_offset_deg: errors.fleet_deg + errors.aircraft_sigma_deg * heading + fault_deg,
                airspeed_bias_kt: scenario.airspeed_bias_sigma_kt * airspeed,
            }
        });
        Self(airframes.collect())
    }

    /// One of those that have waited longest.
    pub fn take(&mut self, random: &mut Pcg64Mcg) -> Airframe {
        let index = random.random_range(0..self.0.len().div_ceil(2));
        self.0.remove(index).expect("the index is within the queue")
    }

    pub fn park(&mut self, airframe: Airframe) {
        self.0.push_back(airframe);
    }

    pub fn parked(&self) -> impl Iterator<Item = &Airframe> {
        self.0.iter()
    }
}
