//! CAT048: a radar's target reports.

use super::layouts::I048_RE;
use super::radar::Polar;
use super::record::Items;
use super::target::{
    DEGREES_PER_STEP, FEET_PER_STEP, Target, any_flag, has_doubting_code, is_on_ground, time_of_day_ms,
};
use crate::types::AircraftId;

/// The bit of I048/020 which says that the range is too great for I048/040.
const EXTENDED_RANGE: u32 = 10;

/// I048/200 is left alone: its "heading" is the radar's estimate of the track.
pub(super) fn read(record: &Items<'_>) -> Target {
    let mut target = Target { time_of_day_ms: record.bits("140").and_then(time_of_day_ms), ..Target::default() };
    let extended_range = extended_range(record);
    target.polar = record.bits("040").map(|bits| Polar {
        slant_range_nm: f64::from(extended_range.unwrap_or(bits.unsigned(1, 16))) / 256.0,
        azimuth_deg: f64::from(bits.unsigned(17, 32)) * f64::from(DEGREES_PER_STEP),
    });
    target.report.aircraft = record.bits("220").map(|bits| AircraftId::from_address(bits.unsigned(1, 24)));
    target.report.altitude_ft = record.bits("090").map(|bits| bits.signed(3, 16) as f32 * FEET_PER_STEP);
    target.add_registers(record.bytes("250").unwrap_or_default());

    let lacks_its_range = any_flag(record.bits("020"), &[EXTENDED_RANGE]) && extended_range.is_none();
    target.is_doubtful = lacks_its_range || is_doubtful(record);
    target.note_ground_flag(is_on_ground(record.bits("230")));
    target
}

/// In 256ths of a nautical mile, from the RE field.
fn extended_range(record: &Items<'_>) -> Option<u32> {
    let mut field = record.bytes("RE")?.get(1..)?.to_vec();
    // The presence bits are one byte with no extension bit. The items after the range need not be known.
    *field.first_mut()? &= 0xF8;
    Some(Items::read(I048_RE, &field).ok()?.bits("ERR")?.unsigned(1, 24))
}

/// A tentative track, or a doubtful association with one, says nothing against the plot, which has its own address.
fn is_doubtful(record: &Items<'_>) -> bool {
    const SIMULATED: u32 = 4;
    const FIELD_MONITOR: u32 = 7;
    const TEST: u32 = 9;
    const LEVEL_NOT_VALIDATED: u32 = 1;
    const LEVEL_GARBLED: u32 = 2;
    const GHOST: u32 = 10;
    // The radar missed the aircraft in this scan, and sends what its tracker remembers.
    let is_undetected = record.bits("020").is_some_and(|descriptor| descriptor.unsigned(1, 3) == 0);
    is_undetected
        || any_flag(record.bits("020"), &[SIMULATED, FIELD_MONITOR, TEST])
        || any_flag(record.bits("090"), &[LEVEL_NOT_VALIDATED, LEVEL_GARBLED])
        || any_flag(record.bits("170"), &[GHOST])
        || has_doubting_code(record.bytes("030"))
}
