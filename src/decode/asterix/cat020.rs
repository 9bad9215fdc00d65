//! CAT020: multilateration target reports, with the aircraft's registers in I020/250.

use super::record::Items;
use super::target::{
    FEET_PER_STEP, Target, any_flag, has_doubting_code, is_on_ground, position_in_25_bits, time_of_day_ms,
};
use crate::types::AircraftId;

/// The ground bit of I020/020.
const ON_GROUND: u32 = 12;

/// I020/202 is left alone: its axes are those of the system's own plane, and not true north at the aircraft.
pub(super) fn read(record: &Items<'_>) -> Target {
    let mut target = Target { time_of_day_ms: record.bits("140").and_then(time_of_day_ms), ..Target::default() };
    target.set_position(record.bits("041").map(position_in_25_bits));
    target.report.aircraft = record.bits("220").map(|bits| AircraftId::from_address(bits.unsigned(1, 24)));
    target.report.altitude_ft = record.bits("090").map(|bits| bits.signed(3, 16) as f32 * FEET_PER_STEP);
    target.add_registers(record.bytes("250").unwrap_or_default());
    target.is_doubtful = is_doubtful(record);
    target.note_ground_flag(any_flag(record.bits("020"), &[ON_GROUND]) || is_on_ground(record.bits("230")));
    target
}

fn is_doubtful(record: &Items<'_>) -> bool {
    const FIELD_MONITOR: u32 = 9;
    const CORRUPTED: u32 = 13;
    const SIMULATED: u32 = 14;
    const TEST: u32 = 15;
    const TENTATIVE: u32 = 1;
    const COASTED: u32 = 3;
    const GHOST: u32 = 9;
    const LEVEL_NOT_VALIDATED: u32 = 1;
    const LEVEL_GARBLED: u32 = 2;
    any_flag(record.bits("020"), &[FIELD_MONITOR, CORRUPTED, SIMULATED, TEST])
        || any_flag(record.bits("170"), &[TENTATIVE, COASTED, GHOST])
        || any_flag(record.bits("090"), &[LEVEL_NOT_VALIDATED, LEVEL_GARBLED])
        || has_doubting_code(record.bytes("030"))
}
