//! CAT021: ADS-B target reports. Few carry air data or a wind, and only those are of use.

use super::record::Items;
use super::target::{DEGREES_PER_STEP, FEET_PER_STEP, KNOTS_PER_STEP, Target, mach_of_air_speed, time_of_day_ms};
use crate::decode::bits::Bits;
use crate::decode::registers::CELSIUS_ZERO_K;
use crate::types::{AircraftId, Wind};

pub(super) fn read(record: &Items<'_>) -> Target {
    // When the position held, else when it was received, else when the report was sent.
    let time = ["071", "073", "077"].into_iter().find_map(|name| record.bits(name));
    let mut target = Target { time_of_day_ms: time.and_then(time_of_day_ms), ..Target::default() };
    let (field_monitor, on_ground, simulated, test) = (7, 10, 11, 12);
    let is_doubtful = |bits: Bits| [field_monitor, on_ground, simulated, test].into_iter().any(|bit| bits.flag(bit));
    target.is_doubtful = record.bits("040").is_some_and(is_doubtful);

    let ages = record.compound("295");
    let age_s = |name: &str| Some(ages.as_ref()?.bits(name)?.unsigned(1, 8) as f32 / 10.0);
    let [level, air_speed, true_airspeed, heading, ground_vector, turn, roll] =
        [("145", "FL"), ("150", "AS"), ("151", "TAS"), ("152", "MH"), ("160", "GV"), ("165", "TAR"), ("230", "ROA")]
            .map(|(name, age)| target.unless_stale(record.bits(name), age_s(age)));
    let weather = target.unless_stale(record.compound("220"), age_s("MET"));
    let in_range = |bits: &Bits| !bits.flag(1);

    let report = &mut target.report;
    report.aircraft = record.bits("080").map(|bits| AircraftId::from_address(bits.unsigned(1, 24)));
    (report.latitude, report.longitude) = position(record).unzip();
    report.altitude_ft = level.map(|bits| bits.signed(1, 16) as f32 * FEET_PER_STEP);
    report.mach = air_speed.and_then(mach_of_air_speed);
    report.true_airspeed_kt = true_airspeed.filter(in_range).map(|bits| bits.unsigned(2, 16) as f32);
    report.magnetic_heading_deg = heading.map(|bits| bits.unsigned(1, 16) as f32 * DEGREES_PER_STEP);
    report.ground_speed_kt = ground_vector.filter(in_range).map(|bits| bits.unsigned(2, 16) as f32 * KNOTS_PER_STEP);
    report.track_deg = ground_vector.map(|bits| bits.unsigned(17, 32) as f32 * DEGREES_PER_STEP);
    report.track_rate_deg_s = turn.map(|bits| bits.signed(7, 16) as f32 / 32.0);
    report.roll_deg = roll.map(|bits| bits.signed(1, 16) as f32 * 0.01);
    if let Some(weather) = weather {
        let [speed_kt, direction_deg] = ["WS", "WD"].map(|name| Some(weather.bits(name)?.unsigned(1, 16) as f32));
        report.wind = speed_kt.zip(direction_deg).map(|(speed, from)| Wind::from_speed_and_direction(speed, from));
        report.temperature_k = weather.bits("TMP").map(|bits| bits.signed(1, 16) as f32 * 0.25 + CELSIUS_ZERO_K);
    }
    target.drop_heading_if_skewed(age_s("MH"), age_s("GV"));
    target.add_registers(record.bytes("250").unwrap_or_default());
    target
}

fn position(record: &Items<'_>) -> Option<(f64, f64)> {
    let degrees = |steps: i32, half_turn_bits: u32| f64::from(steps) * 180.0 / f64::from(1 << half_turn_bits);
    let fine = record.bits("131").map(|bits| (degrees(bits.signed(1, 32), 30), degrees(bits.signed(33, 64), 30)));
    fine.or(record.bits("130").map(|bits| (degrees(bits.signed(1, 24), 23), degrees(bits.signed(25, 48), 23))))
}
