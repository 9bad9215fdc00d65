//! The Watch method, and what other methods that repeat share with it. An update is made only when the connection can
//! take one, so a slow reader costs nothing.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::OwnedSemaphorePermit;
use tokio::time::{Instant, Interval, MissedTickBehavior};
use tonic::{Code, Status};

use super::convert::Asked;
use super::{Replies, proto};
use crate::products::{check_count, check_range};
use crate::server::App;

const MAX_POINTS: usize = 10_000;
const DEFAULT_INTERVAL_MS: u32 = 10_000;

pub(in crate::server) fn open(
    app: &Arc<App>,
    request: proto::WatchRequest,
) -> Result<Replies<proto::WatchResponse>, Status> {
    check_count("points", request.points.len(), 1, MAX_POINTS)?;
    Asked::new(request.options, [])?.points(&request.points, &app.engine.view())?;
    let request = Arc::new(request);
    repeat(app, request.interval_ms, move |app, sequence| update(app, request.clone(), sequence))
}

async fn update(
    app: Arc<App>,
    request: Arc<proto::WatchRequest>,
    sequence: u64,
) -> Result<proto::WatchResponse, Status> {
    let view = app.engine.view();
    let asked = Asked::new(request.options, request.points.iter().map(|point| point.time_unix_ms))?;
    let points = asked.points(&request.points, &view)?;
    let work = app.compute.run_on(view, points.len(), move |job| {
        let answers = points.iter().zip(job.forecast(&points, &asked.choice)?);
        let forecasts = answers.map(|(point, forecast)| proto::PointForecast::new(point.time, forecast));
        Ok(proto::WatchResponse { sequence, forecasts: forecasts.collect(), warnings: asked.warnings(job) })
    });
    work.await
}

/// Calls `update` at each interval, with the number of intervals that have passed. An overloaded server skips one.
pub(super) fn repeat<T, Update>(
    app: &Arc<App>,
    interval_ms: Option<u32>,
    update: impl Fn(Arc<App>, u64) -> Update + Send + 'static,
) -> Result<Replies<T>, Status>
where
    T: Send + 'static,
    Update: Future<Output = Result<T, Status>> + Send + 'static,
{
    let state = (Ticker::start(app, interval_ms.unwrap_or(DEFAULT_INTERVAL_MS))?, update);
    Ok(Box::pin(futures_util::stream::try_unfold(state, |(mut ticker, update)| async move {
        loop {
            let sequence = ticker.next().await?;
            let work = update(ticker.app.clone(), sequence);
            match work.await {
                Err(status) if status.code() == Code::ResourceExhausted => {}
                outcome => return outcome.map(|message| Some((message, (ticker, update)))),
            }
        }
    })))
}

struct Ticker {
    app: Arc<App>,
    ticks: Interval,
    started: Instant,
    _slot: OwnedSemaphorePermit,
}

impl Ticker {
    fn start(app: &Arc<App>, interval_ms: u32) -> Result<Self, Status> {
        check_range("interval_ms", interval_ms.into(), 100.0, 3_600_000.0)?;
        let (_slot, started) = (app.forecast_streams.take()?, Instant::now());
        let mut ticks = tokio::time::interval_at(started, Duration::from_millis(interval_ms.into()));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        Ok(Self { app: app.clone(), ticks, started, _slot })
    }

    async fn next(&mut self) -> Result<u64, Status> {
        let tick = self.app.stopping.run_until_cancelled(self.ticks.tick()).await;
        tick.ok_or_else(|| Status::unavailable("the server is stopping"))?;
        Ok((self.started.elapsed().as_millis() / self.ticks.period().as_millis()) as u64)
    }
}
