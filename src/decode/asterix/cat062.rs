//! CAT062: a tracker's system tracks, with the aircraft's own data in I062/380 and their ages in I062/295.

use super::record::Items;
use super::target::{
    DEGREES_PER_STEP, FEET_A_MINUTE_PER_STEP, FEET_PER_STEP, GroundVector, KNOTS_PER_STEP, Target, any_flag,
    is_on_ground, mach_of_air_speed, position_in_25_bits, time_of_day_ms,
};
use crate::decode::bits::Bits;
use crate::decode::registers::CELSIUS_ZERO_K;
use crate::types::{AircraftId, Report, Wind};

/// The tracker gives velocity in quarters of a metre a second.
const KNOTS_PER_VELOCITY_STEP: f32 = 0.25 * 3_600.0 / 1_852.0;
/// The bit of I062/080 for a surface track.
const ON_SURFACE: u32 = 44;

pub(super) fn read(record: &Items<'_>) -> Target {
    let mut target = Target { time_of_day_ms: record.bits("070").and_then(time_of_day_ms), ..Target::default() };
    target.is_doubtful = is_doubtful(record);
    target.note_ground_flag(any_flag(record.bits("080"), &[ON_SURFACE]));
    target.tracked = tracked_velocity(record);
    target.set_position(record.bits("105").map(position_in_25_bits));

    let ages = Ages::of(record);
    let measured_level = target.unless_stale(record.bits("136"), ages.seconds("MFL"));
    let level = measured_level.map(|bits| bits.signed(1, 16)).or(tracked_level(record));
    target.report.altitude_ft = level.map(|level| level as f32 * FEET_PER_STEP);
    if let Some(data) = record.compound("380") {
        add_aircraft_data(&mut target, &data, &ages, record.bits("220"));
    }
    target
}

/// How old the values in a track are.
struct Ages<'a> {
    of_each_value: Option<Items<'a>>,
    /// Since the aircraft last sent any data. None of them can be younger.
    downlink_s: Option<f32>,
}

impl<'a> Ages<'a> {
    fn of(record: &Items<'a>) -> Self {
        Self { of_each_value: record.compound("295"), downlink_s: downlink_age_s(record) }
    }

    fn seconds(&self, name: &str) -> Option<f32> {
        let quarters = self.of_each_value.as_ref()?.bits(name)?.unsigned(1, 8);
        Some(quarters as f32 / 4.0)
    }

    /// For a value of I062/380, whose own age a tracker need not send.
    fn least_seconds(&self, name: &str) -> Option<f32> {
        self.seconds(name).or(self.downlink_s)
    }
}

/// From the ages of the track's updates in I062/290, or else from the flags that call them too old.
fn downlink_age_s(record: &Items<'_>) -> Option<f32> {
    const MODE_S_IS_OLD: u32 = 28;
    const ADS_B_IS_OLD: u32 = 29;
    let updates = record.compound("290");
    let quarters = |name: &str| Some(updates.as_ref()?.bits(name)?.unsigned(1, 8));
    let youngest = ["MDS", "ES", "VDL", "UAT", "MLT"].into_iter().filter_map(quarters).min();
    let are_both_old = record.bits("080").is_some_and(|status| status.flag(MODE_S_IS_OLD) && status.flag(ADS_B_IS_OLD));
    youngest.map(|quarters| quarters as f32 / 4.0).or(are_both_old.then_some(f32::INFINITY))
}

/// Reads I062/380. The tracker's own rate of climb stands in for the aircraft's.
fn add_aircraft_data(target: &mut Target, data: &Items<'_>, ages: &Ages<'_>, tracked_climb: Option<Bits>) {
    target.has_air_data = ["MHG", "MET", "MB"].into_iter().any(|name| data.bytes(name).is_some());
    const GROUND_BIT: u32 = 7;
    target.note_ground_flag(is_on_ground(data.bits("COM")) || any_flag(data.bits("SAB"), &[GROUND_BIT]));
    let mut report = target.report;
    let mut fresh = |name: &str| target.unless_stale(data.bits(name), ages.least_seconds(name));
    let unsigned = |bits: Option<Bits>, step: f32| bits.map(|bits| bits.unsigned(1, 16) as f32 * step);
    let signed = |bits: Option<Bits>, step: f32| bits.map(|bits| bits.signed(1, 16) as f32 * step);

    report.aircraft = data.bits("ADR").map(|bits| AircraftId::from_address(bits.unsigned(1, 24)));
    report.magnetic_heading_deg = unsigned(fresh("MHG"), DEGREES_PER_STEP);
    report.true_airspeed_kt = unsigned(fresh("TAS"), 1.0);
    report.mach = unsigned(fresh("MAC"), 0.008).or(fresh("IAS").and_then(mach_of_air_speed));
    report.roll_deg = signed(fresh("RAN"), 0.01);
    report.track_rate_deg_s = fresh("TAR").map(|bits| bits.signed(9, 15) as f32 * 0.25);
    report.track_deg = unsigned(fresh("TAN"), DEGREES_PER_STEP);
    report.ground_speed_kt = signed(fresh("GSP"), KNOTS_PER_STEP);
    let climb = fresh("BVR").or(fresh("GVR")).or(tracked_climb);
    report.vertical_rate_ft_min = signed(climb, FEET_A_MINUTE_PER_STEP);
    if let Some(weather) = fresh("MET") {
        add_weather(&mut report, weather);
    }
    target.report = report;

    let track_age_s = report.track_deg.and(ages.seconds("TAN"));
    target.drop_heading_if_skewed(ages.seconds("MHG"), track_age_s);
    let registers = target.unless_stale(data.bytes("MB"), ages.least_seconds("MB"));
    target.add_registers(registers.unwrap_or_default());
}

/// The first three bits say which of the speed, the direction and the temperature are valid.
fn add_weather(report: &mut Report, bits: Bits) {
    let wind = Wind::from_speed_and_direction(bits.unsigned(9, 24) as f32, bits.unsigned(25, 40) as f32);
    report.wind = (bits.flag(1) && bits.flag(2)).then_some(wind);
    report.temperature_k = bits.flag(3).then(|| bits.signed(41, 56) as f32 * 0.25 + CELSIUS_ZERO_K);
}

/// From I062/135, unless it is corrected for QNH, and so is no pressure altitude.
fn tracked_level(record: &Items<'_>) -> Option<i32> {
    let corrected_for_qnh = 1;
    let bits = record.bits("135").filter(|bits| !bits.flag(corrected_for_qnh))?;
    Some(bits.signed(2, 16))
}

/// From I062/185, whose second axis points to true north at the aircraft. A tracker lags in a turn, so there is none
/// while I062/200 says that the aircraft turns.
fn tracked_velocity(record: &Items<'_>) -> Option<GroundVector> {
    let is_turning = record.bits("200").is_some_and(|movement| matches!(movement.unsigned(1, 2), 1 | 2));
    let bits = record.bits("185").filter(|_| !is_turning)?;
    let (east, north) = (bits.signed(1, 16) as f32, bits.signed(17, 32) as f32);
    let track_deg = east.atan2(north).to_degrees().rem_euclid(360.0);
    Some(GroundVector { speed_kt: east.hypot(north) * KNOTS_PER_VELOCITY_STEP, track_deg })
}

fn is_doubtful(record: &Items<'_>) -> bool {
    const TENTATIVE: u32 = 7;
    const SIMULATED: u32 = 9;
    const INCONSISTENT_ADS_B: u32 = 13;
    const COASTING: u32 = 25;
    const POTENTIALLY_FALSE: u32 = 38;
    const FROM_FLIGHT_PLAN: u32 = 39;
    const ALTITUDE_DISCREPANCY: u32 = 7;
    let status = record.bits("080");
    any_flag(status, &[TENTATIVE, SIMULATED, INCONSISTENT_ADS_B, COASTING])
        || any_flag(status, &[POTENTIALLY_FALSE, FROM_FLIGHT_PLAN])
        || any_flag(record.bits("200"), &[ALTITUDE_DISCREPANCY])
}
