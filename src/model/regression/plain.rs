//! The regression as its equations read, in `f64`: the judge of the fast one.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{Analysis, Field, Innovation, MAX_WEIGHTS, Prior, Regression, Screening, Site};

type Matrix = Vec<Vec<f64>>;

/// Of one component of the air at two sites.
fn air_covariance(prior: &Prior<3>, a: &Site, b: &Site) -> f64 {
    let apart = |a: f32, b: f32| f64::from(a) - f64::from(b);
    let km = apart(a.place_km[0], b.place_km[0]).hypot(apart(a.place_km[1], b.place_km[1]));
    let (ft, minutes) = (apart(a.height_ft, b.height_ft), apart(a.minutes, b.minutes));
    let [first, second, third] = prior.fields.map(|field| {
        let scaled = [km / f64::from(field.km), ft / f64::from(field.ft), minutes / f64::from(field.minutes)];
        let r = (3.0 * dot(&scaled, &scaled)).sqrt();
        f64::from(field.variance) * (1.0 + r) * (-r).exp()
    });
    f64::from(a.strength) * f64::from(b.strength) * (f64::from(prior.mean_variance) + first) + second + third
}

/// Of component `c` of innovation `i`, and component `d` of innovation `j`.
fn covariance(prior: &Prior<3>, innovations: &[Innovation], (i, c): (usize, usize), (j, d): (usize, usize)) -> f64 {
    let (a, b) = (&innovations[i], &innovations[j]);
    let product = |a: f32, b: f32| f64::from(a) * f64::from(b);
    let mut sum = product(a.fleet_heading[c], b.fleet_heading[d]);
    if c == d {
        sum += air_covariance(prior, &a.site, &b.site);
    }
    if a.aircraft == b.aircraft {
        sum += product(a.own_heading[c], b.own_heading[d]) + product(a.airspeed[c], b.airspeed[d]);
    }
    if a.aircraft == b.aircraft && c == d {
        sum += product(a.bias, b.bias);
    }
    if i == j && c == d {
        sum += f64::from(a.noise_variance) + f64::from(a.taper_variance);
    }
    sum
}

/// The mean of the two components' covariances.
fn isotropic(prior: &Prior<3>, innovations: &[Innovation]) -> Matrix {
    let of = |i, j, component| covariance(prior, innovations, (i, component), (j, component));
    matrix(innovations.len(), |i, j| (of(i, j, 0) + of(i, j, 1)) / 2.0)
}

fn variance_scale(screening: Screening, misfit: f64, count: f64) -> f64 {
    let prior_count = f64::from(screening.prior_count);
    (prior_count + misfit) / (prior_count + count.max(0.0))
}

/// From a group's `gᵀ K⁻¹ y` and `gᵀ K⁻¹ g`.
fn excess_variance(screening: Screening, misfit: f64, count: f64, solution: [f64; 2], precision: f64) -> f64 {
    let (offset, variance) = (solution.map(|part| part / precision), 1.0 / precision);
    let score = dot(&offset, &offset) / variance;
    let threshold = f64::from(screening.threshold) * variance_scale(screening, misfit - score, count - 2.0).max(1.0);
    if score > threshold { variance * (score - threshold).powi(2) / score } else { 0.0 }
}

fn analyse(prior: &Prior<3>, innovations: &[Innovation], screening: Screening) -> Analysis {
    let n = innovations.len();

    // Each sample and each aircraft is judged against all the rest.
    let inverse = invert(isotropic(prior, innovations));
    let values = [0, 1].map(|c| vector(n, |i| innovations[i].value[c].into()));
    let misfit: f64 = values.iter().map(|y| form(y, &inverse, y)).sum();
    let count: f64 = (0..n).map(|i| 2.0 * (1.0 - f64::from(innovations[i].taper_variance) * inverse[i][i])).sum();
    let excess_of = |is_member: &dyn Fn(usize) -> bool| {
        let g = vector(n, |i| is_member(i).into());
        let solution = values.each_ref().map(|y| form(&g, &inverse, y));
        excess_variance(screening, misfit, count, solution, form(&g, &inverse, &g))
    };
    let is_same_aircraft = |i: usize, j: usize| innovations[i].aircraft == innovations[j].aircraft;
    let of_sample = vector(n, |i| excess_of(&|j| i == j));
    let of_aircraft = vector(n, |i| excess_of(&|j| is_same_aircraft(i, j)));

    // Row 2i is the u of innovation i, and the next is its v.
    let split = |row: usize| (row / 2, row % 2);
    let inverse = invert(matrix(2 * n, |row, column| {
        let ((i, c), (j, d)) = (split(row), split(column));
        let excess = f64::from(i == j) * of_sample[i] + f64::from(is_same_aircraft(i, j)) * of_aircraft[i];
        covariance(prior, innovations, (i, c), (j, d)) + f64::from(c == d) * excess
    }));
    let by_row = |entry: &dyn Fn(&Innovation, usize) -> f64| vector(2 * n, |row| entry(&innovations[row / 2], row % 2));
    let y = by_row(&|each, c| each.value[c].into());
    let k = [0, 1].map(|d| by_row(&|each, c| f64::from(c == d) * air_covariance(prior, &each.site, &prior.point)));
    let g = [0, 1].map(|d| by_row(&|_, c| f64::from(c == d)));
    let fleet = by_row(&|each, c| each.fleet_heading[c].into());

    let with_values = |[u, v]: &[Vec<f64>; 2]| [form(u, &inverse, &y), form(v, &inverse, &y)];
    let mean_square = |[u, v]: &[Vec<f64>; 2]| (form(u, &inverse, u) + form(v, &inverse, v)) / 2.0;
    let misfit = form(&y, &inverse, &y);
    Analysis {
        increment: with_values(&k).map(|part| part as f32),
        posterior_variance: (air_covariance(prior, &prior.point, &prior.point) - mean_square(&k)) as f32,
        anisotropy: [mean_square(&k) - form(&k[0], &inverse, &k[0]), -form(&k[0], &inverse, &k[1])].map(|it| it as f32),
        variance_scale: variance_scale(screening, misfit, count) as f32,
        first_guess_excess: excess_variance(screening, misfit, count, with_values(&g), mean_square(&g)) as f32,
        fleet_error: form(&fleet, &inverse, &y) as f32,
        fleet_explained: form(&fleet, &inverse, &fleet) as f32,
    }
}

fn vector(size: usize, entry: impl Fn(usize) -> f64) -> Vec<f64> {
    (0..size).map(entry).collect()
}

fn matrix(size: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    (0..size).map(|row| vector(size, |column| entry(row, column))).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `aᵀ M b`.
fn form(a: &[f64], matrix: &Matrix, b: &[f64]) -> f64 {
    a.iter().zip(matrix).map(|(a, row)| a * dot(row, b)).sum()
}

/// By Gauss-Jordan elimination, in place. A positive definite matrix needs no pivoting.
fn invert(mut matrix: Matrix) -> Matrix {
    for pivot in 0..matrix.len() {
        let divisor = std::mem::replace(&mut matrix[pivot][pivot], 1.0);
        let pivot_row: Vec<f64> = matrix[pivot].iter().map(|entry| entry / divisor).collect();
        for row in &mut matrix {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut().zip(&pivot_row).for_each(|(entry, of_pivot)| *entry -= factor * of_pivot);
        }
        matrix[pivot] = pivot_row;
    }
    matrix
}

/// Up to 80 innovations of a mild wind, some with air data, and some wrong: alone, by aircraft, or all of them.
fn random_case(random: &mut Pcg64Mcg) -> (Prior<3>, Vec<Innovation>) {
    let mut between = |low: f32, high: f32| random.random_range(low..high);
    let reach = between(0.02, 1.0);
    let mut site = || Site {
        place_km: [between(-300.0, 300.0) * reach, between(-300.0, 300.0) * reach],
        height_ft: between(-5_000.0, 5_000.0) * reach,
        minutes: between(0.0, 120.0),
        strength: between(0.9, 1.0),
    };
    let (point, sites) = (site(), Vec::from_iter((0..80).map(|_| site())));
    let fields = [1.0, 0.2, 0.05].map(|size| Field {
        variance: (between(3.0, 30.0) * size).powi(2),
        km: between(200.0, 600.0) * size,
        ft: between(5_000.0, 15_000.0) * size,
        minutes: between(300.0, 900.0) * size,
    });
    let prior = Prior { mean_variance: between(-900.0, 900.0).max(0.0), fields, point };

    let (common_kt, count) = (between(-20.0, 20.0), between(1.0, 81.0) as usize);
    let (mut aircraft, mut air, mut fault_kt) = (0, [0.0; 2], 0.0);
    let innovation = |site: Site| {
        if between(0.0, 1.0) < 0.3 {
            aircraft += 1;
            air = if between(0.0, 1.0) < 0.3 { [0.0; 2] } else { [between(-1.0, 1.0), between(-1.0, 1.0)] };
            fault_kt = if between(0.0, 1.0) < 0.1 { between(-50.0, 50.0) } else { 0.0 };
        }
        let blunder_kt = if between(0.0, 1.0) < 0.05 { between(-80.0, 80.0) } else { 0.0 };
        let (across, localisation) = ([-air[1], air[0]], between(0.01, 1.0));
        Innovation {
            site,
            value: [common_kt + fault_kt + between(-4.0, 4.0), blunder_kt + between(-4.0, 4.0)],
            aircraft,
            noise_variance: between(1.0, 5.0),
            taper_variance: 5.0 * (1.0 / localisation - 1.0),
            bias: between(0.5, 2.0),
            fleet_heading: across.map(|part| 6.0 * part),
            own_heading: across.map(|part| 4.0 * part),
            airspeed: air,
        }
    };
    (prior, sites.into_iter().take(count).map(innovation).collect())
}

#[track_caller]
fn assert_near(fast: f32, plain: f32, tolerance: f32, case: u64) {
    assert!((fast - plain).abs() <= tolerance + 0.002 * plain.abs(), "case {case}: {fast} for {plain}");
}

#[test]
fn the_fast_analysis_is_the_plain_one() {
    let (mut regression, mut screened, mut discredited) = (Regression::default(), 0, 0);
    let screening = Screening { prior_count: 10.0, threshold: 10.0 };
    for case in 0..200 {
        let (prior, innovations) = random_case(&mut Pcg64Mcg::seed_from_u64(case));
        let fast = regression.analyse(&prior, &innovations, screening);
        let plain = analyse(&prior, &innovations, screening);
        assert_near(fast.increment[0], plain.increment[0], 0.02, case);
        assert_near(fast.increment[1], plain.increment[1], 0.02, case);
        assert_near(fast.posterior_variance, plain.posterior_variance, 0.02, case);
        assert_near(fast.anisotropy[0], plain.anisotropy[0], 0.02, case);
        assert_near(fast.anisotropy[1], plain.anisotropy[1], 0.02, case);
        assert_near(fast.variance_scale, plain.variance_scale, 0.002, case);
        assert_near(fast.first_guess_excess, plain.first_guess_excess, 0.1, case);
        assert_near(fast.fleet_error, plain.fleet_error, 0.005, case);
        assert_near(fast.fleet_explained, plain.fleet_explained, 0.002, case);

        let credulous = analyse(&prior, &innovations, Screening { threshold: f32::MAX, ..screening });
        screened += usize::from((credulous.increment[1] - plain.increment[1]).abs() > 1.0);
        discredited += usize::from(plain.first_guess_excess > 0.0);
    }
    assert!(screened > 20 && discredited > 0, "the cases must reach the rule: {screened}, {discredited}");
}

#[test]
fn the_fast_interpolation_is_the_plain_one() {
    let mut regression = Regression::default();
    for case in 0..200 {
        let (prior, mut innovations) = random_case(&mut Pcg64Mcg::seed_from_u64(case));
        for each in &mut innovations {
            [each.fleet_heading, each.own_heading, each.airspeed] = [[0.0; 2]; 3];
        }
        let (n, inverse) = (innovations.len(), invert(isotropic(&prior, &innovations)));
        let k = vector(n, |i| air_covariance(&prior, &innovations[i].site, &prior.point));
        let y = vector(n, |i| innovations[i].value[0].into());
        let posterior_variance = air_covariance(&prior, &prior.point, &prior.point) - form(&k, &inverse, &k);

        let fast = regression.interpolate(&prior, &innovations);
        assert_near(fast.increment, form(&k, &inverse, &y) as f32, 0.02, case);
        assert_near(fast.posterior_variance, posterior_variance as f32, 0.02, case);
        for (weight, row) in fast.weights.into_iter().zip(&inverse).take(MAX_WEIGHTS) {
            assert_near(weight, dot(row, &k) as f32, 0.001, case);
        }
    }
}
