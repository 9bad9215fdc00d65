//! Joins the records of an aircraft whose data come a piece at a time.
//!
//! An ADS-B station may send a record for each squitter, so that one has the position, the next the ground vector and
//! a third the heading. Multilateration passes on each register as it comes.

use foldhash::HashMap;

use super::radar::Sensor;
use super::target::{MAX_AGE_S, MAX_SKEW_S, Target};
use crate::types::aircraft_limit::make_room;
use crate::types::time::DAY_MS;
use crate::types::{AircraftId, Wind};

#[derive(Default)]
pub(super) struct Pieces {
    aircraft: HashMap<(Sensor, AircraftId), Latest>,
}

/// The latest value of each kind.
#[derive(Default)]
struct Latest {
    heard_ms: i64,
    doubt: Piece<()>,
    on_ground: Piece<bool>,
    latitude: Piece<f64>,
    longitude: Piece<f64>,
    altitude_ft: Piece<f32>,
    ground_speed_kt: Piece<f32>,
    track_deg: Piece<f32>,
    magnetic_heading_deg: Piece<f32>,
    true_airspeed_kt: Piece<f32>,
    mach: Piece<f32>,
    temperature_k: Piece<f32>,
    roll_deg: Piece<f32>,
    track_rate_deg_s: Piece<f32>,
    vertical_rate_ft_min: Piece<f32>,
    wind: Piece<Wind>,
}

#[derive(Default)]
struct Piece<T> {
    value: Option<T>,
    time_of_day_ms: i64,
}

impl Pieces {
    /// The target with its aircraft's recent pieces, if together they give a wind. Otherwise, the target as it came.
    pub fn complete(&mut self, sensor: Sensor, target: Target) -> Target {
        let (Some(aircraft), Some(now_ms)) = (target.report.aircraft, target.time_of_day_ms) else { return target };
        make_room(&mut self.aircraft, |latest| seconds_apart(latest.heard_ms, now_ms) <= MAX_AGE_S);
        let latest = self.aircraft.entry((sensor, aircraft)).or_default();
        let joined = latest.join(target, now_ms);
        // What the sender calls stale must not come back as a piece.
        let was_made_whole = joined.is_whole() && (target.is_whole() || !target.has_stale_data);
        if !was_made_whole {
            return target;
        }
        // A heading or a wind is a measurement once.
        latest.magnetic_heading_deg.value = None;
        latest.wind.value = None;
        joined
    }
}

impl Latest {
    fn join(&mut self, mut target: Target, now_ms: i64) -> Target {
        self.heard_ms = now_ms;
        let mut doubt = target.is_doubtful.then_some(());
        let oldest_flag_s = if target.is_whole() { 0.0 } else { MAX_AGE_S };
        self.doubt.exchange(&mut doubt, now_ms, oldest_flag_s);
        target.is_doubtful = doubt.is_some();

        let report = &mut target.report;
        self.on_ground.exchange(&mut report.on_ground, now_ms, oldest_flag_s);
        self.latitude.exchange(&mut report.latitude, now_ms, MAX_AGE_S);
        self.longitude.exchange(&mut report.longitude, now_ms, MAX_AGE_S);
        self.wind.exchange(&mut report.wind, now_ms, MAX_AGE_S);
        for (piece, value, oldest_s) in [
            (&mut self.altitude_ft, &mut report.altitude_ft, MAX_AGE_S),
            (&mut self.ground_speed_kt, &mut report.ground_speed_kt, MAX_AGE_S),
            (&mut self.track_deg, &mut report.track_deg, MAX_AGE_S),
            (&mut self.magnetic_heading_deg, &mut report.magnetic_heading_deg, MAX_AGE_S),
            (&mut self.true_airspeed_kt, &mut report.true_airspeed_kt, MAX_AGE_S),
            (&mut self.mach, &mut report.mach, MAX_AGE_S),
            (&mut self.temperature_k, &mut report.temperature_k, MAX_AGE_S),
            (&mut self.vertical_rate_ft_min, &mut report.vertical_rate_ft_min, MAX_AGE_S),
            // An older roll could hide the start of a turn.
            (&mut self.roll_deg, &mut report.roll_deg, MAX_SKEW_S),
            (&mut self.track_rate_deg_s, &mut report.track_rate_deg_s, MAX_SKEW_S),
        ] {
            piece.exchange(value, now_ms, oldest_s);
        }
        if seconds_apart(self.magnetic_heading_deg.time_of_day_ms, self.track_deg.time_of_day_ms) > MAX_SKEW_S {
            report.magnetic_heading_deg = None;
        }
        target
    }
}

impl<T: Copy> Piece<T> {
    /// Keeps a value that is there, and fills in one that is not.
    fn exchange(&mut self, value: &mut Option<T>, now_ms: i64, oldest_s: f32) {
        if value.is_some() {
            *self = Self { value: *value, time_of_day_ms: now_ms };
        } else if seconds_apart(self.time_of_day_ms, now_ms) <= oldest_s {
            *value = self.value;
        }
    }
}

/// The shorter way round the clock.
fn seconds_apart(first_ms: i64, second_ms: i64) -> f32 {
    let apart_ms = (first_ms - second_ms).rem_euclid(DAY_MS);
    apart_ms.min(DAY_MS - apart_ms) as f32 / 1e3
}
