//! Load on the real server, through gRPC on loopback, from simulated traffic. The data folder is under `TMPDIR`.
//!
//! `cargo bench --bench load -- europe`, `-- arrivals`, `-- month` or `-- peer` runs one part. The last compares this
//! build with another, such as a release, whose binary `ALOFT_PEER` names.

#[allow(dead_code)]
#[path = "../tests/integration/support.rs"]
mod support;

use std::io::Write;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use aloft::internals::simulated_reports;
use aloft::{Report, Timestamp};
use futures_util::StreamExt;
use support::*;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

const BATCH: usize = 5_000;
const RECORD_BYTES: usize = 64;

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    if "europe".contains(&filter) {
        europe().await;
    }
    if "arrivals".contains(&filter) {
        arrivals().await;
    }
    if "month".contains(&filter) {
        month().await;
    }
    if "peer".contains(&filter) {
        match std::env::var_os("ALOFT_PEER") {
            Some(binary) => against_peer(&binary).await,
            None => println!("\nSet ALOFT_PEER to another build of aloft to compare with it."),
        }
    }
}

fn start() -> Timestamp {
    Timestamp::from_unix_ms(NOON_MS).unwrap()
}

fn batches(reports: &mut impl Iterator<Item = Report>, count: usize, size: usize) -> Vec<proto::IngestRequest> {
    (0..count).map(|_| batch_of(&Vec::from_iter(reports.take(size)))).collect()
}

/// Half an hour after each report, where it was made.
fn ahead_of(batches: &[proto::IngestRequest]) -> Vec<proto::Point> {
    let ahead = |report: &proto::Report| proto::Point {
        time_unix_ms: report.time_unix_ms.map(|time| time + 1_800_000),
        latitude: report.latitude,
        longitude: report.longitude,
        altitude_ft: report.altitude_ft.map(Into::into),
    };
    batches.iter().flat_map(|batch| &batch.reports).map(ahead).collect()
}

async fn europe() {
    println!("\n4,000 aircraft within 1,700 km, each reporting air data every 4 s\n");
    let (server, mut reports) = (Server::start(&[]), simulated_reports(4_000, 1_700.0, start()));
    let (mut client, history) = (server.client().await, batches(&mut reports, 800, BATCH));
    let points = ahead_of(&history[780..]);

    let started = Instant::now();
    let receipts = ingest(&mut client, history).await.unwrap();
    let rate = (receipts.len() * BATCH) as f64 / started.elapsed().as_secs_f64();
    let stored: u32 = receipts.iter().map(|receipt| receipt.stored).sum();
    let disk = bare_disk_rate(&server);
    println!("ingest: {rate:.0} reports a second ({stored} stored); {:.2} of bare appends and syncs", rate / disk);

    for (model, points) in [(proto::Model::Gka, &points[..]), (proto::Model::Kriging, &points[..40_000])] {
        println!("{model:?}: {:.0} forecasts a second, in batches of 2,000", batch_rate(&client, model, points).await);
    }

    let live = batches(&mut reports, 2_000, 100);
    let feeding = tokio::spawn(feed_on_schedule(server.client().await, live, Duration::from_millis(10)));
    let health = HealthClient::new(server.channel().await);
    let (forecasts, probes) = tokio::join!(
        on_schedule(10_000, Duration::from_millis(2), |number| {
            let (mut client, points) = (client.clone(), vec![points[number * 7 % points.len()]]);
            async move { drop(client.forecast(proto::ForecastRequest { points, ..Default::default() }).await.unwrap()) }
        }),
        on_schedule(1_000, Duration::from_millis(20), |_| {
            let mut health = health.clone();
            async move { health.check(HealthCheckRequest::default()).await.map(drop).unwrap() }
        }),
    );
    feeding.await.unwrap();
    println!("500 single forecasts and 10,000 reports a second, for 20 s, in ms from the scheduled time:");
    for (name, times) in [("forecast", forecasts), ("empty call", probes)] {
        let [p50, p99, p999] =
            [0.5, 0.99, 0.999].map(|share| times[(times.len() as f64 * share) as usize].as_secs_f64() * 1e3);
        println!("  {name}: median {p50:.2}, p99 {p99:.2}, p99.9 {p999:.2}");
    }
}

/// The two builds take turns to go first, and the best round of each counts, so that a busy moment favours neither.
async fn against_peer(peer: &std::ffi::OsStr) {
    const ROUNDS: usize = 6;
    const JOBS: [&str; 3] = ["reports stored", "forecasts where aircraft fly", "forecasts on a 0.25° grid"];
    println!("\nThis build and {}, with 4,000 aircraft within 1,700 km\n", peer.display());
    let history = batches(&mut simulated_reports(4_000, 1_700.0, start()), 600, BATCH);
    let on_tracks = ahead_of(&history[592..]);
    let on_grid = grid_around(&on_tracks);

    let mut best = [[0.0_f64; JOBS.len()]; 2];
    for round in 0..ROUNDS {
        let mut turns = Vec::from_iter([aloft(), without_settings(Command::new(peer))].into_iter().zip(&mut best));
        turns.rotate_left(round % 2);
        for (mut command, best) in turns {
            command.arg("serve");
            let server = Server::launch(command, Arc::new(tempfile::tempdir().unwrap()));
            let (mut client, batches) = (server.client().await, history.clone());
            let started = Instant::now();
            ingest(&mut client, batches).await.unwrap();
            let rates = [
                (history.len() * BATCH) as f64 / started.elapsed().as_secs_f64(),
                batch_rate(&client, proto::Model::Kriging, &on_tracks).await,
                batch_rate(&client, proto::Model::Kriging, &on_grid).await,
            ];
            *best = std::array::from_fn(|job| best[job].max(rates[job]));
        }
    }
    for (job, (own, other)) in JOBS.into_iter().zip(best[0].into_iter().zip(best[1])) {
        println!("{job}: {own:.0} a second against {other:.0}, which is {:.2} times as many", own / other);
    }
}

/// 12° square about the middle of the points, on 20 levels, at the time of the last.
fn grid_around(points: &[proto::Point]) -> Vec<proto::Point> {
    let mean = |value: fn(&proto::Point) -> f64| points.iter().map(value).sum::<f64>() / points.len() as f64;
    let (latitude, longitude) = (mean(proto::Point::latitude), mean(proto::Point::longitude));
    let mut grid = Vec::new();
    for level in 1..=20 {
        for (row, column) in (-24..24).flat_map(|row| (-24..24).map(move |column| (row, column))) {
            grid.push(proto::Point {
                time_unix_ms: points[points.len() - 1].time_unix_ms,
                latitude: Some(latitude + 0.25 * f64::from(row)),
                longitude: Some(longitude + 0.25 * f64::from(column)),
                altitude_ft: Some(2_000.0 * f64::from(level)),
            });
        }
    }
    grid
}

/// Records a second, if writing them were all there is to do.
fn bare_disk_rate(server: &Server) -> f64 {
    let (mut file, started) = (std::fs::File::create(server.folder.path().join("bare")).unwrap(), Instant::now());
    for _ in 0..200 {
        file.write_all(&[1; BATCH * RECORD_BYTES]).and_then(|()| file.sync_data()).unwrap();
    }
    (200 * BATCH) as f64 / started.elapsed().as_secs_f64()
}

async fn batch_rate(client: &Client, model: proto::Model, points: &[proto::Point]) -> f64 {
    let (options, started) =
        (Some(proto::ForecastOptions { model: model.into(), ..Default::default() }), Instant::now());
    let ask = async |points: &[proto::Point]| {
        let request = proto::ForecastRequest { points: points.to_vec(), options, include_neighbors: false };
        let forecasts = client.clone().forecast(request).await.unwrap().into_inner().forecasts;
        assert!(forecasts.iter().all(|forecast| forecast.estimate.is_some()));
    };
    futures_util::stream::iter(points.chunks(2_000)).for_each_concurrent(2, ask).await;
    points.len() as f64 / started.elapsed().as_secs_f64()
}

async fn feed_on_schedule(mut client: Client, batches: Vec<proto::IngestRequest>, interval: Duration) {
    let ticks = tokio_stream::wrappers::IntervalStream::new(tokio::time::interval(interval));
    let mut receipts =
        client.ingest(tokio_stream::iter(batches).zip(ticks).map(|(batch, _)| batch)).await.unwrap().into_inner();
    while receipts.message().await.unwrap().is_some() {}
}

/// Starts each call at its time, whatever became of the earlier ones, and returns their latencies, rising.
async fn on_schedule<F>(count: usize, interval: Duration, call: impl Fn(usize) -> F) -> Vec<Duration>
where
    F: Future<Output = ()> + Send + 'static,
{
    // The runtime's timers are up to a millisecond late, so a thread keeps the time.
    let (ticks, mut due) = tokio::sync::mpsc::channel(count);
    std::thread::spawn(move || {
        let started = Instant::now();
        for time in (0..count as u32).map(|number| started + interval * number) {
            std::thread::sleep(time.saturating_duration_since(Instant::now()));
            ticks.blocking_send(time).unwrap();
        }
    });
    let mut calls = tokio::task::JoinSet::new();
    while let Some(scheduled) = due.recv().await {
        let call = call(calls.len());
        calls.spawn(async move {
            call.await;
            scheduled.elapsed()
        });
    }
    let mut latencies = calls.join_all().await;
    latencies.sort_unstable();
    latencies
}

/// From 160 NM out at FL370 down to 3,000 ft over the middle of the traffic, each from a side and at a time of its own.
fn arrival(number: usize, middle: (f64, f64)) -> proto::RouteRequest {
    let waypoint = |index: u32| {
        let left = 1.0 - f64::from(index) / 19.0;
        let (east, north) = (number as f64 * 2.4 + 0.4 * left).sin_cos();
        let degrees = left * 160.0 / 60.0;
        proto::Waypoint {
            latitude: Some(middle.0 + degrees * north),
            longitude: Some(middle.1 + degrees * east / middle.0.to_radians().cos()),
            altitude_ft: Some((3_000.0 + left * 45_000.0).min(37_000.0)),
            ..Default::default()
        }
    };
    proto::RouteRequest {
        waypoints: (0..20).map(waypoint).collect(),
        departure_time_unix_ms: Some(NOON_MS + 2 * 3_600_000 + number as i64 * 3_600),
        mach: Some(0.78),
        calibrated_airspeed_kt: Some(280.0),
        limit_250_kt_below_fl100: true,
        ..Default::default()
    }
}

async fn arrivals() {
    println!("\n500 descents of 20 waypoints, after two hours of 200 aircraft within 350 km\n");
    let (server, mut reports) = (Server::start(&[]), simulated_reports(200, 350.0, start()));
    let mut client = server.client().await;
    ingest(&mut client, batches(&mut reports, 200 * 1_800 / BATCH, BATCH)).await.unwrap();
    let routes = Vec::from_iter((0..500).map(|number| arrival(number, (46.5, 7.0))));
    let counters = ["ok", "low_confidence"]
        .map(|status| format!("aloft_forecasts_total{{model=\"kriging\",status=\"{status}\"}}"));
    let cpu_s = || {
        // The 14th and 15th fields are the user and system time, in hundredths of a second.
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", server.process.id())).unwrap_or_default();
        stat.split(' ').skip(13).take(2).filter_map(|ticks| ticks.parse::<f64>().ok()).sum::<f64>() / 100.0
    };

    const CALLS: usize = 5;
    let cpu_before_s = cpu_s();
    let mut seconds = Vec::new();
    for _ in 0..CALLS {
        let started = Instant::now();
        let response =
            client.routes(proto::RoutesRequest { routes: routes.clone(), ..Default::default() }).await.unwrap();
        seconds.push(started.elapsed().as_secs_f64());
        let flights = response.into_inner().results.into_iter().map(|result| result.route.unwrap());
        assert!(flights.flat_map(|flight| flight.legs).all(|leg| leg.no_data_nm == 0.0));
    }
    seconds.sort_by(f64::total_cmp);
    let forecasts = counters.iter().filter_map(|name| server.metric(name)).sum::<f64>() / CALLS as f64;
    let (median_s, slowest_s) = (seconds[CALLS / 2], seconds[CALLS - 1]);
    let cpu_per_call_s = (cpu_s() - cpu_before_s) / CALLS as f64;
    println!(
        "one call: median {median_s:.2} s, slowest {slowest_s:.2} s; {cpu_per_call_s:.2} s of CPU, {forecasts:.0} forecasts"
    );

    let started = Instant::now();
    for route in routes {
        client.route(route).await.unwrap();
    }
    println!("a call for each route, in turn: {:.1} times as long", started.elapsed().as_secs_f64() / median_s);
}

async fn month() {
    println!("\n35 days of 50 aircraft within 350 km\n");
    let flags = ["--retention", "40d"];
    let (mut server, mut reports) = (Server::start(&flags), simulated_reports(50, 350.0, start()));
    let mut client = server.client().await;
    for _ in 0..35 {
        ingest(&mut client, batches(&mut reports, 50 * 21_600 / BATCH, BATCH)).await.unwrap();
    }
    let describe = |server: &Server| {
        let [count, bytes] =
            ["aloft_store_observations", "process_resident_memory_bytes"].map(|name| server.metric(name).unwrap());
        format!("{count} observations, with {:.1} bytes resident for each", bytes / count)
    };
    println!("after ingest: {}", describe(&server));
    server.kill();

    let started = Instant::now();
    let server = Server::start_in(server.folder.clone(), &flags);
    let (ready, started) = (started.elapsed(), Instant::now());
    for file in std::fs::read_dir(server.data_dir().join("log")).unwrap() {
        std::hint::black_box(std::fs::read(file.unwrap().path()).unwrap());
    }
    println!(
        "ready {ready:.1?} after kill -9 (reading the cached files alone: {:.1?}): {}",
        started.elapsed(),
        describe(&server)
    );
}
