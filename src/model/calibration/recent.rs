//! The latest samples, by place, for new ones to be compared with.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::model::sample::Sample;
use crate::types::{AircraftId, Position, SourceId, Timestamp};

/// Cells are cubes of 107 km, cut into layers.
const CELL_BITS: u32 = 24;
const LAYER_FT: f32 = 4_000.0;
const WITNESSES_IN_A_CELL: usize = 16;
/// One aircraft cannot crowd the others out.
const MOST_OF_ONE_AIRCRAFT: usize = 3;
/// Several times the world's busy airspace.
const MAX_CELLS: usize = 100_000;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Witness {
    pub aircraft: AircraftId,
    pub source: SourceId,
    pub sample: Sample,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Recent {
    /// Each in order of arrival.
    cells: HashMap<[i8; 4], Vec<Witness>>,
    swept: Timestamp,
}

/// In halves of a cell.
fn half_cells(position: &Position) -> [i32; 4] {
    let [x, y, z] = position.axes.map(|axis| axis >> (CELL_BITS - 1));
    [x, y, z, (2.0 * position.altitude_ft / LAYER_FT + 2.0) as i32]
}

impl Recent {
    pub fn remember(&mut self, witness: Witness) {
        let key = half_cells(&witness.sample.position).map(|half| (half >> 1) as i8);
        if self.cells.len() >= MAX_CELLS && !self.cells.contains_key(&key) {
            return;
        }
        let cell = self.cells.entry(key).or_default();
        let is_own = |other: &Witness| other.aircraft == witness.aircraft;
        if cell.iter().filter(|other| is_own(other)).count() == MOST_OF_ONE_AIRCRAFT {
            cell.remove(cell.iter().position(is_own).unwrap_or(0));
        } else if cell.len() == WITNESSES_IN_A_CELL {
            cell.remove(0);
        }
        cell.push(witness);
    }

    /// All within half a cell, and some further.
    pub fn around(&self, position: &Position) -> impl Iterator<Item = &Witness> {
        let low = half_cells(position).map(|half| (half - 1) >> 1);
        let corner = move |bits: i32| std::array::from_fn(|axis| (low[axis] + (bits >> axis & 1)) as i8);
        (0..16).filter_map(move |bits| self.cells.get::<[i8; 4]>(&corner(bits))).flatten()
    }

    pub fn forget_before(&mut self, time: Timestamp) {
        if time.ms_since(self.swept) >= 10 * crate::types::time::MINUTE_MS {
            self.cells.retain(|_, cell| cell.iter().any(|witness| witness.sample.time >= time));
            self.swept = time;
        }
    }
}
