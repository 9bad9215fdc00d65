//! CAT048: a radar's target reports.

use super::radar::Polar;
use super::record::Items;
use super::target::{DEGREES_PER_STEP, FEET_PER_STEP, Target, time_of_day_ms};
use crate::types::AircraftId;

/// I048/200 is left alone: its "heading" is the radar's estimate of the track.
pub(super) fn read(record: &Items<'_>) -> Target {
    let mut target = Target { time_of_day_ms: record.bits("140").and_then(time_of_day_ms), ..Target::default() };
    target.polar = record.bits("040").map(|bits| Polar {
        slant_range_nm: f64::from(bits.unsigned(1, 16)) / 256.0,
        azimuth_deg: f64::from(bits.unsigned(17, 32)) * f64::from(DEGREES_PER_STEP),
    });
    target.report.aircraft = record.bits("220").map(|bits| AircraftId::from_address(bits.unsigned(1, 24)));
    target.report.altitude_ft = record.bits("090").map(|bits| bits.signed(3, 16) as f32 * FEET_PER_STEP);
    target.add_registers(record.bytes("250").unwrap_or_default());

    let (simulated, field_monitor, test, garbled) = (4, 7, 9, 2);
    target.is_doubtful = record.bits("090").is_some_and(|bits| bits.flag(garbled))
        || record.bits("020").is_some_and(|bits| bits.flag(simulated) || bits.flag(field_monitor) || bits.flag(test));
    target
}
