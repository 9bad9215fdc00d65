//! CAT021: ADS-B target reports. Few carry air data or a wind, and only those are of use.
//!
//! Editions 0.23 to 0.26 order their items otherwise than 1.0 and later, and nothing in a block says which it is.

use super::layouts::{CAT021, CAT021_0_23, CAT021_0_26};
use super::record::{self, Items, Layout};
use super::target::{
    DEGREES_PER_STEP, FEET_A_MINUTE_PER_STEP, FEET_PER_STEP, KNOTS_PER_STEP, Target, any_flag, mach_of_air_speed,
    position_in_25_bits, time_of_day_ms,
};
use crate::decode::bits::Bits;
use crate::decode::registers::CELSIUS_ZERO_K;
use crate::types::{AircraftId, Report, Wind};

/// An early edition's layout where the records make sense only by that, and otherwise today's.
pub(super) fn layout_of(records: &[u8]) -> Layout {
    let fits = |layout: Layout| {
        record::split(layout, records).is_ok_and(|mut records| records.all(|record| makes_sense(&record)))
    };
    // In the early editions the first five items are mandatory.
    let could_be_early = records.first().is_some_and(|&presence| presence >= 0xF8) && !fits(CAT021);
    [CAT021_0_26, CAT021_0_23].into_iter().find(|&layout| could_be_early && fits(layout)).unwrap_or(CAT021)
}

pub(super) fn is_early_edition(record: &Items<'_>) -> bool {
    record.defines("030")
}

/// Are the mandatory items there, the spare bits clear, and the time and the place possible?
fn makes_sense(record: &Items<'_>) -> bool {
    let (Some(descriptor), Some(_)) = (record.bits("040"), record.bits("080")) else { return false };
    let is_possible = time(record).is_none_or(|bits| time_of_day_ms(bits).is_some())
        && position(record).is_none_or(|(latitude, longitude)| latitude.abs() <= 90.0 && longitude.abs() <= 180.0);
    let has_clear_spares = if is_early_edition(record) {
        let is_whole = ["030", "130"].into_iter().all(|name| record.bits(name).is_some());
        is_whole && !any_flag(Some(descriptor), &[8, 9, 14, 15, 16])
    } else {
        !descriptor.flag(1) && record.bits("161").is_none_or(|track_number| track_number.unsigned(1, 4) == 0)
    };
    is_possible && has_clear_spares
}

pub(super) fn read(record: &Items<'_>) -> Target {
    let is_early = is_early_edition(record);
    let mut target = Target { time_of_day_ms: time(record).and_then(time_of_day_ms), ..Target::default() };
    target.is_doubtful = if is_early { is_doubtful_in_early_edition(record) } else { is_doubtful(record) };
    let ground_bit = if is_early { 2 } else { 10 };
    target.note_ground_flag(any_flag(record.bits("040"), &[ground_bit]));
    target.has_air_data = record.bits("152").is_some() || record.bytes("220").is_some();
    target.set_position(position(record));

    let ages = if is_early { None } else { record.compound("295") };
    let age_s = |name: &str| Some(ages.as_ref()?.bits(name)?.unsigned(1, 8) as f32 / 10.0);
    let mut report = target.report;
    let mut fresh = |item: &str, age: &str| target.unless_stale(record.bits(item), age_s(age));
    let in_range = |bits: &Bits| !bits.flag(1);

    report.aircraft = record.bits("080").map(|bits| AircraftId::from_address(bits.unsigned(1, 24)));
    report.altitude_ft = fresh("145", "FL").map(|bits| bits.signed(1, 16) as f32 * FEET_PER_STEP);
    report.mach = fresh("150", "AS").and_then(mach_of_air_speed);
    report.true_airspeed_kt = fresh("151", "TAS").filter(in_range).map(|bits| bits.unsigned(2, 16) as f32);
    report.magnetic_heading_deg = fresh("152", "MH").map(|bits| bits.unsigned(1, 16) as f32 * DEGREES_PER_STEP);
    if let Some(vector) = fresh("160", "GV") {
        report.ground_speed_kt = in_range(&vector).then(|| vector.unsigned(2, 16) as f32 * KNOTS_PER_STEP);
        report.track_deg = Some(vector.unsigned(17, 32) as f32 * DEGREES_PER_STEP);
    }
    report.track_rate_deg_s = fresh("165", "TAR").and_then(|bits| track_rate_deg_s(bits, is_early));
    report.roll_deg = fresh("230", "ROA").map(|bits| bits.signed(1, 16) as f32 * 0.01);
    // An early edition has no "range exceeded" bit: its first two bits both hold the sign.
    let mut climbs = [fresh("155", "BVR"), fresh("157", "GVR")].into_iter().flatten();
    let climb = climbs.find(|bits| is_early || in_range(bits));
    report.vertical_rate_ft_min = climb.map(|bits| bits.signed(2, 16) as f32 * FEET_A_MINUTE_PER_STEP);
    if let Some(weather) = target.unless_stale(record.compound("220"), age_s("MET")) {
        add_weather(&mut report, &weather);
    }
    target.report = report;

    target.drop_heading_if_skewed(age_s("MH"), age_s("GV"));
    if !is_early {
        target.add_registers(record.bytes("250").unwrap_or_default());
    }
    target
}

/// An early edition has the rate only in a second byte, which the first one's last bit announces.
fn track_rate_deg_s(bits: Bits, is_early: bool) -> Option<f32> {
    if is_early {
        return bits.flag(8).then(|| bits.signed(9, 15) as f32 * 0.25);
    }
    Some(bits.signed(7, 16) as f32 / 32.0)
}

fn add_weather(report: &mut Report, weather: &Items<'_>) {
    if let (Some(speed), Some(direction)) = (weather.bits("WS"), weather.bits("WD")) {
        let [speed_kt, from_deg] = [speed, direction].map(|bits| bits.unsigned(1, 16) as f32);
        report.wind = Some(Wind::from_speed_and_direction(speed_kt, from_deg));
    }
    report.temperature_k = weather.bits("TMP").map(|bits| bits.signed(1, 16) as f32 * 0.25 + CELSIUS_ZERO_K);
}

/// When the position held or was received, else the same for the velocity, else when the report was sent.
fn time(record: &Items<'_>) -> Option<Bits> {
    let names: &[&str] = if is_early_edition(record) { &["030"] } else { &["071", "073", "072", "075", "077"] };
    names.iter().find_map(|name| record.bits(name))
}

fn position(record: &Items<'_>) -> Option<(f64, f64)> {
    let degrees = |steps: i32, half_turn_bits: u32| f64::from(steps) * 180.0 / f64::from(1 << half_turn_bits);
    if let Some(bits) = if is_early_edition(record) { None } else { record.bits("131") } {
        return Some((degrees(bits.signed(1, 32), 30), degrees(bits.signed(33, 64), 30)));
    }
    let (item, bits) = (record.bytes("130")?, record.bits("130")?);
    if item.len() == 8 {
        return Some(position_in_25_bits(bits));
    }
    Some((degrees(bits.signed(1, 24), 23), degrees(bits.signed(25, 48), 23)))
}

fn is_doubtful(record: &Items<'_>) -> bool {
    const FIELD_MONITOR: u32 = 7;
    const SIMULATED: u32 = 11;
    const TEST: u32 = 12;
    const LISTED: u32 = 18;
    const FAILED_POSITION_CHECK: u32 = 19;
    const STATION_UNFIT: u32 = 20;
    const FAILED_CPR: u32 = 21;
    const JUMPED: u32 = 22;
    const OUT_OF_RANGE: u32 = 23;
    let has_doubting_value = |bits: Bits| {
        let is_duplicate_or_vehicle = matches!(bits.unsigned(1, 3), 1 | 2);
        let has_invalid_altitude = bits.unsigned(4, 5) == 3;
        let is_suspect = bits.unsigned(14, 15) == 1;
        is_duplicate_or_vehicle || has_invalid_altitude || is_suspect
    };
    let failed_validation = record.bits("090").is_some_and(|quality| quality.unsigned(35, 37) == 0b111);
    let descriptor = record.bits("040");
    any_flag(descriptor, &[FIELD_MONITOR, SIMULATED, TEST])
        || any_flag(descriptor, &[LISTED, FAILED_POSITION_CHECK, STATION_UNFIT, FAILED_CPR, JUMPED, OUT_OF_RANGE])
        || descriptor.is_some_and(has_doubting_value)
        || failed_validation
}

fn is_doubtful_in_early_edition(record: &Items<'_>) -> bool {
    const SIMULATED: u32 = 3;
    const TEST: u32 = 4;
    const FIELD_MONITOR: u32 = 5;
    let is_duplicate_or_vehicle = |bits: Bits| matches!(bits.unsigned(9, 11), 0 | 2);
    let descriptor = record.bits("040");
    any_flag(descriptor, &[SIMULATED, TEST, FIELD_MONITOR]) || descriptor.is_some_and(is_duplicate_or_vehicle)
}
