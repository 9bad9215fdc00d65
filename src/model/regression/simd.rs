//! The regression in `f32`, sixteen innovations at a time.
//!
//! Everything that takes a `Simd` is inlined into functions that are compiled once for each instruction set.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use super::inputs::{Analysis, Innovation, Prior, Screening, Site};
use crate::model::cholesky::{LANES, System, Tile, decay_each};
use crate::model::vector::{Vector, add_scaled, dot};

/// The vectors below the matrix of both components: `y`, `k` and `g` for each component, and the fleet's heading.
const VALUES: usize = 0;
const WITH_POINT: [usize; 2] = [1, 2];
const ALL: [usize; 2] = [3, 4];
const FLEET: usize = 5;

/// [`Regression::interpolate`] has room for this many unit vectors, and then for `y` and `k`.
pub(in crate::model) const MAX_WEIGHTS: usize = LANES - 2;

/// Working memory.
#[derive(Default)]
pub(in crate::model) struct Regression {
    bands: Vec<Band>,
    /// With the mean of the two components' covariances.
    isotropic: System,
    /// Its rows are the u of sixteen innovations, then their v, then the u of the next sixteen, and so on.
    both: System,
    /// `K⁻¹ y` and the diagonal of `K⁻¹`, from the isotropic system.
    solutions: Vec<(Vector, f32)>,
}

pub(in crate::model) struct Interpolation {
    /// Of the first component.
    pub increment: f32,
    pub posterior_variance: f32,
    /// `K⁻¹ k`, for the first innovations.
    pub weights: [f32; MAX_WEIGHTS],
}

/// Sixteen innovations. Lanes that only fill the last band are all zero.
#[derive(Clone, Default)]
#[repr(align(64))]
struct Band {
    place_km: [Tile; 2],
    height_ft: Tile,
    minutes: Tile,
    strength: Tile,
    is_real: Tile,
    aircraft: Tile,
    bias: Tile,
    fleet_heading: [Tile; 2],
    own_heading: [Tile; 2],
    airspeed: [Tile; 2],
}

/// `yᵀ K⁻¹ y`, and `n`.
#[derive(Clone, Copy)]
struct Misfit {
    sum: f32,
    count: f32,
}

impl Regression {
    /// For one component, or a value that is no wind. It knows no errors of heading or airspeed, and screens nothing.
    pub fn interpolate<const FIELDS: usize>(
        &mut self,
        prior: &Prior<FIELDS>,
        innovations: &[Innovation],
    ) -> Interpolation {
        const VALUES: usize = MAX_WEIGHTS;
        const WITH_POINT: usize = MAX_WEIGHTS + 1;
        self.lay_out(innovations);
        self.isotropic.resize(self.bands.len() * LANES);
        let products = dispatch!(Level::new(), simd => {
            self.fill::<_, FIELDS, false>(simd, prior, innovations);
            for (number, band) in innovations.chunks(LANES).enumerate() {
                let with_point = self.bands[number].covariance(simd, prior, &prior.point).to_array();
                for (lane, innovation) in band.iter().enumerate() {
                    let index = number * LANES + lane;
                    let vectors = self.isotropic.vectors(index);
                    *vectors = std::array::from_fn(|unit| f32::from(unit == index));
                    vectors[VALUES] = innovation.value[0];
                    vectors[WITH_POINT] = with_point[lane];
                }
            }
            self.isotropic.factorise(simd);
            self.isotropic.products(WITH_POINT)
        });
        Interpolation {
            increment: products[VALUES],
            posterior_variance: (prior.variance() - products[WITH_POINT]).max(0.0),
            weights: std::array::from_fn(|index| products[index]),
        }
    }

    /// Solves for both components together, as a heading error ties them to each other.
    pub fn analyse(&mut self, prior: &Prior<3>, innovations: &[Innovation], screening: Screening) -> Analysis {
        self.lay_out(innovations);
        self.isotropic.resize_for_inverse(self.bands.len() * LANES);
        self.both.resize(2 * self.bands.len() * LANES);
        let level = Level::new();
        dispatch!(level, simd => self.fill::<_, 3, true>(simd, prior, innovations));
        dispatch!(level, simd => self.set_vectors(simd, prior, innovations));
        let sum = dispatch!(level, simd => self.solve_isotropic(simd));
        let tapered =
            innovations.iter().zip(&self.solutions).map(|(each, (_, precision))| each.taper_variance * precision);
        let count = tapered.map(|share| 2.0 * (1.0 - share)).sum();
        self.screen(innovations, screening, Misfit { sum, count });

        let (with_values, with_u, squares) = dispatch!(level, simd => {
            self.both.factorise(simd);
            (self.both.products(VALUES), self.both.products(WITH_POINT[0]), self.both.squares())
        });
        let mean_square = |[u, v]: [usize; 2]| (squares[u] + squares[v]) / 2.0;
        let misfit = Misfit { sum: squares[VALUES], count };
        Analysis {
            increment: WITH_POINT.map(|vector| with_values[vector]),
            posterior_variance: (prior.variance() - mean_square(WITH_POINT)).max(0.0),
            anisotropy: [mean_square(WITH_POINT) - squares[WITH_POINT[0]], -with_u[WITH_POINT[1]]],
            variance_scale: misfit.variance_scale(screening),
            first_guess_excess: misfit.excess(screening, ALL.map(|vector| with_values[vector]), mean_square(ALL)),
            fleet_error: with_values[FLEET],
            fleet_explained: squares[FLEET],
        }
    }

    fn lay_out(&mut self, innovations: &[Innovation]) {
        self.bands.clear();
        self.bands.resize(innovations.len().div_ceil(LANES), Band::default());
        for (band, innovations) in self.bands.iter_mut().zip(innovations.chunks(LANES)) {
            for (lane, each) in innovations.iter().enumerate() {
                let set = |[u, v]: &mut [Tile; 2], vector: Vector| [u[lane], v[lane]] = vector;
                set(&mut band.place_km, each.site.place_km);
                set(&mut band.fleet_heading, each.fleet_heading);
                set(&mut band.own_heading, each.own_heading);
                set(&mut band.airspeed, each.airspeed);
                band.height_ft[lane] = each.site.height_ft;
                band.minutes[lane] = each.site.minutes;
                band.strength[lane] = each.site.strength;
                band.is_real[lane] = 1.0;
                band.bias[lane] = each.bias;
                band.aircraft[lane] = each.aircraft as f32;
            }
        }
    }

    /// Sets `K` in the isotropic system, and if `BOTH` in the other too.
    #[inline(always)]
    fn fill<S: Simd, const FIELDS: usize, const BOTH: bool>(
        &mut self,
        simd: S,
        prior: &Prior<FIELDS>,
        innovations: &[Innovation],
    ) {
        let zero = f32x16::splat(simd, 0.0);
        for (index, innovation) in innovations.iter().enumerate() {
            let [u_column, v_column] = rows(index);
            for (number, band) in self.bands.iter().enumerate().skip(index / LANES) {
                let of_air = band.covariance(simd, prior, &innovation.site);
                // Aircraft are numbered in order, so most bands have no innovation of this one.
                let (aircraft, mut any_way, mut is_same) = (innovation.aircraft as f32, of_air, None);
                if band.aircraft[0] <= aircraft {
                    let lanes = load(simd, &band.aircraft).simd_eq(aircraft).select(zero + 1.0, zero);
                    any_way = (load(simd, &band.bias) * lanes).mul_add(innovation.bias, of_air);
                    is_same = Some(lanes);
                }
                if !BOTH {
                    *self.isotropic.tile(number, index) = any_way.to_array();
                    continue;
                }
                let mut sums = [[any_way, zero], [zero, any_way]];
                add_shared(simd, &mut sums, &band.fleet_heading, innovation.fleet_heading, zero + 1.0);
                if let Some(is_same) = is_same {
                    add_shared(simd, &mut sums, &band.own_heading, innovation.own_heading, is_same);
                    add_shared(simd, &mut sums, &band.airspeed, innovation.airspeed, is_same);
                }
                let [[uu, uv], [vu, vv]] = sums;
                *self.isotropic.tile(number, index) = ((uu + vv) * 0.5).to_array();
                *self.both.tile(2 * number, u_column) = uu.to_array();
                *self.both.tile(2 * number, v_column) = uv.to_array();
                *self.both.tile(2 * number + 1, u_column) = vu.to_array();
                *self.both.tile(2 * number + 1, v_column) = vv.to_array();
            }
            *self.isotropic.entry(index, index) += innovation.noise_variance + innovation.taper_variance;
        }
        for index in innovations.len()..self.bands.len() * LANES {
            self.isotropic.leave_out(index);
            if BOTH {
                rows(index).into_iter().for_each(|row| self.both.leave_out(row));
            }
        }
    }

    #[inline(always)]
    fn set_vectors<S: Simd>(&mut self, simd: S, prior: &Prior<3>, innovations: &[Innovation]) {
        for (number, band) in innovations.chunks(LANES).enumerate() {
            let with_point = self.bands[number].covariance(simd, prior, &prior.point).to_array();
            for (lane, innovation) in band.iter().enumerate() {
                let index = number * LANES + lane;
                let vectors = self.isotropic.vectors(index);
                *vectors = [0.0; LANES];
                vectors[..2].copy_from_slice(&innovation.value);
                for (component, row) in rows(index).into_iter().enumerate() {
                    let vectors = self.both.vectors(row);
                    *vectors = [0.0; LANES];
                    vectors[VALUES] = innovation.value[component];
                    vectors[WITH_POINT[component]] = with_point[lane];
                    vectors[ALL[component]] = 1.0;
                    vectors[FLEET] = innovation.fleet_heading[component];
                }
            }
        }
    }

    /// Returns `yᵀ K⁻¹ y`.
    #[inline(always)]
    fn solve_isotropic<S: Simd>(&mut self, simd: S) -> f32 {
        self.isotropic.factorise(simd);
        self.solutions.clear();
        for band in 0..self.bands.len() {
            let rows = self.isotropic.inverse_rows(simd, band);
            let [u, v] = rows.solutions;
            self.solutions.extend((0..LANES).map(|lane| ([u[lane], v[lane]], rows.diagonal[lane])));
        }
        let squares = self.isotropic.squares();
        squares[0] + squares[1]
    }

    /// Adds the noise and the excess variances to the system of both components.
    fn screen(&mut self, innovations: &[Innovation], screening: Screening, misfit: Misfit) {
        let mut first = 0;
        for flight in innovations.chunk_by(|a, b| a.aircraft == b.aircraft) {
            let (members, mut of_aircraft) = (first..first + flight.len(), [0.0; 2]);
            first = members.end;
            for (index, innovation) in members.clone().zip(flight) {
                let (solution, precision) = self.solutions[index];
                let excess = misfit.excess(screening, solution, precision);
                self.add_shared_variance(
                    index..index + 1,
                    innovation.noise_variance + innovation.taper_variance + excess,
                );
                of_aircraft = add_scaled(of_aircraft, 1.0, solution);
            }
            let precision = match flight {
                [_] => self.solutions[members.start].1,
                _ => self.isotropic.inverse_sum(members.clone()),
            };
            let excess = misfit.excess(screening, of_aircraft, precision);
            if excess > 0.0 {
                self.add_shared_variance(members, excess);
            }
        }
    }

    #[inline]
    fn add_shared_variance(&mut self, members: Range<usize>, variance: f32) {
        for column in members.clone() {
            for row in column..members.end {
                for (row, column) in rows(row).into_iter().zip(rows(column)) {
                    *self.both.entry(row, column) += variance;
                }
            }
        }
    }
}

/// Of an innovation's u and v, in the system of both.
#[inline(always)]
fn rows(index: usize) -> [usize; 2] {
    let u_row = index + index / LANES * LANES;
    [u_row, u_row + LANES]
}

impl Misfit {
    fn variance_scale(self, screening: Screening) -> f32 {
        (screening.prior_count + self.sum.max(0.0)) / (screening.prior_count + self.count.max(0.0))
    }

    /// Of a group, from its `gᵀ K⁻¹ y` and `gᵀ K⁻¹ g`.
    #[inline]
    fn excess(self, screening: Screening, solution: Vector, precision: f32) -> f32 {
        if dot(solution, solution) <= screening.threshold * precision {
            return 0.0;
        }
        let variance = precision.max(f32::MIN_POSITIVE).recip();
        let score = dot(solution, solution) * variance;
        let without_offset = Self { sum: self.sum - score, count: self.count - 2.0 };
        let surplus = (score - screening.threshold * without_offset.variance_scale(screening).max(1.0)).max(0.0);
        variance * surplus * (surplus / score)
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, tile: &Tile) -> f32x16<S> {
    f32x16::load_array_ref(simd, tile)
}

impl Band {
    /// Of the air at these innovations and at a site.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "indices over constant ranges unroll into registers")]
    fn covariance<S: Simd, const FIELDS: usize>(&self, simd: S, prior: &Prior<FIELDS>, site: &Site) -> f32x16<S> {
        let east = load(simd, &self.place_km[0]) - site.place_km[0];
        let north = load(simd, &self.place_km[1]) - site.place_km[1];
        let up = load(simd, &self.height_ft) - site.height_ft;
        let later = load(simd, &self.minutes) - site.minutes;
        let (km_squared, ft_squared, minutes_squared) = (east.mul_add(east, north * north), up * up, later * later);

        let mut distances = [east; FIELDS];
        for field in 0..FIELDS {
            let scales = &prior.fields[field];
            let squared = km_squared * (3.0 / (scales.km * scales.km));
            let squared = ft_squared.mul_add(3.0 / (scales.ft * scales.ft), squared);
            distances[field] = minutes_squared.mul_add(3.0 / (scales.minutes * scales.minutes), squared).sqrt();
        }
        let mut correlations = decay_each(simd, distances);
        for field in 0..FIELDS {
            correlations[field] = correlations[field].mul_add(distances[field], correlations[field]);
        }

        let strengths = load(simd, &self.strength) * site.strength;
        let mut sum = correlations[0].mul_add(prior.fields[0].variance, prior.mean_variance) * strengths;
        for field in 1..FIELDS {
            sum = correlations[field].mul_add(prior.fields[field].variance, sum);
        }
        sum * load(simd, &self.is_real)
    }
}

/// Adds an error that sixteen innovations share, where `is_shared` is 1, with one other. The sums are by the component
/// of the sixteen, and then by that of the other.
#[inline(always)]
fn add_shared<S: Simd>(simd: S, sums: &mut [[f32x16<S>; 2]; 2], own: &[Tile; 2], other: Vector, is_shared: f32x16<S>) {
    let (u, v) = (load(simd, &own[0]) * is_shared, load(simd, &own[1]) * is_shared);
    let [[uu, uv], [vu, vv]] = *sums;
    *sums = [[u.mul_add(other[0], uu), u.mul_add(other[1], uv)], [v.mul_add(other[0], vu), v.mul_add(other[1], vv)]];
}
