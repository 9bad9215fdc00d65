//! What to simulate.

use crate::types::time::{MINUTE_MS, SECOND_MS};
use crate::types::{Position, Timestamp};

/// 2024-03-01T00:00:00Z.
const DEFAULT_START_MS: i64 = 1_709_251_200_000;

/// Start from a preset and change what matters. Equal scenarios give equal traffic.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scenario {
    pub seed: u64,
    /// The sky is already full at this time.
    pub start: Timestamp,
    /// The middle of the airspace. Its altitude is not used.
    pub center: Position,
    /// From 30 to 4,000 km.
    pub radius_km: f64,
    /// How many aircraft are in the airspace at every moment.
    pub airborne: usize,
    /// How many aircraft take turns to fly. The fewer there are, the sooner each comes back.
    pub fleet_size: usize,
    pub report_interval_ms: i64,
    pub reporting: Reporting,
    pub heading_errors: HeadingErrors,
    /// The standard deviation of each aircraft's own, lasting error in true airspeed.
    pub airspeed_bias_sigma_kt: f64,
    /// How many times busier airports are at the western edge than at the eastern.
    pub density_contrast: f64,
    /// Every flight crosses from west to east, as on an oceanic track system.
    pub is_eastbound: bool,
}

/// What a report holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Reporting {
    /// Air data with a magnetic heading, as Mode S gives it
    MagneticHeading,
    /// Air data with a true heading
    TrueHeading,
    /// A ready-made wind and temperature
    Wind,
}

/// What is added to the real heading to give the reported one. It spoils ready-made winds too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct HeadingErrors {
    /// Shared by all aircraft.
    pub fleet_deg: f64,
    /// The standard deviation of each aircraft's own, lasting offset.
    pub aircraft_sigma_deg: f64,
    /// The share of aircraft that are off by a further `faulty_deg`, to the left or the right.
    pub faulty_share: f64,
    pub faulty_deg: f64,
}

impl HeadingErrors {
    pub const NONE: Self = Self { fleet_deg: 0.0, aircraft_sigma_deg: 0.0, faulty_share: 0.0, faulty_deg: 15.0 };
    /// About what real recordings show.
    pub const TYPICAL: Self = Self { fleet_deg: 1.5, aircraft_sigma_deg: 0.9, ..Self::NONE };
}

impl Scenario {
    /// The 60 NM around a busy airport.
    pub fn one_radar(seed: u64) -> Self {
        Self {
            center: at_sea_level(41.3, 2.1),
            radius_km: 111.0,
            airborne: 30,
            fleet_size: 500,
            ..Self::paper_day(seed)
        }
    }

    /// An area control centre that gathers about a million observations a day, as in the paper.
    pub fn paper_day(seed: u64) -> Self {
        Self {
            seed,
            start: Timestamp::default().plus_ms(DEFAULT_START_MS),
            center: at_sea_level(46.5, 7.0),
            radius_km: 350.0,
            airborne: 50,
            fleet_size: 400,
            report_interval_ms: 4 * SECOND_MS,
            reporting: Reporting::TrueHeading,
            heading_errors: HeadingErrors::TYPICAL,
            airspeed_bias_sigma_kt: 1.5,
            density_contrast: 1.0,
            is_eastbound: false,
        }
    }

    /// With all traffic on one heading, no aircraft can tell the fleet's heading offset from a crosswind.
    pub fn eastbound(seed: u64) -> Self {
        Self { is_eastbound: true, ..Self::paper_day(seed) }
    }

    /// A continent, with a ready-made wind from each of 400 aircraft every five minutes.
    pub fn sparse_europe(seed: u64) -> Self {
        Self {
            center: at_sea_level(49.0, 10.0),
            radius_km: 1_700.0,
            airborne: 400,
            fleet_size: 700,
            report_interval_ms: 5 * MINUTE_MS,
            reporting: Reporting::Wind,
            heading_errors: HeadingErrors::NONE,
            ..Self::paper_day(seed)
        }
    }

    /// For [`Arrivals`](super::Arrivals), which take their place from a runway.
    pub fn final_approach(seed: u64) -> Self {
        Self { radius_km: 30.0, airborne: 5, ..Self::one_radar(seed) }
    }

    /// The observations from the start until `duration_ms` later, in time order.
    #[cfg(feature = "internals")]
    pub fn observations(&self, duration_ms: i64) -> Vec<crate::types::Observation> {
        let end = self.start.plus_ms(duration_ms);
        super::Simulation::new(self).observations().take_while(|observation| observation.time < end).collect()
    }

    pub(super) fn usable_radius_km(&self) -> f64 {
        self.radius_km.clamp(30.0, 4_000.0)
    }
}

fn at_sea_level(latitude: f64, longitude: f64) -> Position {
    Position::new(latitude, longitude, 0.0).expect("the presets are on Earth")
}
