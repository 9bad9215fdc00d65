//! The linear algebra that the models need: `aᵀ K⁻¹ b` and `K⁻¹`, for a small positive definite `K = L Lᵀ`.
//!
//! The vectors ride below the matrix as extra rows, so the factorisation leaves them multiplied by `L⁻¹`, and each
//! product is then a dot product. An identity matrix that rides below those becomes `L⁻ᵀ` in the same way. General
//! libraries spend more on packing a matrix this small than on factorising it, and most choose their SIMD when they
//! are compiled.

use std::f32::consts::{LN_2, LOG2_E};
use std::ops::Range;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

pub(crate) const LANES: usize = 16;

/// Columns that are eliminated together, so that each load serves several.
const PANEL: usize = 4;

/// Rounding can take a pivot below zero where two rows are alike and have next to no noise.
const LEAST_PIVOT: f32 = 1e-3;

/// Sixteen rows of one column.
pub(super) type Tile = [f32; LANES];

#[derive(Default)]
pub(super) struct System {
    size: usize,
    has_identity: bool,
    /// By band of sixteen rows, then by column. After the matrix's bands come that of the vectors, and the identity's.
    tiles: Vec<Aligned>,
    /// Working memory.
    column_sums: Vec<f32>,
}

/// A tile that fills one cache line, so that no load straddles two.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Aligned(Tile);

/// How a panel's columns are eliminated from each other. It is found on the diagonal, and serves all rows below.
#[derive(Default)]
struct Elimination {
    /// How much of each earlier column to take from a column.
    multipliers: [[f32; PANEL]; PANEL],
    /// One over the root of each pivot.
    scales: [f32; PANEL],
}

/// Sixteen rows of the inverse.
pub(super) struct InverseRows {
    pub diagonal: Tile,
    /// Times the first vector, and times the second.
    pub solutions: [Tile; 2],
}

impl System {
    /// `size` is a multiple of [`LANES`]. All of the vectors must then be set, and all tiles on or below the diagonal.
    pub fn resize(&mut self, size: usize) {
        self.size = size;
        self.has_identity = false;
        self.reserve(self.bands() + 1);
    }

    /// As [`Self::resize`], for a matrix whose inverse is wanted too.
    pub fn resize_for_inverse(&mut self, size: usize) {
        self.size = size;
        self.has_identity = true;
        let bands = self.bands();
        self.reserve(2 * bands + 1);
        self.tiles[(bands + 1) * size..][..bands * size].fill(Aligned::default());
        for index in 0..size {
            self.tile(bands + 1 + index / LANES, index)[index % LANES] = 1.0;
        }
    }

    fn reserve(&mut self, bands: usize) {
        if self.tiles.len() < bands * self.size {
            self.tiles.resize(bands * self.size, Aligned::default());
        }
    }

    #[inline(always)]
    fn bands(&self) -> usize {
        self.size / LANES
    }

    #[inline(always)]
    fn band(&self, band: usize) -> &[Aligned] {
        &self.tiles[band * self.size..][..self.size]
    }

    #[inline(always)]
    pub fn tile(&mut self, band: usize, column: usize) -> &mut Tile {
        &mut self.tiles[band * self.size + column].0
    }

    #[inline(always)]
    pub fn entry(&mut self, row: usize, column: usize) -> &mut f32 {
        &mut self.tile(row / LANES, column)[row % LANES]
    }

    /// Sets a column, and the vectors there, so that it only fills a band. Its row must be zero too.
    #[inline(always)]
    pub fn leave_out(&mut self, column: usize) {
        for band in column / LANES..=self.bands() {
            *self.tile(band, column) = [0.0; LANES];
        }
        *self.entry(column, column) = 1.0;
    }

    /// One entry of each of the sixteen vectors.
    #[inline(always)]
    pub fn vectors(&mut self, index: usize) -> &mut Tile {
        self.tile(self.bands(), index)
    }

    /// After [`Self::factorise`]: `aᵀ K⁻¹ b`, for this `b` and every `a`.
    #[inline(always)]
    pub fn products(&self, b: usize) -> Tile {
        let mut sums = [0.0; LANES];
        for Aligned(entries) in self.band(self.bands()) {
            for (sum, entry) in sums.iter_mut().zip(entries) {
                *sum += entry * entries[b];
            }
        }
        sums
    }

    /// Likewise: `aᵀ K⁻¹ a`, for every `a`.
    #[inline(always)]
    pub fn squares(&self) -> Tile {
        let mut sums = [0.0; LANES];
        for Aligned(entries) in self.band(self.bands()) {
            for (sum, entry) in sums.iter_mut().zip(entries) {
                *sum += entry * entry;
            }
        }
        sums
    }

    /// After [`Self::resize_for_inverse`] and [`Self::factorise`].
    #[inline(always)]
    pub fn inverse_rows<S: Simd>(&self, simd: S, band: usize) -> InverseRows {
        let (factor, vectors) = (self.band(self.bands() + 1 + band), self.band(self.bands()));
        let [mut diagonal, mut first, mut second] = [f32x16::splat(simd, 0.0); 3];
        for (Aligned(factor), Aligned(vectors)) in factor.iter().zip(vectors).skip(band * LANES) {
            let factor = f32x16::load_array_ref(simd, factor);
            diagonal = factor.mul_add(factor, diagonal);
            first = factor.mul_add(vectors[0], first);
            second = factor.mul_add(vectors[1], second);
        }
        InverseRows { diagonal: diagonal.to_array(), solutions: [first.to_array(), second.to_array()] }
    }

    /// Likewise: the sum of the inverse over these rows and the same columns.
    #[inline]
    pub fn inverse_sum(&mut self, rows: Range<usize>) -> f32 {
        self.column_sums.clear();
        self.column_sums.resize(self.size - rows.start, 0.0);
        for row in rows.clone() {
            let band = &self.tiles[(self.bands() + 1 + row / LANES) * self.size..][rows.start..self.size];
            self.column_sums.iter_mut().zip(band).for_each(|(sum, Aligned(tile))| *sum += tile[row % LANES]);
        }
        self.column_sums.iter().map(|sum| sum * sum).sum()
    }

    #[inline(always)]
    pub fn factorise<S: Simd>(&mut self, simd: S) {
        // As many as the registers hold.
        let bands_at_once = if S::f32s::LEN >= LANES { 3 } else { 1 };
        for first in (0..self.size).step_by(PANEL) {
            let home = first / LANES;
            // The identity's later bands are still zero in these columns.
            let end = self.bands() + 1 + if self.has_identity { home + 1 } else { 0 };
            let mut elimination = Elimination::default();
            let mut band = home;
            while band < end {
                let count = (end - band).min(bands_at_once);
                match count {
                    1 => self.eliminate::<S, 1>(simd, first, band, &mut elimination),
                    2 => self.eliminate::<S, 2>(simd, first, band, &mut elimination),
                    _ => self.eliminate::<S, 3>(simd, first, band, &mut elimination),
                }
                band += count;
            }
        }
    }

    /// Finishes the panel of columns from `first` on, in `BANDS` bands from `top` on.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "indices over constant ranges unroll into registers")]
    fn eliminate<S: Simd, const BANDS: usize>(
        &mut self,
        simd: S,
        first: usize,
        top: usize,
        elimination: &mut Elimination,
    ) {
        let (home, lane) = (first / LANES, first % LANES / PANEL * PANEL);
        let pivots = &self.band(home)[..first];
        let mut rows = [pivots; BANDS];
        for band in 0..BANDS {
            rows[band] = &self.band(top + band)[..first];
        }
        let mut panel = [[f32x16::splat(simd, 0.0); PANEL]; BANDS];
        for earlier in 0..first {
            for band in 0..BANDS {
                let row = f32x16::load_array_ref(simd, &rows[band][earlier].0);
                for column in 0..PANEL {
                    panel[band][column] = row.mul_add(pivots[earlier].0[lane + column], panel[band][column]);
                }
            }
        }
        for band in 0..BANDS {
            let tiles = &mut self.tiles[(top + band) * self.size + first..][..PANEL];
            let rest = &mut panel[band];
            for column in 0..PANEL {
                rest[column] = f32x16::load_array_ref(simd, &tiles[column].0) - rest[column];
            }
            if band == 0 && top == home {
                let mut block = [[0.0; PANEL]; PANEL];
                for column in 0..PANEL {
                    block[column].copy_from_slice(&rest[column].to_array()[lane..][..PANEL]);
                }
                *elimination = Elimination::of(block);
            }
            for column in 0..PANEL {
                for earlier in 0..column {
                    rest[column] = rest[earlier].mul_add(-elimination.multipliers[column][earlier], rest[column]);
                }
                tiles[column].0 = (rest[column] * elimination.scales[column]).to_array();
            }
        }
    }
}

impl Elimination {
    /// Factorises the panel's square on the diagonal, which is given by column. No step waits for a square root.
    #[inline(always)]
    fn of(mut block: [[f32; PANEL]; PANEL]) -> Self {
        let mut elimination = Self::default();
        for column in 0..PANEL {
            let per_pivot = block[column][column].max(LEAST_PIVOT).recip();
            elimination.scales[column] = per_pivot.sqrt();
            let own = block[column];
            for later in column + 1..PANEL {
                let multiplier = own[later] * per_pivot;
                elimination.multipliers[later][column] = multiplier;
                block[later] = std::array::from_fn(|row| block[later][row] - multiplier * own[row]);
            }
        }
        elimination
    }
}

/// `exp(−x)` for `x ≥ 0`, to a few roundings. It is 0 from `x` = 20 on, before products turn subnormal and slow.
#[inline(always)]
pub(crate) fn decay<S: Simd>(simd: S, x: f32x16<S>) -> f32x16<S> {
    decay_each(simd, [x])[0]
}

/// [`decay`] of several vectors, in step, so that the processor can overlap them.
#[inline(always)]
pub(super) fn decay_each<S: Simd, const COUNT: usize>(simd: S, x: [f32x16<S>; COUNT]) -> [f32x16<S>; COUNT] {
    use fearless_simd::i32x16;
    const LAST: f32 = 20.0;
    /// Adding this rounds to a whole number, which is left in the lowest bits.
    const ROUNDER: f32 = (3 << 22) as f32;
    /// The Chebyshev polynomial for `2ᶠ` for `f` from −½ to ½, from its highest power down.
    const POWER_OF_TWO: [f32; 6] = [0.001_339_086, 0.009_676_032, 0.055_503_57, 0.240_221_1, LN_2, 1.0];

    let (mut rounded, mut fractions) = (x, x);
    for each in 0..COUNT {
        rounded[each] = x[each].mul_add(-LOG2_E, ROUNDER);
        fractions[each] = x[each].mul_add(-LOG2_E, -(rounded[each] - ROUNDER));
    }
    let mut results = [f32x16::splat(simd, POWER_OF_TWO[0]); COUNT];
    for coefficient in &POWER_OF_TWO[1..] {
        for each in 0..COUNT {
            results[each] = results[each].mul_add(fractions[each], *coefficient);
        }
    }
    for each in 0..COUNT {
        let scaled = results[each].bitcast::<i32x16<S>>() + (rounded[each].bitcast::<i32x16<S>>() << 23);
        results[each] = x[each].simd_lt(LAST).select(scaled.bitcast(), f32x16::splat(simd, 0.0));
    }
    results
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn decay_is_the_exponential() {
        let x: Tile = std::array::from_fn(|lane| (lane * lane) as f32 * 0.087);
        let got = dispatch!(Level::new(), simd => decay(simd, f32x16::load_array(simd, x)).to_array());
        assert!(x.iter().zip(got).all(|(x, got)| (got / (-x).exp() - 1.0).abs() < 5e-6), "{got:?}");
    }
}
