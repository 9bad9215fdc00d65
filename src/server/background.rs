//! Follows the weather model's files, hands each new run to the engine, and says when the model is of no use.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use arc_swap::ArcSwap;
use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;

use super::grpc::proto;
use super::metrics::set;
use crate::background::{Background, Loaded, Loader, Options, RunSummary};
use crate::engine::{Engine, View};
use crate::types::Timestamp;
use crate::types::time::{HOUR_MS, MINUTE_MS, duration_ms, parse_duration};

const SHORTEST_PAUSE: Duration = Duration::from_millis(500);
/// Listing a large or slow folder takes at most one part in this many of a thread's time.
const PAUSE_PER_LISTING: u32 = 20;
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

const MAX_LISTED_RUNS: usize = 32;

/// The model's area is checked against this many observations of the last minutes.
const PROBED_OBSERVATIONS: usize = 1_000;
const PROBED_MS: i64 = 10 * MINUTE_MS;
/// Observations come by aircraft, so most are passed over to reach many aircraft.
const PROBE_STRIDE: usize = 20;

/// A global model is 6 to 12 hours between runs, and up to 9 hours late.
const DEFAULT_MAX_AGE: Duration = Duration::from_hours(24);

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Weather model")]
pub(crate) struct BackgroundSettings {
    /// Start from a weather model's forecast: a GRIB file, or a folder that is watched for new runs (repeatable)
    #[arg(long = "background", value_name = "PATH")]
    pub paths: Vec<PathBuf>,

    /// Keep older runs back to this long before the newest, for questions about the past [default: the retention]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    background_history: Option<Duration>,

    /// It is a problem when the newest run started longer ago than this
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "24h")]
    background_max_age: Duration,

    #[command(flatten)]
    options: Options,
}

impl Default for BackgroundSettings {
    fn default() -> Self {
        let options = Options::default();
        Self { paths: Vec::new(), background_history: None, background_max_age: DEFAULT_MAX_AGE, options }
    }
}

/// The state of the files of `--background`, for status and metrics.
pub(super) struct BackgroundHealth {
    max_age: Duration,
    loaded: ArcSwap<Loaded>,
}

/// The one thread that reads the model. The allocator keeps freed memory for the thread that asked for it, so runs that
/// were read on any thread of a pool would each leave their own behind.
struct ReaderThread(rayon::ThreadPool);

impl ReaderThread {
    fn start() -> anyhow::Result<Self> {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(1).thread_name(|_| "weather model".into());
        // A panic shows as a missing answer, and does not abort the process.
        Ok(Self(builder.panic_handler(drop).build()?))
    }

    async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> anyhow::Result<T> {
        let (answer, answered) = oneshot::channel();
        self.0.spawn(move || drop(answer.send(work())));
        answered.await.ok().context("reading the weather model failed unexpectedly")
    }
}

/// What [`follow`] goes on with.
pub(super) struct Reader {
    thread: ReaderThread,
    loader: Loader,
}

/// Reads the files that are there, so that a restarted server's first answers are as its last were.
pub(super) async fn open(
    settings: &BackgroundSettings,
    retention: Duration,
) -> anyhow::Result<Option<(Reader, Arc<BackgroundHealth>)>> {
    if settings.paths.is_empty() {
        return Ok(None);
    }
    tracing::info!(paths = ?settings.paths, "reading the weather model");
    let (paths, options) = (settings.paths.clone(), settings.options.clone());
    let history = settings.background_history.unwrap_or(retention);
    let thread = ReaderThread::start()?;
    let (loader, loaded) = thread.run(move || Loader::open(&paths, &options, Some(history))).await??;
    let health = BackgroundHealth { max_age: settings.background_max_age, loaded: ArcSwap::default() };
    health.record(loaded);
    Ok(Some((Reader { thread, loader }, Arc::new(health))))
}

/// The engine sees a run only once it is all in memory.
pub(super) async fn follow(
    reader: Reader,
    health: Arc<BackgroundHealth>,
    engine: Arc<Engine>,
    stopping: CancellationToken,
) -> anyhow::Result<()> {
    let Reader { thread, mut loader } = reader;
    let following = async {
        let mut pause = SHORTEST_PAUSE;
        loop {
            tokio::time::sleep(pause).await;
            let (health, engine) = (health.clone(), engine.clone());
            let refresh = move || {
                let pause = refresh(&mut loader, &health, &engine);
                (loader, pause)
            };
            match thread.run(refresh).await {
                Ok(next) => (loader, pause) = next,
                Err(fault) => return fault,
            }
        }
    };
    if let Some(fault) = stopping.run_until_cancelled(following).await {
        // Forecasts are still good without new runs, so the server carries on.
        let problems = vec![format!("new runs of the weather model are not read until a restart, as {fault}")];
        health.record(Loaded { problems, ..Loaded::clone(&health.loaded.load()) });
        stopping.cancelled().await;
    }
    Ok(())
}

/// Gives the pause before the next look.
fn refresh(loader: &mut Loader, health: &BackgroundHealth, engine: &Engine) -> Duration {
    let started = Instant::now();
    let Some(loaded) = loader.refresh() else {
        return (started.elapsed() * PAUSE_PER_LISTING).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
    };
    if loaded.background.id() != health.background().id() {
        engine.set_background(loaded.background.clone());
    }
    health.record(loaded);
    SHORTEST_PAUSE
}

impl BackgroundHealth {
    pub fn background(&self) -> Background {
        self.loaded.load().background.clone()
    }

    /// Logs what is new.
    fn record(&self, loaded: Loaded) {
        let before = self.loaded.load_full();
        let background = &loaded.background;
        if background.id() != before.background.id() {
            let [run, until] =
                [background.newest_run(), background.last_step()].map(|time| time.map(tracing::field::display));
            let (runs, memory_bytes) = (background.run_count(), background.memory_bytes());
            tracing::info!(run, until, runs, memory_bytes, "the weather model has changed");
        }
        for problem in loaded.problems.iter().filter(|problem| !before.problems.contains(problem)) {
            tracing::warn!("weather model: {problem}");
        }
        for note in loaded.notes.iter().filter(|note| !before.notes.contains(note)) {
            tracing::info!("weather model: {note}");
        }
        self.loaded.store(Arc::new(loaded));
    }

    /// Age is judged by the data clock, so that a replay with its own day's runs has no problem.
    pub fn problems(&self, view: &View) -> Vec<String> {
        let loaded = self.loaded.load();
        let (background, clock) = (&loaded.background, view.clock());
        let own = [
            lapse(background, clock, self.max_age).or_else(|| misplacement(background, view)),
            postdating(background, Timestamp::now()),
        ];
        let of_files = loaded.problems.iter().map(|problem| format!("weather model: {problem}"));
        own.into_iter().flatten().chain(of_files).collect()
    }

    pub fn status(&self) -> proto::BackgroundStatus {
        let loaded = self.loaded.load();
        let background = &loaded.background;
        proto::BackgroundStatus {
            runs: background.summaries().take(MAX_LISTED_RUNS).map(run_status).collect(),
            run_count: background.run_count() as u32,
            memory_bytes: background.memory_bytes() as u64,
            checksum: format!("{:016x}", background.id()),
            notes: loaded.notes.clone(),
        }
    }

    /// Alerts go by the wall clock, which does not stop when the feeds do.
    pub fn refresh_metrics(&self) {
        let loaded = self.loaded.load();
        let background = &loaded.background;
        let newest = background.started_by(Timestamp::now()).unwrap_or_default().unix_seconds();
        let last_step = background.last_step().unwrap_or_default().unix_seconds();
        for (name, help, value) in [
            ("aloft_background_runs", "Runs of the weather model in memory.", background.run_count() as f64),
            ("aloft_background_run_timestamp_seconds", "The start of the newest run in Unix time, or 0.", newest),
            ("aloft_background_last_step_timestamp_seconds", "The last step in Unix time, or 0.", last_step),
            ("aloft_background_max_age_seconds", "The setting --background-max-age.", self.max_age.as_secs_f64()),
            ("aloft_background_memory_bytes", "Memory that the runs take.", background.memory_bytes() as f64),
            ("aloft_background_problems", "Files and runs that cannot be used.", loaded.problems.len() as f64),
        ] {
            set(name, help, value);
        }
    }
}

fn run_status(run: RunSummary) -> proto::BackgroundRun {
    let unix_ms = |time: Option<&Timestamp>| time.map_or(0, |time| time.unix_ms());
    proto::BackgroundRun {
        reference_time_unix_ms: run.reference.unix_ms(),
        first_time_unix_ms: unix_ms(run.times.first()),
        last_time_unix_ms: unix_ms(run.times.last()),
        step_count: run.times.len() as u32,
        grid: run.grid,
        area: run.extent,
        wind_levels_hpa: run.wind_levels_hpa,
        temperature_levels_hpa: run.temperature_levels_hpa,
        memory_bytes: run.memory_bytes as u64,
    }
}

/// Says so if the model is missing or old at this time.
fn lapse(background: &Background, clock: Timestamp, max_age: Duration) -> Option<String> {
    let Some((newest, last_step)) = background.newest_run().zip(background.last_step()) else {
        return Some("the weather model is missing: --background has no run that can be used".into());
    };
    if !background.reaches(clock) {
        return Some(format!(
            "the weather model is missing for {clock}: its newest run is of {newest}, and its last step is for \
             {last_step}"
        ));
    }
    if last_step < clock {
        return Some(format!("the weather model is running out: its last step, for {last_step}, has passed"));
    }
    let started = background.started_by(clock)?;
    let age_ms = clock.ms_since(started);
    (age_ms > duration_ms(max_age)).then(|| {
        let hours = age_ms / HOUR_MS;
        format!("the weather model is old: its run of {started} started {hours} hours ago, over --background-max-age")
    })
}

/// Says so if the model is for another area, or for other levels, than the traffic.
fn misplacement(background: &Background, view: &View) -> Option<String> {
    let recent = view.snapshot.observations_between(view.clock().plus_ms(-PROBED_MS), view.clock());
    let mut points =
        recent.step_by(PROBE_STRIDE).take(PROBED_OBSERVATIONS).map(|observation| observation.point()).peekable();
    let is_missed = points.peek().is_some() && points.all(|point| background.at(&point).is_none());
    is_missed.then(|| "the weather model does not cover the latest aircraft: check its area and its levels".into())
}

fn postdating(background: &Background, wall_clock: Timestamp) -> Option<String> {
    let run = background.newest_run().filter(|run| run.ms_since(wall_clock) > HOUR_MS)?;
    Some(format!("the weather model has a run of {run}, which is in the future: check that file, and the wall clock"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::background::Lattice;
    use crate::types::{Position, Wind};

    #[test]
    fn a_model_that_is_missing_old_or_postdated_is_a_problem() {
        let run: Timestamp = "2024-03-01T00:00:00Z".parse().unwrap();
        let lattice = Lattice::around(&Position::new(50.0, 5.0, 0.0).unwrap(), 1.0, run, 30);
        let background = Background::from_fn(&lattice, |_| (Wind::default(), None));
        let after = |hours: i64| lapse(&background, run.plus_ms(hours * HOUR_MS), DEFAULT_MAX_AGE);
        assert_eq!([after(-1), after(0), after(24)], [None, None, None]);
        for (hours, words) in [(-4, "missing for"), (25, "25 hours ago"), (31, "running out"), (34, "missing for")] {
            assert!(after(hours).unwrap().contains(words), "{hours}");
        }
        assert!(lapse(&Background::default(), run, DEFAULT_MAX_AGE).unwrap().contains("no run"));
        assert!(postdating(&background, run).is_none() && postdating(&background, run.plus_ms(-2 * HOUR_MS)).is_some());
    }
}
