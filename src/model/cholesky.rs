//! The one piece of linear algebra that the models need: `aᵀ K⁻¹ b`, for a small positive definite `K`.
//!
//! The vectors ride below the matrix as extra rows, so the factorisation leaves them multiplied by `L⁻¹`, and each
//! product is then a dot product. General libraries spend more on packing a matrix this small than on factorising it,
//! and most choose their SIMD when they are compiled.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

pub(super) const LANES: usize = 16;

/// Columns that are eliminated together, so that each load serves several.
const PANEL: usize = 4;

/// Rounding can take a pivot below zero where two rows are alike and have next to no noise.
const LEAST_PIVOT: f32 = 1e-3;

/// Sixteen rows of one column.
pub(super) type Tile = [f32; LANES];

#[derive(Default)]
pub(super) struct System {
    size: usize,
    /// By band of sixteen rows, then by column. The last band holds the vectors.
    tiles: Vec<Tile>,
}

impl System {
    /// `size` is a multiple of [`LANES`]. All of the vectors must then be set, and all tiles on or below the diagonal.
    pub fn resize(&mut self, size: usize) {
        self.size = size;
        self.tiles.resize((size / LANES + 1) * size, [0.0; LANES]);
    }

    #[inline(always)]
    pub fn tile(&mut self, band: usize, column: usize) -> &mut Tile {
        &mut self.tiles[band * self.size + column]
    }

    #[inline(always)]
    pub fn diagonal(&mut self, index: usize) -> &mut f32 {
        &mut self.tile(index / LANES, index)[index % LANES]
    }

    /// One entry of each of the sixteen vectors.
    #[inline(always)]
    pub fn vectors(&mut self, index: usize) -> &mut Tile {
        self.tile(self.size / LANES, index)
    }

    /// After [`Self::factorise`]: `aᵀ K⁻¹ b`, for this `b` and every `a`.
    pub fn products(&self, b: usize) -> Tile {
        let mut sums = [0.0; LANES];
        for entries in &self.tiles[self.size / LANES * self.size..] {
            sums = std::array::from_fn(|a| sums[a] + entries[a] * entries[b]);
        }
        sums
    }

    #[inline(always)]
    pub fn factorise<S: Simd>(&mut self, simd: S) {
        let size = self.size;
        for first in (0..size).step_by(PANEL) {
            let (home, lane) = (first / LANES, first % LANES / PANEL * PANEL);
            // The panel's own triangle of the factor, with the diagonal inverted.
            let mut triangle = [[0.0; PANEL]; PANEL];
            for band in home..=size / LANES {
                let mut panel = [f32x16::splat(simd, 0.0); PANEL];
                let (own, pivots) = (&self.tiles[band * size..][..first], &self.tiles[home * size..][..first]);
                for (own, pivots) in own.iter().zip(pivots) {
                    let own = f32x16::load_array_ref(simd, own);
                    for (column, sum) in panel.iter_mut().enumerate() {
                        *sum = own.mul_add(pivots[lane + column], *sum);
                    }
                }
                for column in 0..PANEL {
                    let tile = self.tile(band, first + column);
                    let mut rest = f32x16::load_array_ref(simd, tile) - panel[column];
                    for earlier in 0..column {
                        if band == home {
                            triangle[column][earlier] = panel[earlier].to_array()[lane + column];
                        }
                        rest -= panel[earlier] * triangle[column][earlier];
                    }
                    if band == home {
                        triangle[column][column] = rest.to_array()[lane + column].max(LEAST_PIVOT).sqrt().recip();
                    }
                    panel[column] = rest * triangle[column][column];
                    *tile = panel[column].to_array();
                }
            }
        }
    }
}

/// `exp(−x)` for `x ≥ 0`, to a few roundings. It stops falling at `x` = 20, before products turn subnormal and slow.
#[inline(always)]
pub(super) fn decay<S: Simd>(simd: S, x: f32x16<S>) -> f32x16<S> {
    use fearless_simd::i32x16;
    let octaves = x.min(20.0) * std::f32::consts::LOG2_E;
    let whole: i32x16<S> = (octaves + 0.5).to_int();
    let rest = (whole.to_float::<f32x16<S>>() - octaves) * std::f32::consts::LN_2;
    let mut series = f32x16::splat(simd, 1.0 / 720.0);
    for coefficient in [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
        series = series.mul_add(rest, coefficient);
    }
    (series.bitcast::<i32x16<S>>() - (whole << 23)).bitcast()
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn products_invert_the_matrix() {
        let entry =
            |row: usize, column: usize| 100.0 * 0.9_f32.powi(row.abs_diff(column) as i32) + f32::from(row == column);
        let (size, mut system) = (48, System::default());
        system.resize(size);
        for column in 0..size {
            for band in column / LANES..size / LANES {
                *system.tile(band, column) = std::array::from_fn(|lane| entry(band * LANES + lane, column));
            }
            // With columns of K as the vectors, the products are entries of K.
            *system.vectors(column) = std::array::from_fn(|vector| entry(column, 3 * vector));
        }
        dispatch!(Level::new(), simd => system.factorise(simd));
        for (a, b) in (0..LANES).flat_map(|a| (0..LANES).map(move |b| (a, b))) {
            assert!((system.products(b)[a] - entry(3 * a, 3 * b)).abs() < 1e-3);
        }
    }

    #[test]
    fn decay_is_the_exponential() {
        let x: Tile = std::array::from_fn(|lane| (lane * lane) as f32 * 0.087);
        let got = dispatch!(Level::new(), simd => decay(simd, f32x16::load_array(simd, x)).to_array());
        assert!(x.iter().zip(got).all(|(x, got)| (got / (-x).exp() - 1.0).abs() < 3e-6), "{got:?}");
    }
}
