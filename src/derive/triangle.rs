//! The wind triangle, and the checks on a single report.
//!
//! The wind is the aircraft's velocity over the ground less its velocity through the air:
//!
//! ```text
//! u = ground speed · sin(track) − airspeed · cos(climb) · sin(heading)
//! v = ground speed · cos(track) − airspeed · cos(climb) · cos(heading)
//! ```
//!
//! The heading is true, and sin(climb) is the vertical rate over the true airspeed. This assumes that the aircraft
//! flies where it points, and that all values hold at one instant. Neither is so in a turn or a pull-up, so those
//! reports are refused.

use super::climbs::{Swing, climb_deg};
use super::{Checks, Refusal, declination_deg};
use crate::types::angles::angle_between_deg;
use crate::types::{AirVector, Measurement, Observation, Position, Report, Wind};

/// The speed of sound in dry air is this many knots times the square root of the temperature in kelvin.
const SOUND_KT_PER_ROOT_KELVIN: f32 = 38.967_85;

/// Beyond this, an error in the vertical rate is a larger error in the wind.
const STEEPEST_DEG: f32 = 45.0;
/// Beyond this, gravity changes the speed by 5 kt a second unless the engines balance it, so an old airspeed is wrong.
const STEEP_DEG: f32 = 15.0;
const LARGEST_STEEP_SWING_KT: f32 = 60.0;

/// Wider than any air that an airliner meets.
pub(super) const BELIEVABLE_KELVIN: std::ops::RangeInclusive<f32> = 170.0..=335.0;

/// `None` without a heading, and for a magnetic one without a time and a place where the compass works.
pub(super) fn true_heading_deg(report: &Report) -> Option<f32> {
    if report.true_heading_deg.is_some() || report.wind.is_some() {
        return report.true_heading_deg;
    }
    Some(report.magnetic_heading_deg? + declination_deg(report.latitude?, report.longitude?, report.time?)?)
}

/// What an aircraft's neighbouring reports show.
#[derive(Clone, Copy)]
pub(super) struct Manoeuvre {
    pub turn_rate_deg_s: f32,
    pub swing: Swing,
    pub is_on_ground: bool,
}

pub(super) fn observe(
    report: &Report,
    true_heading_deg: Option<f32>,
    manoeuvre: Manoeuvre,
    checks: &Checks,
) -> Result<Observation, Refusal> {
    let time = report.time.ok_or(Refusal::InvalidTime)?;
    let aircraft = report.aircraft.ok_or(Refusal::InvalidAircraft)?;
    // Before the position, as an aircraft on the ground often gives no altitude.
    require(report.on_ground != Some(true) && !manoeuvre.is_on_ground, Refusal::OnGround)?;
    let position = position(report).ok_or(Refusal::InvalidPosition)?;
    let (wind, air) = match report.wind {
        Some(wind) => {
            require(wind.u_kt.is_finite() && wind.v_kt.is_finite(), Refusal::NotFinite)?;
            (wind, air_behind_ready_made_wind(report, checks))
        }
        None => {
            let (wind, air) = solve(report, position, true_heading_deg, manoeuvre, checks)?;
            (wind, Some(air))
        }
    };
    require(wind.speed_kt() < checks.max_wind_kt, Refusal::WindSpeed)?;
    let measurement = Measurement::new(wind, report.source.id(), air, temperature_k(report));
    Ok(Observation { time, aircraft, position, measurement })
}

pub(super) fn position(report: &Report) -> Option<Position> {
    Position::new(report.latitude?, report.longitude?, report.altitude_ft?.into()).ok()
}

/// A wind that comes with the true heading and airspeed behind it can still be calibrated.
fn air_behind_ready_made_wind(report: &Report, checks: &Checks) -> Option<AirVector> {
    let air = AirVector { heading_deg: report.true_heading_deg?, true_airspeed_kt: report.true_airspeed_kt? };
    let in_range = (checks.min_airspeed_kt..=checks.max_airspeed_kt).contains(&air.true_airspeed_kt);
    (in_range && air.heading_deg.abs() <= 360.0).then_some(air)
}

fn solve(
    report: &Report,
    position: Position,
    true_heading_deg: Option<f32>,
    manoeuvre: Manoeuvre,
    checks: &Checks,
) -> Result<(Wind, AirVector), Refusal> {
    let heading = report.true_heading_deg.or(report.magnetic_heading_deg);
    let airspeed = true_airspeed_kt(report);
    let turn = report.roll_deg.or(report.track_rate_deg_s);
    let used = [report.ground_speed_kt, report.track_deg, heading, airspeed, turn, report.vertical_rate_ft_min];
    require(used.into_iter().flatten().all(f32::is_finite), Refusal::NotFinite)?;
    let (Some(ground_speed_kt), Some(track_deg), Some(_)) = (report.ground_speed_kt, report.track_deg, heading) else {
        return Err(Refusal::Incomplete);
    };
    let true_airspeed_kt = airspeed.ok_or(Refusal::NoAirspeed)?;

    require(checks.min_altitude_ft.is_none_or(|least_ft| position.altitude_ft > least_ft), Refusal::TooLow)?;
    let airspeeds = checks.min_airspeed_kt..=checks.max_airspeed_kt;
    require(airspeeds.contains(&true_airspeed_kt), Refusal::Airspeed)?;
    let ground_speeds = checks.min_ground_speed_kt..=checks.max_ground_speed_kt;
    require(ground_speeds.contains(&ground_speed_kt), Refusal::GroundSpeed)?;
    require(flies_straight(report, manoeuvre, checks), Refusal::Turning)?;
    let climb_deg = report.vertical_rate_ft_min.map_or(0.0, |rate| climb_deg(rate, true_airspeed_kt));
    require(climbs_steadily(climb_deg, manoeuvre.swing, checks), Refusal::UnsteadyClimb)?;
    let level_airspeed_kt = true_airspeed_kt * climb_deg.to_radians().cos();
    let heading_deg = true_heading_deg.ok_or(Refusal::NearMagneticPole)? % 360.0;
    require(angle_between_deg(track_deg, heading_deg) <= checks.max_drift_deg, Refusal::Drift)?;

    let (track_east, track_north) = track_deg.to_radians().sin_cos();
    let (heading_east, heading_north) = heading_deg.to_radians().sin_cos();
    let wind = Wind {
        u_kt: ground_speed_kt * track_east - level_airspeed_kt * heading_east,
        v_kt: ground_speed_kt * track_north - level_airspeed_kt * heading_north,
    };
    Ok((wind, AirVector { heading_deg, true_airspeed_kt: level_airspeed_kt }))
}

fn flies_straight(report: &Report, manoeuvre: Manoeuvre, checks: &Checks) -> bool {
    if let Some(roll_deg) = report.roll_deg {
        return roll_deg.abs() <= checks.max_roll_deg;
    }
    let reported_deg_s = report.track_rate_deg_s.map_or(0.0, f32::abs);
    reported_deg_s.max(manoeuvre.turn_rate_deg_s) <= checks.max_turn_rate_deg_s
}

fn climbs_steadily(climb_deg: f32, swing: Swing, checks: &Checks) -> bool {
    let trades_speed_for_height = climb_deg.abs() > STEEP_DEG && swing.ground_speed_kt > LARGEST_STEEP_SWING_KT;
    climb_deg.abs() <= STEEPEST_DEG && swing.climb_deg <= checks.max_climb_change_deg && !trades_speed_for_height
}

/// As reported, or else from Mach and the temperature.
pub(super) fn true_airspeed_kt(report: &Report) -> Option<f32> {
    report.true_airspeed_kt.or_else(|| Some(report.mach? * speed_of_sound_kt(report)?))
}

fn speed_of_sound_kt(report: &Report) -> Option<f32> {
    let kelvin = report.temperature_k.filter(|kelvin| BELIEVABLE_KELVIN.contains(kelvin))?;
    Some(SOUND_KT_PER_ROOT_KELVIN * kelvin.sqrt())
}

/// An unbelievable temperature is left out, and costs the report nothing else.
fn temperature_k(report: &Report) -> Option<f32> {
    let believable = |kelvin: &f32| BELIEVABLE_KELVIN.contains(kelvin);
    let from_mach = || Some((report.true_airspeed_kt? / report.mach? / SOUND_KT_PER_ROOT_KELVIN).powi(2));
    report.temperature_k.filter(believable).or_else(|| from_mach().filter(believable))
}

fn require(condition: bool, otherwise: Refusal) -> Result<(), Refusal> {
    if condition { Ok(()) } else { Err(otherwise) }
}
