//! Tells which register a Comm-B reply carries, by what is known of the aircraft.

use crate::decode::bits::Bits;
use crate::decode::registers::{HeadingAndSpeed, TrackAndTurn, Weather, calibrated_airspeed_kt, has_layout};
use crate::types::Timestamp;
use crate::types::angles::angle_between_deg;

/// The data of a reply, and the altitude that came with it if any.
#[derive(Clone, Copy)]
pub(super) struct CommB {
    pub bits: Bits,
    pub altitude_ft: Option<f32>,
    pub is_on_ground: bool,
    pub time: Timestamp,
}

/// What ADS-B last said.
#[derive(Clone, Copy, Debug)]
pub(super) struct Flight {
    pub ground_speed_kt: f32,
    pub track_deg: f32,
    /// The age of those two.
    pub age_s: f32,
    pub altitude_ft: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reply {
    TrackAndTurn(TrackAndTurn),
    HeadingAndSpeed(HeadingAndSpeed),
    Weather(Weather),
}

impl Reply {
    /// The register's number.
    pub fn code(self) -> u8 {
        match self {
            Self::TrackAndTurn(_) => 0x50,
            Self::HeadingAndSpeed(_) => 0x60,
            Self::Weather(_) => 0x44,
        }
    }
}

/// `None` unless exactly one register fits.
pub(super) fn identify(bits: Bits, flight: &Flight) -> Option<Reply> {
    let readings = [
        as_track_and_turn(bits, flight).map(Reply::TrackAndTurn),
        as_heading_and_speed(bits, flight).map(Reply::HeadingAndSpeed),
        as_weather(bits, flight).map(Reply::Weather),
    ];
    let mut fitting = readings.into_iter().flatten();
    fitting.next().filter(|_| fitting.next().is_none())
}

fn as_track_and_turn(bits: Bits, flight: &Flight) -> Option<TrackAndTurn> {
    let register = TrackAndTurn::read(bits);
    let fits = has_layout(bits, TrackAndTurn::FIELDS)
        && (register.ground_speed_kt? - flight.ground_speed_kt).abs() <= 10.0 + 2.0 * flight.age_s
        && angle_between_deg(register.track_deg?, flight.track_deg) <= 5.0 + 3.0 * flight.age_s
        && register.roll_deg.is_none_or(|roll_deg| roll_deg.abs() <= 50.0)
        && register.true_airspeed_kt.is_none_or(|airspeed_kt| (airspeed_kt - flight.ground_speed_kt).abs() <= 300.0);
    fits.then_some(register)
}

fn as_heading_and_speed(bits: Bits, flight: &Flight) -> Option<HeadingAndSpeed> {
    let register = HeadingAndSpeed::read(bits);
    let (airspeed_kt, mach) = (register.indicated_airspeed_kt?, register.mach?);
    // The heading is given room for drift and declination. The sharp test is that airspeed and Mach agree.
    let fits = has_layout(bits, HeadingAndSpeed::FIELDS)
        && angle_between_deg(register.magnetic_heading_deg?, flight.track_deg) <= 60.0
        && (0.08..1.0).contains(&mach)
        && (calibrated_airspeed_kt(mach, flight.altitude_ft) - airspeed_kt).abs() <= 10.0;
    fits.then_some(register)
}

fn as_weather(bits: Bits, flight: &Flight) -> Option<Weather> {
    Weather::read(bits).filter(|weather| {
        has_layout(bits, Weather::FIELDS)
            && weather.wind.speed_kt() < 250.0
            && weather.is_believable_at(flight.altitude_ft)
    })
}
