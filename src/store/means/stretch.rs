//! Which observations are averaged together.

use std::hash::{Hash, Hasher};

use crate::store::order::Key;
use crate::store::{Block, Hour};
use crate::types::time::{HOUR_MS, MINUTE_MS};
use crate::types::{AircraftId, Observation, Timestamp};

pub(super) const PERIOD_MS: i64 = 3 * MINUTE_MS;
pub(super) const PERIODS_PER_HOUR: usize = (HOUR_MS / PERIOD_MS) as usize;

const LAYER_FT: f32 = 1_000.0;
/// Puts the edges of the layers between flight levels, and keeps the lowest altitude positive.
const LAYER_ORIGIN_FT: f32 = -10_500.0;
const THIN_LAYERS: u16 = 4;

/// Cells are cubes of 107 km. They keep apart two aircraft that share an address.
const CELL_BITS: u32 = 24;

/// A piece of one aircraft's flight: within one period, one layer of altitude and one cell.
///
/// It follows from each observation alone, so the means are the same in whatever order the observations come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stretch {
    pub(super) aircraft: AircraftId,
    /// Counted from 1970.
    pub(super) period: u32,
    cell: [i8; 3],
    /// Twice the layer, plus one for air data.
    layer_and_kind: u8,
}

impl Stretch {
    #[inline]
    pub fn of(observation @ Observation { time, aircraft, position, measurement }: &Observation) -> Self {
        let layer = (thin_layer(observation) / THIN_LAYERS) as u8;
        Self {
            aircraft: *aircraft,
            period: period_of(*time),
            cell: position.axes.map(|axis| (axis >> CELL_BITS) as i8),
            layer_and_kind: layer << 1 | u8::from(measurement.air().is_some()),
        }
    }

    pub(super) fn hour(&self) -> Hour {
        Hour(self.period / PERIODS_PER_HOUR as u32)
    }

    pub(super) fn period_of_hour(&self) -> usize {
        self.period as usize % PERIODS_PER_HOUR
    }

    /// What a block holds of its aircraft in its period, in time order.
    pub(super) fn period_in(self, block: &Block) -> impl Iterator<Item = Observation> {
        let start = Timestamp::default().plus_ms(i64::from(self.period) * PERIOD_MS);
        let onward = block.trajectory(self.aircraft, Key::first_at(start));
        onward.take_while(move |observation| observation.time.ms_since(start) < PERIOD_MS)
    }
}

/// Counted from 1970.
#[inline]
pub(crate) fn period_of(time: Timestamp) -> u32 {
    (time.unix_ms() / PERIOD_MS) as u32
}

pub(crate) fn period_start(time: Timestamp) -> Timestamp {
    time.plus_ms(-(time.unix_ms() % PERIOD_MS))
}

/// The number of the part of its layer that holds an observation, counted from the lowest altitude.
#[inline]
pub(crate) fn thin_layer(observation: &Observation) -> u16 {
    ((observation.position.altitude_ft - LAYER_ORIGIN_FT) * (f32::from(THIN_LAYERS) / LAYER_FT)) as u16
}

/// In two words rather than field by field, as every observation and every neighbour is looked up.
impl Hash for Stretch {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let [x, y, z] = self.cell.map(i8::cast_unsigned);
        let place = u32::from_le_bytes([x, y, z, self.layer_and_kind]);
        state.write_u128(u128::from_le_bytes(self.aircraft.to_bytes()));
        state.write_u64(u64::from(self.period) << 32 | u64::from(place));
    }
}

/// Orders the observations of a stretch by what was measured. The least is its first.
pub(super) fn rank(observation: &Observation) -> impl Ord + use<> {
    let Observation { time, position, measurement, .. } = *observation;
    (time, position.axes, position.altitude_ft.to_bits(), measurement.source)
}
