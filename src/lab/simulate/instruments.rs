//! From the truth to what Mode S carries: offsets, noise, and the steps of registers 5,0 and 6,0.

use rand::RngExt;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::Reporting;
use super::fleet::Airframe;
use super::plane::{Site, Vector};
use super::weather::{Air, SOUND_KT_PER_ROOT_KELVIN};
use crate::types::{
    AirVector, AircraftId, Measurement, Observation, Position, Report, Source, SourceId, Timestamp, Wind,
};

const ANGLE_STEP_DEG: f64 = 90.0 / 512.0;
const ROLL_STEP_DEG: f64 = 45.0 / 256.0;
const SPEED_STEP_KT: f64 = 2.0;
const MACH_STEP: f64 = 0.004;
const ALTITUDE_STEP_FT: f64 = 25.0;

const HEADING_NOISE_DEG: f64 = 0.15;
const TRACK_NOISE_DEG: f64 = 0.05;
const AIRSPEED_NOISE_KT: f64 = 0.9;
const GROUND_SPEED_NOISE_KT: f64 = 0.4;

/// Beyond this an aircraft is turning, and gives no observation.
const LEVEL_WINGS_DEG: f64 = 2.5;

pub(super) struct Truth<'a> {
    pub time: Timestamp,
    pub site: Site,
    pub declination_deg: f64,
    pub motion: Motion,
    pub air: &'a Air,
}

/// How an aircraft moves at one instant.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    pub altitude_ft: f64,
    /// A unit vector.
    pub track: Vector,
    pub ground_speed_kt: f64,
    /// Positive with the right wing down.
    pub roll_deg: f64,
}

/// What one aircraft's instruments show at one instant.
pub(super) struct Reading {
    time: Timestamp,
    aircraft: AircraftId,
    site: Site,
    altitude_ft: f64,
    ground_speed_kt: f64,
    track_deg: f64,
    true_airspeed_kt: f64,
    /// From magnetic north, which is true north when the declination is zero.
    heading_deg: f64,
    declination_deg: f64,
    roll_deg: f64,
    mach: f64,
}

impl Reading {
    pub fn of(truth: &Truth, airframe: &Airframe, random: &mut Pcg64Mcg) -> Self {
        let Truth { time, site, declination_deg, motion, air } = *truth;
        let mut noise = |sigma: f64| sigma * random.sample::<f64, _>(StandardNormal);
        let Motion { altitude_ft, track, ground_speed_kt, roll_deg } = motion;
        let through_air = track * ground_speed_kt - air.wind;
        let airspeed_kt = through_air.length() + airframe.airspeed_bias_kt + noise(AIRSPEED_NOISE_KT);
        let heading_deg = site.bearing_deg(through_air) + airframe.heading_offset_deg + noise(HEADING_NOISE_DEG);
        Self {
            time,
            aircraft: airframe.id,
            site,
            altitude_ft: in_steps(altitude_ft, ALTITUDE_STEP_FT),
            ground_speed_kt: in_steps(ground_speed_kt + noise(GROUND_SPEED_NOISE_KT), SPEED_STEP_KT),
            track_deg: compass(site.bearing_deg(track) + noise(TRACK_NOISE_DEG)),
            true_airspeed_kt: in_steps(airspeed_kt, SPEED_STEP_KT),
            heading_deg: compass(heading_deg - declination_deg),
            declination_deg,
            roll_deg: in_steps(roll_deg, ROLL_STEP_DEG),
            mach: in_steps(airspeed_kt / air.speed_of_sound_kt(), MACH_STEP),
        }
    }

    pub fn report(&self, reporting: Reporting, source: Source) -> Report {
        let located = Report {
            time: Some(self.time),
            aircraft: Some(self.aircraft),
            source,
            latitude: Some(self.site.latitude()),
            longitude: Some(self.site.longitude()),
            altitude_ft: Some(self.altitude_ft as f32),
            ..Report::default()
        };
        if reporting == Reporting::Wind {
            return Report { wind: Some(self.wind()), temperature_k: Some(self.temperature_k()), ..located };
        }
        let heading_if = |kind| (reporting == kind).then_some(self.heading_deg as f32);
        Report {
            ground_speed_kt: Some(self.ground_speed_kt as f32),
            track_deg: Some(self.track_deg as f32),
            true_airspeed_kt: Some(self.true_airspeed_kt as f32),
            magnetic_heading_deg: heading_if(Reporting::MagneticHeading),
            true_heading_deg: heading_if(Reporting::TrueHeading),
            roll_deg: Some(self.roll_deg as f32),
            mach: Some(self.mach as f32),
            ..located
        }
    }

    pub fn observation(&self, reporting: Reporting, source: SourceId) -> Option<Observation> {
        let air = (reporting != Reporting::Wind).then(|| self.air_vector());
        if air.is_some() && self.roll_deg.abs() > LEVEL_WINGS_DEG {
            return None;
        }
        Some(Observation {
            time: self.time,
            aircraft: self.aircraft,
            position: Position::from_direction(self.site.direction, self.altitude_ft)?,
            measurement: Measurement::new(self.wind(), source, air, Some(self.temperature_k())),
        })
    }

    fn air_vector(&self) -> AirVector {
        AirVector {
            heading_deg: (self.heading_deg + self.declination_deg) as f32,
            true_airspeed_kt: self.true_airspeed_kt as f32,
        }
    }

    fn wind(&self) -> Wind {
        let (air, ground_speed_kt) = (self.air_vector(), self.ground_speed_kt as f32);
        let (track_east, track_north) = (self.track_deg as f32).to_radians().sin_cos();
        let (nose_east, nose_north) = air.heading_deg.to_radians().sin_cos();
        Wind {
            u_kt: ground_speed_kt * track_east - air.true_airspeed_kt * nose_east,
            v_kt: ground_speed_kt * track_north - air.true_airspeed_kt * nose_north,
        }
    }

    fn temperature_k(&self) -> f32 {
        (self.true_airspeed_kt / (self.mach * SOUND_KT_PER_ROOT_KELVIN)).powi(2) as f32
    }
}

fn in_steps(value: f64, step: f64) -> f64 {
    whole_steps(value, step) as f64 * step
}

/// From 0 up to 360.
fn compass(degrees: f64) -> f64 {
    whole_steps(degrees, ANGLE_STEP_DEG).rem_euclid((360.0 / ANGLE_STEP_DEG) as i64) as f64 * ANGLE_STEP_DEG
}

/// Rounds by a cast, as `f64::round` is a library call on a portable build.
fn whole_steps(value: f64, step: f64) -> i64 {
    (value / step + 0.5f64.copysign(value)) as i64
}
