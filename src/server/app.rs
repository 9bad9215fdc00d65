//! What every request handler shares.

use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use super::Settings;
use super::access::Access;
use super::background::{self, BackgroundHealth};
use super::budget::Budget;
use super::compute::Compute;
use super::feeds::FeedHealth;
use super::intake::Intake;
use super::replica::Replica;
use super::staleness::Staleness;
use crate::engine::Engine;
use crate::types::Timestamp;

pub(crate) struct App {
    pub engine: Arc<Engine>,
    pub intake: Intake,
    /// Cancelled when the server begins to stop. Streams end at that.
    pub stopping: CancellationToken,
    pub(super) settings: Settings,
    pub(super) access: Arc<Access>,
    pub(super) budget: Budget,
    pub(super) compute: Compute,
    pub(super) ingest_streams: StreamSlots,
    pub(super) forecast_streams: StreamSlots,
    pub(super) feeds: Vec<Arc<FeedHealth>>,
    pub(super) background: Option<Arc<BackgroundHealth>>,
    pub(super) replica: Option<Arc<Replica>>,
    pub(super) overlay: Option<Bytes>,
    pub(super) started: Instant,
}

impl App {
    /// Everything that a mistake in the settings can break is tried before the store, which may take a while.
    pub(super) async fn open(settings: Settings, tasks: &mut JoinSet<anyhow::Result<()>>) -> anyhow::Result<Self> {
        let access = Arc::new(Access::new(&settings.access)?);
        let overlay = settings.service.map_overlay.as_deref().map(super::web::read_overlay).transpose()?;
        let weather_model = background::open(&settings.background, settings.store.retention).await?;
        let replica = Replica::connect(&settings.replica).await?;
        let (folder, options) = (settings.store.data_dir.clone(), settings.engine_options());
        let engine = Arc::new(tokio::task::spawn_blocking(move || Engine::open(folder, &options)).await??);
        if replica.is_none() && !engine.bookmark()?.stream.is_empty() {
            tracing::warn!(
                "this data folder is a replica's, but --nats is not set, so nothing is shared with the other nodes; \
                 if that is meant, remove the folder's `bookmark`"
            );
        }

        let stopping = CancellationToken::new();
        let background = weather_model.map(|(reader, health)| {
            engine.set_background(health.background());
            tasks.spawn(background::follow(reader, health.clone(), engine.clone(), stopping.clone()));
            health
        });
        let (intake, writer) = Intake::start(engine.clone(), settings.checks.clone(), replica.clone());
        let stopped = stopping.clone().cancelled_owned();
        tasks.spawn(async {
            tokio::select! {
                () = stopped => Ok(()),
                _ = writer => Err(anyhow::anyhow!("the store's writer has failed")),
            }
        });
        Ok(Self {
            intake,
            stopping,
            access,
            budget: Budget::default(),
            compute: Compute::new(engine.clone()),
            ingest_streams: StreamSlots::new(settings.service.max_streams),
            forecast_streams: StreamSlots::new(settings.service.max_streams),
            feeds: settings.feeds.health(),
            background,
            replica,
            overlay,
            started: Instant::now(),
            engine,
            settings,
        })
    }

    /// Why no traffic should be sent here, if so. A store that cannot be written is no reason: it still forecasts.
    pub(super) fn unready(&self) -> Option<String> {
        let stopping = self.stopping.is_cancelled().then(|| "the server is stopping".to_owned());
        stopping.or_else(|| self.replica.as_ref()?.unready())
    }

    /// What needs an operator.
    pub(super) fn problems(&self) -> Vec<String> {
        let view = self.engine.view();
        let own = [
            self.unready(),
            self.intake.failure().map(|failure| format!("ingest is refused: {failure}")),
            self.replica.as_ref().and_then(|replica| replica.problem()),
            self.engine.searcher().status().gpu.and_then(|gpu| gpu.problem()),
            Staleness::of(view.clock(), Timestamp::now()).map(Staleness::problem),
        ];
        let feeds = self.feeds.iter().map(|feed| feed.problem());
        let background = self.background.iter().flat_map(|health| health.problems(&view));
        view.holdings.problems().chain(own.into_iter().chain(feeds).flatten()).chain(background).collect()
    }
}

/// Bounds the streams of one kind.
pub(super) struct StreamSlots {
    free: Arc<Semaphore>,
    total: usize,
}

impl StreamSlots {
    fn new(total: usize) -> Self {
        Self { free: Arc::new(Semaphore::new(total)), total }
    }

    /// Keep the permit for as long as the stream lasts.
    pub fn take(&self) -> Result<OwnedSemaphorePermit, Status> {
        self.free.clone().try_acquire_owned().map_err(|_| {
            Status::resource_exhausted(format!("{} such streams are open, which is --max-streams", self.total))
        })
    }

    pub fn in_use(&self) -> usize {
        self.total - self.free.available_permits()
    }
}
