//! What every request handler shares.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use super::Settings;
use super::compute::Compute;
use super::intake::Intake;
use crate::engine::Engine;

pub(crate) struct App {
    pub engine: Arc<Engine>,
    pub intake: Intake,
    /// Cancelled when the server begins to stop. Streams end at that.
    pub stopping: CancellationToken,
    pub(super) settings: Settings,
    pub(super) compute: Compute,
    pub(super) ingest_streams: StreamSlots,
    pub(super) forecast_streams: StreamSlots,
    pub(super) started: Instant,
}

impl App {
    pub(super) fn new(engine: Arc<Engine>, settings: Settings, tasks: &mut JoinSet<anyhow::Result<()>>) -> Self {
        let stopping = CancellationToken::new();
        let (intake, writer) = Intake::start(engine.clone(), settings.checks.clone());
        let stopped = stopping.clone().cancelled_owned();
        tasks.spawn(async {
            tokio::select! {
                () = stopped => Ok(()),
                _ = writer => Err(anyhow::anyhow!("the store's writer has failed")),
            }
        });
        Self {
            intake,
            stopping,
            compute: Compute::new(engine.clone()),
            ingest_streams: StreamSlots::new(settings.service.max_streams),
            forecast_streams: StreamSlots::new(settings.service.max_streams),
            started: Instant::now(),
            engine,
            settings,
        }
    }

    /// Why no traffic should be sent here, if so. A store that cannot be written is no reason: it still forecasts.
    pub(super) fn unready(&self) -> Option<String> {
        self.stopping.is_cancelled().then(|| "the server is stopping".to_owned())
    }

    /// What needs an operator.
    pub(super) fn problems(&self) -> Vec<String> {
        let damaged_bytes = self.engine.view().holdings.damaged_bytes;
        let damage = format!("{damaged_bytes} bytes of the log were found damaged at the start: run `aloft check`");
        let refusing = self.intake.failure().map(|failure| format!("ingest is refused: {failure}"));
        let lost = self.engine.searcher().status().gpu.filter(|gpu| !gpu.available);
        let lost = lost.map(|gpu| format!("{} has failed, so the CPU answers", gpu.adapter.name));
        [self.unready(), refusing, lost, (damaged_bytes > 0).then_some(damage)].into_iter().flatten().collect()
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
