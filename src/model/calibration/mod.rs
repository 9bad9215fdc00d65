//! Learns the errors of headings and airspeeds from aircraft that cross the same air.
//!
//! # The model
//!
//! An aircraft's wind is its ground velocity less its velocity through the air, so an error in the second is a false
//! wind. For the mean of one [stretch](crate::store::means) of flight:
//!
//! ```text
//! measured = true wind + (fleet + heading) · per_degree + airspeed · per_knot + noise
//! ```
//!
//! `per_degree` points across the aircraft's nose and `per_knot` along it. The state is three kinds of [`Offset`]:
//!
//! | Offset | Belongs to | Prior σ |
//! |---|---|--:|
//! | `fleet` | All aircraft in a region of about 600 km | 1.5° |
//! | `heading` | One aircraft | 0.9° |
//! | `airspeed` | One aircraft | 1.5 kt |
//!
//! The true wind is not part of the state. It cancels when a new mean is compared with the wind interpolated from
//! nearby means of other aircraft, its *references*. [`update`] turns that difference into a Kalman step.
//!
//! # Assumptions
//!
//! - The filter keeps a variance for each offset and no covariances. That is not quite sound, and [`regions`] mends
//!   the worst of it.
//! - Most aircraft and sources are sound. One that keeps disagreeing loses weight, and at a weight of zero it is *set
//!   aside*: see [`trust`].
//! - Where all traffic flies one way the fleet's offset cancels too, and only a weather model can show it: see
//!   [`super::calibrations`].
//!
//! The state depends only on the observations and their order, so it is the same after a restart and on every replica.

mod calibrator;
mod correction;
mod file;
mod history;
mod offset;
mod published;
mod references;
mod regions;
mod summary;
#[cfg(test)]
mod tests;
mod trust;
mod update;

pub(crate) use self::calibrator::{Calibrator, MOST_BEHIND_MS};
pub(crate) use self::correction::Correction;
pub(crate) use self::history::History;
pub(crate) use self::offset::Offset;
pub(crate) use self::published::Calibration;
pub(crate) use self::summary::CalibrationCounts;
use crate::store::Learner;
use crate::types::{Observation, Timestamp};

impl Learner for Calibrator {
    fn observe(&mut self, observation: &Observation, clock: Timestamp) {
        self.add(observation, clock);
    }

    fn save(&self) -> Vec<u8> {
        file::encode(self)
    }

    fn load(_format: u32, bytes: &[u8]) -> Option<Self> {
        file::decode(bytes)
    }
}
