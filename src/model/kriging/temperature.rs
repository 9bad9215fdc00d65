//! A smaller regression, for how much warmer the air is than the standard atmosphere.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::gather::Evidence;
use crate::model::atmosphere::standard_temperature_k;
use crate::model::cholesky::{LANES, System, Tile, decay};
use crate::types::Point;

const BANDS: usize = 3;
const SIGMA_K: f32 = 4.0;
/// Kilometres, feet and minutes.
const SCALES: [f32; 3] = [600.0, 8_000.0, 600.0];
/// What all of one aircraft's temperatures share.
const AIRCRAFT_K: f32 = 1.0;
/// At cruise. Mach comes in steps of 0.004, so a slower aircraft's temperature is rougher.
const NOISE_K: f32 = 1.0;
const CRUISE_KT: f32 = 450.0;

#[inline(always)]
pub(super) fn predict<S: Simd>(simd: S, point: &Point, evidence: &[Evidence], system: &mut System) -> Option<f32> {
    let measured = || evidence.iter().filter_map(|each| Some((each, each.sample.warmth_k?))).take(BANDS * LANES);
    let count = Some(measured().count()).filter(|&count| count > 0)?;
    let mean_k = measured().map(|(_, warmth_k)| warmth_k).sum::<f32>() / count as f32;
    let bands = count.div_ceil(LANES);
    system.resize(bands * LANES);

    // East, north, up, age, the aircraft, and 1 for a real sample.
    let mut samples = [[[0.0; LANES]; 6]; BANDS];
    let [km, ft, minutes] = SCALES.map(|scale| 3_f32.sqrt() / scale);
    for (index, (each, _)) in measured().enumerate() {
        let [east, north] = each.place_km;
        let values = [east * km, north * km, each.above_ft * ft, each.age_minutes * minutes, each.aircraft, 1.0];
        for (tile, value) in samples[index / LANES].iter_mut().zip(values) {
            tile[index % LANES] = value;
        }
    }
    let mut rows = measured();
    for (home, own) in samples[..bands].iter().enumerate() {
        for (lane, with_point) in covariance(simd, own, [0.0, 0.0, 0.0, 0.0, -1.0, 1.0]).into_iter().enumerate() {
            let column = home * LANES + lane;
            for (number, band) in samples[..bands].iter().enumerate().skip(home) {
                *system.tile(number, column) = covariance(simd, band, own.each_ref().map(|tile| tile[lane]));
            }
            let (noise, departure) =
                rows.next().map_or((1.0, 0.0), |(each, warmth_k)| (noise(each), warmth_k - mean_k));
            *system.diagonal(column) += noise;
            *system.vectors(column) = [0.0; LANES];
            system.vectors(column)[..2].copy_from_slice(&[departure, with_point]);
        }
    }
    system.factorise(simd);
    Some(standard_temperature_k(point.position.altitude_ft()) as f32 + mean_k + system.products(0)[1])
}

#[inline(always)]
fn covariance<S: Simd>(simd: S, band: &[Tile; 6], [place @ .., aircraft, is_real]: [f32; 6]) -> Tile {
    let zero = f32x16::splat(simd, 0.0);
    let mut squared = zero;
    for (axis, at) in band.iter().zip(place) {
        let apart = f32x16::load_array_ref(simd, axis) - at;
        squared += apart * apart;
    }
    let distance = squared.sqrt().min(20.0);
    let shared = f32x16::load_array_ref(simd, &band[4]).simd_eq(aircraft).select(zero + AIRCRAFT_K.powi(2), zero);
    let air = (distance + 1.0) * decay(simd, distance) * SIGMA_K.powi(2);
    ((air + shared) * f32x16::load_array_ref(simd, &band[5]) * is_real).to_array()
}

fn noise(Evidence { sample, correction, .. }: &Evidence) -> f32 {
    let speed_kt = if sample.has_air_data() { sample.air[0].hypot(sample.air[1]).max(100.0) } else { CRUISE_KT };
    (NOISE_K * CRUISE_KT / speed_kt).powi(2) * (0.5 + 1.0 / sample.count) / correction.weight
}
