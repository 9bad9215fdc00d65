//! The paper's experiments, printed as the tables of `docs/performance.md`.

use std::hint::black_box;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::kd_tree::{Coordinates, KdTree, Search};
use super::{Workload, growth, least_seconds, time_batches, verify};
use crate::lab::simulate::Scenario;
use crate::search::gpu::{DeviceOptions, MAX_BATCH, Shader};
use crate::search::{CpuSearch, Query, Searcher};
use crate::store::Snapshot;
use crate::types::time::{HOUR_MS, MINUTE_MS};
use crate::types::{AircraftId, EARTH_RADIUS_KM, Observation, Point, Position};

const POINTS: usize = 1_000_000;
pub(super) const KS: [usize; 2] = [100, 1_000];

/// A k-nearest-neighbour library to compare with. It gets no mask and one fixed metric.
pub trait Peer {
    /// What to call it.
    const NAME: &str;
    /// How many ways it has to answer. The fastest is reported.
    const MODES: usize;
    /// Indexes the points.
    fn build(points: &[[f32; 4]]) -> Self;
    /// Returns how many neighbours it found.
    fn find(&self, at: &[f32; 4], k: usize, mode: usize) -> usize;
}

/// Runs the experiments whose names hold `filter`.
pub fn run<P: Peer>(filter: &str) {
    println!("Simulated data. SIMD: {}. Times are for one query.", Searcher::default().status().simd);
    let experiments: [(&str, fn()); 7] = [
        ("airways", || compare::<P>(&Workload::airways(POINTS))),
        ("walks", || compare::<P>(&Workload::new(wander(true)))),
        ("random", || compare::<P>(&Workload::new(wander(false)))),
        ("threads", threads),
        ("sweep", sweep),
        ("scaling", growth::scaling),
        ("uploads", growth::uploads),
    ];
    for (name, experiment) in experiments.into_iter().filter(|(name, _)| name.contains(filter)) {
        println!("\n### {name}\n");
        experiment();
    }
}

/// Microseconds and points compared, on one thread.
pub(super) fn time_cpu(snapshot: &Snapshot, queries: &[Query], fetched: usize, linearly: bool) -> (f64, f64) {
    let mut compared = 0;
    let seconds = least_seconds(|| {
        let mut search = CpuSearch::new(snapshot).fetching(fetched);
        for query in queries {
            black_box(if linearly { search.find_linearly(query).len() } else { search.find(query).len() });
        }
        compared = search.compared();
    });
    (seconds * 1e6 / queries.len() as f64, compared as f64 / queries.len() as f64)
}

fn timed<T>(build: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (build(), started.elapsed().as_secs_f64())
}

fn compare<P: Peer>(workload: &Workload) {
    println!("| Search | Build, ms | k = 100, µs | compared | k = 1,000, µs | compared |\n|---|--:|--:|--:|--:|--:|");
    let row = |name: &str, build_s: f64, count: usize, time: &dyn Fn(&[Query]) -> (f64, f64)| {
        let times = KS.map(|k| time(&workload.queries(count, k)));
        let whole = |figure: f64| if figure.is_nan() { String::new() } else { format!("{figure:.0}") };
        let cells = times.map(|(microseconds, compared)| format!("{microseconds:.1} | {}", whole(compared)));
        println!("| {name} | {} | {} |", whole(build_s * 1e3), cells.join(" | "));
        times.map(|(microseconds, _)| microseconds)
    };
    let (snapshot, build_s) = timed(|| Snapshot::of(workload.observations.iter().copied()));
    assert_eq!(verify(&Searcher::default(), workload, &workload.queries(8, 1_000)), Ok(()));
    let tnn = row("TNN, CPU", build_s, 2_000, &|queries| time_cpu(&snapshot, queries, 1, false));
    let linear = row("Linear, CPU", f64::NAN, 500, &|queries| time_cpu(&snapshot, queries, 1, true));

    let flat = |point: Point| flatten(point, &workload.observations[0]);
    let points: Vec<_> = workload.observations.iter().map(|seen| flat(seen.point())).collect();
    let (tree, build_s) = timed(|| KdTree::new(points.clone()));
    row("k-d tree, scaled and masked", build_s, 2_000, &|queries| time_tree(&tree, queries, flat));
    let (peer, build_s) = timed(|| P::build(&points));
    let outside = row(&format!("{}, no mask, fixed metric", P::NAME), build_s, 2_000, &|queries| {
        let places: Vec<_> = queries.iter().map(|query| flat(query.point)).collect();
        let k = queries[0].k;
        let in_mode = |mode| least_seconds(|| places.iter().for_each(|at| assert_eq!(peer.find(at, k, mode), k)));
        ((0..P::MODES).map(in_mode).fold(f64::INFINITY, f64::min) * 1e6 / queries.len() as f64, f64::NAN)
    });

    let mut adapter = String::new();
    let on_gpu = [("TNN, GPU", Shader::Tnn), ("Linear, GPU", Shader::Linear)].map(|(name, shader)| {
        let searcher = Searcher::on_gpu(DeviceOptions { shader, ..DeviceOptions::default() });
        let searcher = searcher.inspect_err(|error| println!("| {name}: {error} |")).ok()?;
        let gpu = searcher.gpu()?;
        adapter = format!("{}{}", gpu.adapter.name, if gpu.adapter.software { ", in software" } else { "" });
        assert_eq!(verify(&searcher, workload, &workload.queries(8, 1_000)), Ok(()));
        let times = row(name, f64::NAN, if gpu.adapter.software { 128 } else { MAX_BATCH }, &|queries| {
            let answers = gpu.submit(&workload.snapshot, queries).and_then(|pending| pending.wait());
            let compared = answers.map_or(f64::NAN, |(answers, _)| answers.compared as f64 / queries.len() as f64);
            (time_batches(&searcher, &workload.snapshot, queries, MAX_BATCH), compared)
        });
        assert_eq!(searcher.status().cpu_queries, 0, "the CPU stood in for the GPU");
        Some(times)
    });

    let ratios = |slow: [f64; 2], fast: [f64; 2]| format!("{:.2} and {:.2}", slow[0] / fast[0], slow[1] / fast[1]);
    println!(
        "\nTNN is {} times as fast as {}, and {} times the linear search.",
        ratios(outside, tnn),
        P::NAME,
        ratios(linear, tnn)
    );
    if let [Some(tnn), Some(linear)] = on_gpu {
        println!("Its shader is {} times the linear one, on {adapter}.", ratios(linear, tnn));
    }
}

/// On the plane that touches the Earth at `origin`, in units of 60 km, 2,000 ft and 60 minutes.
fn flatten(point: Point, origin: &Observation) -> Coordinates {
    let [(up, out), (sin, cos)] =
        [origin.position.latitude(), origin.position.longitude()].map(|deg| deg.to_radians().sin_cos());
    let [x, y, z] = point.position.unit_vector().map(|axis| axis * EARTH_RADIUS_KM / 60.0);
    let hours = point.time.ms_since(origin.time) as f64 / HOUR_MS as f64;
    [y * cos - x * sin, z * out - (x * cos + y * sin) * up, point.position.altitude_ft() / 2_000.0, hours]
        .map(|axis| axis as f32)
}

fn time_tree(tree: &KdTree, queries: &[Query], flat: impl Fn(Point) -> Coordinates) -> (f64, f64) {
    let prepare = |query: &Query| {
        let ([km, ft, minutes], at) = (<[f64; 3]>::from(query.scales), flat(query.point));
        let weights = [60.0 / km, 60.0 / km, 2_000.0 / ft, 60.0 / minutes].map(|ratio| (ratio * ratio) as f32);
        (at, weights, at[3] - query.lead_ms as f32 / HOUR_MS as f32)
    };
    let prepared: Vec<_> = queries.iter().map(prepare).collect();
    let mut search =
        Search { at: [0.0; 4], weights: [0.0; 4], latest: 0.0, k: queries[0].k, best: [].into(), compared: 0 };
    let seconds = least_seconds(|| {
        search.compared = 0;
        for &each in &prepared {
            (search.at, search.weights, search.latest) = each;
            tree.find(&mut search);
        }
    });
    (seconds * 1e6 / queries.len() as f64, search.compared as f64 / queries.len() as f64)
}

/// A day of 50 aircraft at a time that report every 4 s: on smoothed random walks, or each report anywhere at all.
fn wander(is_smooth: bool) -> Vec<Observation> {
    const AIRBORNE: usize = 50;
    const FLIGHT_REPORTS: usize = 500;
    let (mut random, template) = (Pcg64Mcg::seed_from_u64(1), Scenario::paper_day(1).observations(MINUTE_MS)[0]);
    let mut walkers = [([0.0_f64; 3], [0.0_f64; 3]); AIRBORNE];
    let report = |number: usize| {
        let (step, (place, velocity)) = (number / AIRBORNE, &mut walkers[number % AIRBORNE]);
        if !is_smooth || step % FLIGHT_REPORTS == 0 {
            *place = [(); 3].map(|()| random.random_range(-1.0..1.0));
        }
        for axis in 0..3 {
            velocity[axis] = 0.98 * velocity[axis] + 4e-4 * random.sample::<f64, _>(StandardNormal);
            place[axis] += velocity[axis];
        }
        Some(Observation {
            time: template.time.plus_ms(number as i64 * 80),
            aircraft: AircraftId::from_address((step / FLIGHT_REPORTS * AIRBORNE + number % AIRBORNE) as u32),
            position: Position::new(46.5 + 3.0 * place[0], 7.0 + 4.4 * place[1], 2e4 + 2e4 * place[2].clamp(-1.0, 2.0))
                .ok()?,
            ..template
        })
    };
    (0..POINTS).filter_map(report).collect()
}

fn threads() {
    let (workload, searcher) = (Workload::airways(POINTS), Searcher::default());
    for k in KS {
        let queries = workload.queries(8_192, k);
        let [one, two] = [1, 2].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.map_or(f64::NAN, |pool| pool.install(|| time_batches(&searcher, &workload.snapshot, &queries, 8_192)))
        });
        println!("k = {k}: {one:.1} µs on one thread, {two:.1} µs on two: {:.2} times as fast.", one / two);
    }
}

fn sweep() {
    let workload = Workload::airways(POINTS);
    let queries = workload.queries(2_000, 1_000);
    println!("| Points in a segment | 1 at a time | 2 | 4 | 8 | 16 |\n|--:|--:|--:|--:|--:|--:|");
    for size in [8, 16, 32, 64, 128] {
        let snapshot = Snapshot::with_segment_points(workload.observations.iter().copied(), size);
        let times = [1, 2, 4, 8, 16].map(|fetched| time_cpu(&snapshot, &queries, fetched, false));
        println!("| {size} | {} |", times.map(|(time, compared)| format!("{time:.1} µs, {compared:.0}")).join(" | "));
    }
}
