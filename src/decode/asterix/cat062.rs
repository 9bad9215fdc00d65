//! CAT062: a tracker's system tracks, with the aircraft's own data in I062/380 and their ages in I062/295.

use super::record::Items;
use super::target::{DEGREES_PER_STEP, FEET_PER_STEP, KNOTS_PER_STEP, Target, mach_of_air_speed, time_of_day_ms};
use crate::decode::bits::Bits;
use crate::decode::registers::CELSIUS_ZERO_K;
use crate::types::{AircraftId, Wind};

const DEGREES_PER_POSITION_STEP: f64 = 180.0 / (1 << 25) as f64;

pub(super) fn read(record: &Items<'_>) -> Target {
    let mut target = Target { time_of_day_ms: record.bits("070").and_then(time_of_day_ms), ..Target::default() };
    let simulated = 9;
    target.is_doubtful = record.bits("080").is_some_and(|bits| bits.flag(simulated));
    if let Some(bits) = record.bits("105") {
        target.report.latitude = Some(f64::from(bits.signed(1, 32)) * DEGREES_PER_POSITION_STEP);
        target.report.longitude = Some(f64::from(bits.signed(33, 64)) * DEGREES_PER_POSITION_STEP);
    }

    let ages = record.compound("295");
    let age_s = |name: &str| Some(ages.as_ref()?.bits(name)?.unsigned(1, 8) as f32 / 4.0);
    let measured_level = target.unless_stale(record.bits("136"), age_s("MFL")).map(|bits| bits.signed(1, 16));
    let corrected_for_qnh = 1;
    let tracked_level = record.bits("135").filter(|bits| !bits.flag(corrected_for_qnh)).map(|bits| bits.signed(2, 16));
    target.report.altitude_ft = measured_level.or(tracked_level).map(|level| level as f32 * FEET_PER_STEP);

    let Some(data) = record.compound("380") else { return target };
    let [heading, air_speed, true_airspeed, roll, turn, track, ground_speed, weather, mach] =
        ["MHG", "IAS", "TAS", "RAN", "TAR", "TAN", "GSP", "MET", "MAC"]
            .map(|name| target.unless_stale(data.bits(name), age_s(name)));
    let scaled = |bits: Option<Bits>, step: f32| bits.map(|bits| bits.unsigned(1, 16) as f32 * step);
    let report = &mut target.report;
    report.aircraft = data.bits("ADR").map(|bits| AircraftId::from_address(bits.unsigned(1, 24)));
    report.magnetic_heading_deg = scaled(heading, DEGREES_PER_STEP);
    report.true_airspeed_kt = scaled(true_airspeed, 1.0);
    report.mach = scaled(mach, 0.008).or(air_speed.and_then(mach_of_air_speed));
    report.roll_deg = roll.map(|bits| bits.signed(1, 16) as f32 * 0.01);
    report.track_rate_deg_s = turn.map(|bits| bits.signed(9, 15) as f32 * 0.25);
    report.track_deg = scaled(track, DEGREES_PER_STEP);
    report.ground_speed_kt = ground_speed.map(|bits| bits.signed(1, 16) as f32 * KNOTS_PER_STEP);
    if let Some(bits) = weather {
        let wind = Wind::from_speed_and_direction(bits.unsigned(9, 24) as f32, bits.unsigned(25, 40) as f32);
        report.wind = (bits.flag(1) && bits.flag(2)).then_some(wind);
        report.temperature_k = bits.flag(3).then(|| bits.signed(41, 56) as f32 * 0.25 + CELSIUS_ZERO_K);
    }
    target.drop_heading_if_skewed(age_s("MHG"), age_s("TAN"));
    let registers = target.unless_stale(data.bytes("MB"), age_s("MB"));
    target.add_registers(registers.unwrap_or_default());
    target
}
