//! Why a report gave no observation.

use std::fmt;

macro_rules! refusals {
    ($($variant:ident $name:literal $meaning:literal,)*) => {
        /// Why a report gave no observation. A report is refused for the first reason that applies.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Refusal {
            $(#[doc = $meaning] $variant,)*
        }

        impl Refusal {
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            /// As it appears in acknowledgements, summaries and metric labels.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub fn meaning(self) -> &'static str {
                match self {
                    $(Self::$variant => $meaning,)*
                }
            }
        }
    };
}

refusals! {
    InvalidTime "invalid_time" "the time is missing or impossible",
    InvalidAircraft "invalid_aircraft" "the aircraft's address is missing, or longer than 16 bytes",
    OnGround "on_ground" "the aircraft is on the ground, by its flag or its motion, or is slow and low with no sign of flight",
    InvalidPosition "invalid_position" "the position or altitude is missing or impossible",
    NotFinite "not_finite" "a value is NaN or infinite",
    Incomplete "incomplete" "there is no wind, and ground speed, track or heading is missing",
    NoAirspeed "no_airspeed" "there is no true airspeed, nor a Mach number with a temperature",
    TooLow "too_low" "the aircraft is at or below --min-altitude-ft",
    Airspeed "airspeed" "the true airspeed is outside --min-airspeed-kt to --max-airspeed-kt",
    GroundSpeed "ground_speed" "the ground speed is outside --min-ground-speed-kt to --max-ground-speed-kt",
    Turning "turning" "the aircraft is past --max-roll-deg or --max-turn-rate-deg-s",
    UnsteadyClimb "unsteady_climb" "the climb angle is over 45°, has just changed by over --max-climb-change-deg, or is steep while the speed changes fast",
    NearMagneticPole "near_magnetic_pole" "a magnetic heading means nothing this close to a magnetic pole",
    Drift "drift" "track and heading differ by more than --max-drift-deg",
    WindSpeed "wind_speed" "the wind is --max-wind-kt or more",
    FaultySource "faulty_source" "the headings from this source do not fit its tracks",
    Overlap "overlap" "another source gave this aircraft's wind within 4 seconds",
    TooOld "too_old" "the report is older than the store keeps",
    InFuture "in_future" "the report is ahead of the server's clock",
    ScatteredTimes "scattered_times" "the store holds too many lone reports at stray times: mend the times, and use a new --data-dir",
}

impl Refusal {
    /// Is it for how the aircraft was flying, and not for anything wrong with the data?
    pub fn is_routine(self) -> bool {
        use Refusal::*;
        matches!(self, OnGround | TooLow | Airspeed | GroundSpeed | Turning | UnsteadyClimb | Drift | Overlap)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// How many reports were refused for each reason.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct RefusalCounts([u64; Refusal::ALL.len()]);

impl RefusalCounts {
    pub fn add(&mut self, refusal: Refusal) {
        self.0[refusal as usize] += 1;
    }

    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    /// The reasons that occurred.
    pub fn iter(&self) -> impl Iterator<Item = (Refusal, u64)> {
        Refusal::ALL.into_iter().zip(self.0).filter(|&(_, count)| count > 0)
    }
}
