//! The Prometheus exporter, and the gauges that are read off the server's state at each scrape.

use std::time::Duration;

use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use tokio_util::sync::CancellationToken;

use super::App;
use crate::derive::Refusal;
use crate::engine::verification::Verification;
use crate::model::CalibrationCounts;
use crate::search::BackendStatus;
use crate::search::gpu::GpuStatus;
use crate::store::available_bytes;
use crate::types::Timestamp;

const LATENCY_BUCKETS_S: [f64; 15] =
    [0.000_25, 0.000_5, 0.001, 0.002_5, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, 60.0];

/// Histograms hold every sample until they are next folded into buckets.
const UPKEEP_INTERVAL: Duration = Duration::from_secs(5);

pub(super) fn install() -> anyhow::Result<PrometheusHandle> {
    let exporter = PrometheusBuilder::new().set_buckets(&LATENCY_BUCKETS_S)?.install_recorder()?;
    // These start at zero, so that a rate sees their first rise.
    for (name, help) in [
        ("aloft_reports_stored_total", "Reports that were new, and were stored."),
        ("aloft_reports_duplicate_total", "Reports that were stored already."),
        ("aloft_commit_failures_total", "Writes to the store that failed."),
    ] {
        describe_counter!(name, help);
        counter!(name).increment(0);
    }
    for reason in ["limit", "idle", "tls"] {
        counter!("aloft_connections_refused_total", "reason" => reason).increment(0);
    }
    for refusal in Refusal::ALL {
        counter!("aloft_reports_refused_total", "reason" => refusal.name()).increment(0);
    }
    describe_counter!("aloft_reports_refused_total", "Reports that were refused, by reason.");
    describe_counter!("aloft_forecasts_total", "Points forecast, by model and status.");
    describe_counter!("aloft_grpc_requests_total", "Calls, by method and the code that they were first answered with.");
    describe_histogram!("aloft_grpc_request_duration_seconds", "Time to answer a call, or to open a stream.");
    describe_histogram!("aloft_commit_duration_seconds", "Time to index, write and sync one group of batches.");
    describe_counter!("aloft_connections_refused_total", "Connections closed at the limit, or that failed TLS.");
    super::feeds::describe_metrics();
    describe_gauge!("aloft_build_info", "Always 1, with the release as a label.");
    describe_gauge!("aloft_streams", "Open streams, by kind.");
    gauge!("aloft_build_info", "version" => env!("CARGO_PKG_VERSION")).set(1.0);
    set("process_start_time_seconds", "When the process started, in Unix time.", Timestamp::now().unix_seconds());
    Ok(exporter)
}

pub(super) async fn keep_up(exporter: PrometheusHandle, stopping: CancellationToken) -> anyhow::Result<()> {
    while stopping.run_until_cancelled(tokio::time::sleep(UPKEEP_INTERVAL)).await.is_some() {
        exporter.run_upkeep();
    }
    Ok(())
}

pub(super) fn refresh(app: &App) {
    let view = app.engine.view();
    let (snapshot, holdings) = (&view.snapshot, &view.holdings);
    for (name, help, value) in [
        ("aloft_ready", "1 while the server should be sent traffic.", usize::from(app.unready().is_none())),
        ("aloft_store_writable", "0 from a failed write until one succeeds.", app.intake.failure().is_none().into()),
        ("aloft_store_observations", "Observations in the store.", snapshot.len()),
        ("aloft_store_segments", "Segments in the index.", snapshot.segment_count()),
        ("aloft_store_aircraft", "Aircraft with an open segment.", holdings.open_aircraft),
        ("aloft_store_memory_bytes", "Memory that the index takes.", view.memory_bytes()),
        ("aloft_store_disk_bytes", "Size of the log on disk.", holdings.disk_bytes as usize),
        ("aloft_store_damaged_bytes", "Bytes of the log that are damaged or missing.", holdings.damaged_bytes as usize),
        ("aloft_store_manifest_lost", "1 if the manifest was lost at the start.", holdings.was_manifest_lost.into()),
        (
            "aloft_store_unrestored",
            "1 while a removed log file is only in memory.",
            holdings.unrestored.is_some().into(),
        ),
        ("aloft_store_stray_observations", "Those later than the data clock.", holdings.strays.unzip().0.unwrap_or(0)),
    ] {
        set(name, help, value as f64);
    }
    total("aloft_store_expired_observations_total", "Observations that expired.", holdings.expired_observations);
    if let Some(bytes) = available_bytes(&app.settings.store.data_dir) {
        set("aloft_store_disk_available_bytes", "Space left for the data folder.", bytes as f64);
    }
    let newest = snapshot.newest().unwrap_or_default().unix_seconds();
    set("aloft_newest_observation_timestamp_seconds", "The data clock in Unix time, or 0.", newest);
    let idle = app.intake.sources().last_stored().unwrap_or(app.started).elapsed();
    set("aloft_ingest_idle_seconds", "Time since anything new was stored, or since the start.", idle.as_secs_f64());
    gauge!("aloft_streams", "kind" => "ingest").set(app.ingest_streams.in_use() as f64);
    gauge!("aloft_streams", "kind" => "forecast").set(app.forecast_streams.in_use() as f64);
    app.feeds.iter().for_each(|feed| feed.refresh_metrics());
    if let Some(background) = &app.background {
        background.refresh_metrics();
    }
    if let Some(replica) = &app.replica {
        set("aloft_replica_following", "1 while the stream can be read.", u8::from(replica.is_following()).into());
        set("aloft_replica_lag_messages", "Messages of the stream that are not stored here yet.", replica.lag() as f64);
    }
    refresh_calibration(view.calibration().counts());
    refresh_verification(app.engine.verification());
    refresh_search(app.engine.searcher().status());
    refresh_process();
}

/// NaN until there is a score, which no alert takes for a bad one.
fn refresh_verification(score: Option<Verification>) {
    let report = |name, help, figure: fn(Verification) -> f64| set(name, help, score.map_or(f64::NAN, figure));
    report("aloft_verification_rmse_knots", "Error of 30-minute forecasts in the last hour.", |score| score.rmse_kt);
    report("aloft_verification_persistence_rmse_knots", "The same for the nearest observation.", |score| {
        score.persistence_rmse_kt
    });
    report("aloft_verification_skill_ratio", "1 less the ratio of those two errors.", |score| score.skill());
    report("aloft_verification_coverage_ratio", "Share of errors within the 90 % interval.", |score| {
        score.within_90_interval
    });
    report("aloft_verification_answered_ratio", "Share of the sample that had a forecast.", |score| score.answered);
    report(
        "aloft_verification_background_rmse_knots",
        "Error of the weather model alone, where it reaches.",
        |score| score.with_background.map_or(f64::NAN, |both| both.background_rmse_kt),
    );
    report("aloft_verification_blend_rmse_knots", "Error of the default model on those same reports.", |score| {
        score.with_background.map_or(f64::NAN, |both| both.blend_rmse_kt)
    });
    set("aloft_verification_samples", "Reports behind these figures.", score.map_or(0, |score| score.samples) as f64);
}

fn refresh_search(status: BackendStatus) {
    describe_gauge!("aloft_backend_in_use", "1 for the back end that gets the large batches.");
    describe_counter!("aloft_search_queries_total", "Searches, by the back end that answered.");
    for (backend, queries) in [("cpu", status.cpu_queries), ("gpu", status.gpu_queries)] {
        gauge!("aloft_backend_in_use", "backend" => backend).set(u8::from(status.in_use == backend));
        counter!("aloft_search_queries_total", "backend" => backend).absolute(queries);
    }
    let of_gpu = |figure: fn(&GpuStatus) -> u64| status.gpu.as_ref().map_or(0, figure);
    total("aloft_gpu_failures_total", "Times that the GPU was lost or hung.", of_gpu(|gpu| gpu.failures));
    total("aloft_gpu_uploaded_bytes_total", "Bytes of the store sent to the GPU.", of_gpu(|gpu| gpu.uploaded_bytes));
    for (name, help, value) in [
        ("aloft_gpu_fallback", "1 while the CPU stands in for a failed GPU.", of_gpu(|gpu| (!gpu.available).into())),
        (
            "aloft_gpu_distrusted",
            "1 once the GPU has given a wrong answer.",
            of_gpu(|gpu| gpu.mismatch.is_some().into()),
        ),
        ("aloft_gpu_buffers", "Buffers held on the GPU.", of_gpu(|gpu| gpu.buffers)),
        ("aloft_gpu_memory_bytes", "Size of the buffers held on the GPU.", of_gpu(|gpu| gpu.memory_bytes)),
    ] {
        set(name, help, value as f64);
    }
}

fn refresh_calibration(counts: CalibrationCounts) {
    describe_gauge!("aloft_calibration_aircraft", "Aircraft that the calibration knows, by how far it trusts them.");
    describe_gauge!("aloft_calibration_sources", "Sources that the calibration knows, by how far it trusts them.");
    for (name, known, down_weighted, set_aside) in [
        ("aloft_calibration_aircraft", counts.aircraft, counts.aircraft_down_weighted, counts.aircraft_set_aside),
        ("aloft_calibration_sources", counts.sources, counts.sources_down_weighted, counts.sources_set_aside),
    ] {
        let trusted = known.saturating_sub(down_weighted + set_aside);
        for (standing, count) in [("trusted", trusted), ("down_weighted", down_weighted), ("set_aside", set_aside)] {
            gauge!(name, "standing" => standing).set(count as f64);
        }
    }
    let offset = counts.fleet_offset_deg.unwrap_or_default().into();
    set("aloft_calibration_fleet_offset_degrees", "The fleet's heading error in the best known region.", offset);
}

/// Only where there is a `/proc`.
fn refresh_process() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let resident = status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.strip_suffix("kB"));
    if let Some(kibibytes) = resident.and_then(|text| text.trim().parse::<f64>().ok()) {
        set("process_resident_memory_bytes", "Memory that the process has resident.", kibibytes * 1024.0);
    }
    if let Ok(descriptors) = std::fs::read_dir("/proc/self/fd") {
        set("process_open_fds", "Open files and sockets.", descriptors.count() as f64);
    }
}

pub(super) fn set(name: &'static str, help: &'static str, value: f64) {
    describe_gauge!(name, help);
    gauge!(name).set(value);
}

fn total(name: &'static str, help: &'static str, value: u64) {
    describe_counter!(name, help);
    counter!(name).absolute(value);
}
