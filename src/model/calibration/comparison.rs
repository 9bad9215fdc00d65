//! What other aircraft say the wind was where a sample was taken: their weights, by ordinary kriging.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use crate::model::cholesky::{LANES, System, Tile, decay};
use crate::model::sample::Sample;
use crate::types::KM_PER_UNIT;
use crate::types::time::MINUTE_MS;

/// Leaves two of the system's vectors for the sample and for the mean.
pub(super) const MAX_WITNESSES: usize = 10;
const SAMPLE: usize = MAX_WITNESSES;
const ONES: usize = SAMPLE + 1;

/// An exponential covariance: two winds differ in each component by 6 kt at a fifth of these scales.
const SIGMA_KT: f32 = 10.0;
const KM: f32 = 500.0;
const FT: f32 = 8_000.0;
const MINUTES: f32 = 300.0;

/// Further than this, in those scales, a witness says nothing of use.
pub(super) const REACH: f32 = 0.35;

/// From `origin` to `sample`, in the covariance's scales.
#[inline]
pub(super) fn offsets(origin: &Sample, sample: &Sample) -> [f32; 5] {
    let across =
        |axis: usize| (sample.position.axes[axis] - origin.position.axes[axis]) as f32 * (KM_PER_UNIT as f32 / KM);
    let up = (sample.position.altitude_ft - origin.position.altitude_ft) * FT.recip();
    let later = sample.time.ms_since(origin.time) as f32 * (MINUTE_MS as f32 * MINUTES).recip();
    [across(0), across(1), across(2), up, later]
}

/// Takes each witness's offsets and noise. Returns their weights, which add up to 1, and the variance that the wind
/// itself adds to the difference.
pub(super) fn weigh(witnesses: impl Iterator<Item = ([f32; 5], f32)>, system: &mut System) -> (Tile, f32) {
    let (mut places, mut noises, mut is_real) = ([[0.0; LANES]; 5], [1.0; LANES], [0.0; LANES]);
    for (lane, (offsets, noise)) in witnesses.take(MAX_WITNESSES).enumerate() {
        places.iter_mut().zip(offsets).for_each(|(axis, offset)| axis[lane] = offset);
        (noises[lane], is_real[lane]) = (noise, 1.0);
    }
    system.resize(LANES);
    dispatch!(Level::new(), simd => solve(simd, &places, &noises, &is_real, system));
    let (with_sample, with_ones) = (system.products(SAMPLE), system.products(ONES));
    let to_mean = (1.0 - with_sample[ONES]) / with_ones[ONES];
    let weights: Tile = std::array::from_fn(|lane| is_real[lane] * (with_sample[lane] + to_mean * with_ones[lane]));
    let of_noise: f32 = weights.iter().zip(noises).map(|(weight, noise)| weight * weight * noise).sum();
    (weights, (SIGMA_KT.powi(2) - with_sample[SAMPLE] + to_mean * to_mean * with_ones[ONES] - of_noise).max(0.0))
}

#[inline(always)]
fn solve<S: Simd>(simd: S, places: &[Tile; 5], noises: &Tile, is_real: &Tile, system: &mut System) {
    let with_sample = covariance(simd, places, is_real, [0.0; 5]).to_array();
    for lane in 0..LANES {
        let place = places.each_ref().map(|axis| axis[lane]);
        *system.tile(0, lane) = (covariance(simd, places, is_real, place) * is_real[lane]).to_array();
        *system.diagonal(lane) += noises[lane];
        let vectors = system.vectors(lane);
        *vectors = [0.0; LANES];
        (vectors[lane], vectors[SAMPLE], vectors[ONES]) = (is_real[lane], with_sample[lane], is_real[lane]);
    }
    system.factorise(simd);
}

#[inline(always)]
fn covariance<S: Simd>(simd: S, places: &[Tile; 5], is_real: &Tile, place: [f32; 5]) -> f32x16<S> {
    let mut squared = f32x16::splat(simd, 0.0);
    for (axis, at) in places.iter().zip(place) {
        let apart = f32x16::load_array_ref(simd, axis) - at;
        squared += apart * apart;
    }
    decay(simd, squared.sqrt()) * SIGMA_KT.powi(2) * f32x16::load_array_ref(simd, is_real)
}
