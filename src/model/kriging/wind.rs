//! The regression for the wind. Both components are solved together, as a heading error ties them to each other.
//!
//! The rows of the system are every sample's u, then every sample's v. Everything here is inlined into one function
//! that is compiled once for each instruction set.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::Kriging;
use super::gather::Evidence;
use super::parameters::FIELD_COUNT;
use crate::model::calibration::Offset;
use crate::model::cholesky::{LANES, System, Tile, decay};
use crate::model::sample::{Vector, dot};
use crate::types::Wind;

/// The vectors below the matrix: the measured winds, and their covariances with the point's u and v.
const MEASURED: usize = 0;
const WITH_U: usize = 1;
const WITH_V: usize = 2;

/// This much of each field's variance is free of divergence: the curl of a Matérn 5/2 stream function.
const ROTATIONAL_SHARE: f32 = 0.3;

/// The covariance counts as much as this many measured components, in judging how rough the wind is here today.
const PRIOR_COMPONENTS: f32 = 20.0;

#[derive(Default)]
pub(super) struct Columns(Vec<Band>);

/// Sixteen samples.
#[derive(Clone, Default)]
struct Band {
    /// East, north, up and age, in each field's length scales.
    places: [[Tile; 4]; FIELD_COUNT],
    aircraft: Tile,
    /// The false wind of one standard deviation of: the fleet's heading error, the aircraft's, and its airspeed's.
    errors: [[Tile; 2]; 3],
    /// One standard deviation of an aircraft's error in any direction.
    bias: Tile,
    /// 0 for the lanes that only fill the last band.
    is_real: Tile,
}

/// Between sixteen samples and one place.
struct Covariance<S: Simd> {
    uu: f32x16<S>,
    vv: f32x16<S>,
    /// Of the samples' v with the place's u.
    vu: f32x16<S>,
}

#[inline(always)]
pub(super) fn predict<S: Simd>(
    simd: S,
    kriging: &Kriging,
    evidence: &[Evidence],
    fleet: Offset,
    Columns(bands): &mut Columns,
    system: &mut System,
) -> (Wind, f32) {
    let mean = [0, 1].map(|axis| evidence.iter().map(|each| each.wind[axis]).sum::<f32>() / evidence.len() as f32);
    let variances = kriging.fields.map(|field| field.sigma_kt.powi(2) + field.sigma_per_knot.powi(2) * dot(mean, mean));
    lay_out(kriging, evidence, fleet, bands);

    let size = bands.len() * LANES;
    system.resize(2 * size);
    for column in 0..size {
        let (own, lane) = (&bands[column / LANES], column % LANES);
        let place = own.places.each_ref().map(|axes| axes.each_ref().map(|axis| axis[lane]));
        for (number, band) in bands.iter().enumerate() {
            let mut both = of_wind(simd, band, &place, variances.map(|each| each * own.is_real[lane]));
            add_shared_errors(simd, &mut both, band, own, lane);
            *system.tile(number, column) = both.uu.to_array();
            *system.tile(bands.len() + number, column) = both.vu.to_array();
            *system.tile(bands.len() + number, size + column) = both.vv.to_array();
        }
        let [uu, vv, vu] = evidence.get(column).map_or([1.0, 1.0, 0.0], |each| own_noise(kriging, each));
        *system.diagonal(column) += uu;
        *system.diagonal(size + column) += vv;
        system.tile(bands.len() + column / LANES, column)[lane] += vu;
    }
    for (number, band) in bands.iter().enumerate() {
        let Covariance { uu, vv, vu } = of_wind(simd, band, &[[0.0; 4]; FIELD_COUNT], variances);
        let (uu, vv, vu) = (uu.to_array(), vv.to_array(), vu.to_array());
        for lane in 0..LANES {
            let index = number * LANES + lane;
            let [u, v] = evidence.get(index).map_or(mean, |each| each.wind);
            for (row, entries) in
                [(index, [u - mean[0], uu[lane], vu[lane]]), (size + index, [v - mean[1], vu[lane], vv[lane]])]
            {
                *system.vectors(row) = [0.0; LANES];
                system.vectors(row)[..entries.len()].copy_from_slice(&entries);
            }
        }
    }
    system.factorise(simd);

    let fit = system.products(MEASURED);
    let explained = (system.products(WITH_U)[WITH_U] + system.products(WITH_V)[WITH_V]) / 2.0;
    let unexplained = (variances.iter().sum::<f32>() - explained).max(0.0);
    // Where the samples differ more than the covariance expects, so will the future.
    let roughness = (fit[MEASURED] + PRIOR_COMPONENTS) / (2.0 * evidence.len() as f32 + PRIOR_COMPONENTS);
    let sigma_kt = (unexplained * roughness + kriging.measurement_kt.powi(2)).sqrt();
    (Wind { u_kt: mean[0] + fit[WITH_U], v_kt: mean[1] + fit[WITH_V] }, sigma_kt)
}

fn lay_out(kriging: &Kriging, evidence: &[Evidence], fleet: Offset, bands: &mut Vec<Band>) {
    bands.clear();
    bands.resize(evidence.len().div_ceil(LANES), Band::default());
    let per_unit =
        kriging.fields.map(|field| <[f64; 3]>::from(field.length_scales).map(|scale| (3_f64.sqrt() / scale) as f32));
    let fleet_deg = (fleet.variance + kriging.fleet_heading_deg.powi(2)).sqrt();
    for (index, each) in evidence.iter().enumerate() {
        let (band, lane) = (&mut bands[index / LANES], index % LANES);
        for ((axes, field), [km, ft, minutes]) in band.places.iter_mut().zip(&kriging.fields).zip(per_unit) {
            let [east, north] = each.carried_km(field.drift);
            for (axis, value) in
                axes.iter_mut().zip([east * km, north * km, each.above_ft * ft, each.age_minutes * minutes])
            {
                axis[lane] = value;
            }
        }
        let Evidence { sample, correction, .. } = each;
        let heading_deg = (correction.heading_variance + kriging.aircraft_heading_deg.powi(2)).sqrt();
        let airspeed_kt = correction.airspeed_variance.sqrt();
        let errors: [(Vector, f32); 3] =
            [(sample.per_degree(), fleet_deg), (sample.per_degree(), heading_deg), (sample.per_knot(), airspeed_kt)];
        for ([u, v], (direction, sigma)) in band.errors.iter_mut().zip(errors) {
            [u[lane], v[lane]] = direction.map(|part| part * sigma);
        }
        let bias_kt = if sample.has_air_data() { kriging.aircraft_bias_kt } else { kriging.ready_made_bias_kt };
        band.bias[lane] = bias_kt / correction.weight.sqrt();
        (band.aircraft[lane], band.is_real[lane]) = (each.aircraft, 1.0);
    }
}

#[inline(always)]
fn of_wind<S: Simd>(
    simd: S,
    band: &Band,
    place: &[[f32; 4]; FIELD_COUNT],
    variances: [f32; FIELD_COUNT],
) -> Covariance<S> {
    let zero = f32x16::splat(simd, 0.0);
    let mut sum = Covariance { uu: zero, vv: zero, vu: zero };
    for field in 0..FIELD_COUNT {
        let mut apart = [zero; 4];
        for axis in 0..4 {
            apart[axis] = f32x16::load_array_ref(simd, &band.places[field][axis]) - place[field][axis];
        }
        let [east, north, up, age] = apart;
        let distance = (east * east + north * north + up * up + age * age).sqrt();
        // Where the decay stops falling, the polynomial must not make it rise.
        let near = distance.simd_lt(20.0).select(f32x16::load_array_ref(simd, &band.is_real), zero);
        let falloff = decay(simd, distance) * variances[field] * near;
        let (plain, curl) = (falloff * (distance + 1.0), falloff * ROTATIONAL_SHARE);
        sum.uu += plain - curl * north * north;
        sum.vv += plain - curl * east * east;
        sum.vu += curl * east * north;
    }
    sum
}

#[inline(always)]
fn add_shared_errors<S: Simd>(simd: S, sum: &mut Covariance<S>, band: &Band, own: &Band, lane: usize) {
    let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
    let same_aircraft = f32x16::load_array_ref(simd, &band.aircraft).simd_eq(own.aircraft[lane]).select(one, zero);
    for (kind, ([u, v], [own_u, own_v])) in band.errors.iter().zip(&own.errors).enumerate() {
        let shared = if kind == 0 { one } else { same_aircraft };
        let (u, v) = (f32x16::load_array_ref(simd, u) * shared, f32x16::load_array_ref(simd, v) * shared);
        sum.uu += u * own_u[lane];
        sum.vv += v * own_v[lane];
        sum.vu += v * own_u[lane];
    }
    let bias = f32x16::load_array_ref(simd, &band.bias) * same_aircraft * own.bias[lane];
    sum.uu += bias;
    sum.vv += bias;
}

/// The covariance of the error that a sample shares with no other: uu, vv and vu.
fn own_noise(kriging: &Kriging, Evidence { sample, correction, .. }: &Evidence) -> [f32; 3] {
    let averaged = (kriging.observation_noise_kt.powi(2) + sample.scatter) / sample.count;
    let any_way = kriging.sample_noise_kt.powi(2) + averaged;
    let [u, v] = sample.per_degree().map(|part| part * kriging.sample_noise_deg);
    [any_way + u * u, any_way + v * v, u * v].map(|variance| variance / correction.weight)
}
