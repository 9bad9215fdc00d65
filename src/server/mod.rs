//! gRPC, HTTP, live feeds and metrics: all of the async code.

mod access;
mod app;
mod background;
mod budget;
mod compute;
mod feeds;
pub(crate) mod grpc;
mod http;
mod intake;
mod listener;
mod metrics;
mod places;
mod replica;
mod settings;
mod sources;
mod staleness;
mod starting;
mod web;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

pub(crate) use self::access::{AccessSettings, read_text};
pub(crate) use self::app::App;
pub(crate) use self::intake::Inlet;
pub(crate) use self::settings::{ServiceSettings, Settings, StoreSettings};

/// How long requests that are under way get to finish, after a signal to stop.
const DRAIN_TIME: Duration = Duration::from_secs(10);

/// A running server.
pub(crate) struct Server {
    pub app: Arc<App>,
    grpc_address: SocketAddr,
    http_address: SocketAddr,
    /// Each runs until `app.stopping`. One that ends earlier takes the server down with it.
    tasks: JoinSet<anyhow::Result<()>>,
}

impl Server {
    pub async fn start(settings: Settings) -> anyhow::Result<Self> {
        settings.check()?;
        raise_file_limit();
        let grpc_listener = listen(settings.service.listen, "--listen").await?;
        let http_listener = listen(settings.service.http, "--http").await?;
        let (grpc_address, http_address) = (grpc_listener.local_addr()?, http_listener.local_addr()?);
        let exporter = metrics::install()?;

        let mut tasks = JoinSet::new();
        tracing::info!(http = %http_address, "starting");
        let app = Arc::new(starting::with_probes(&http_listener, App::open(settings, &mut tasks)).await?);

        if let Some(replica) = app.replica.clone() {
            tasks.spawn(replica::follow(app.clone(), replica));
        }
        tasks.spawn(feeds::run(app.clone()));
        tasks.spawn(app.access.clone().keep_current(app.stopping.clone()));
        tasks.spawn(grpc::serve(app.clone(), grpc_listener));
        tasks.spawn(http::serve(app.clone(), exporter.clone(), http_listener));
        tasks.spawn(intake::watch_files(app.engine.clone(), app.stopping.clone()));
        tasks.spawn(metrics::keep_up(exporter, app.stopping.clone()));
        tracing::info!(
            grpc = %grpc_address,
            http = %http_address,
            observations = app.engine.view().snapshot.len(),
            backend = app.engine.searcher().status().in_use,
            version = env!("CARGO_PKG_VERSION"),
            "listening"
        );
        Ok(Self { app, grpc_address, http_address, tasks })
    }

    pub fn grpc_url(&self) -> String {
        format!("{}://{}", self.app.access.scheme(), self.grpc_address)
    }

    pub fn http_url(&self) -> String {
        format!("{}://{}", self.app.access.scheme(), self.http_address)
    }

    /// Serves until `stop`, and then lets what is under way finish.
    pub async fn run_until(mut self, stop: impl Future<Output = ()>) -> anyhow::Result<()> {
        let outcome = tokio::select! {
            () = stop => Ok(()),
            Some(ended) = self.tasks.join_next() => match ended {
                Ok(Ok(())) => Err(anyhow::anyhow!("a part of the server ended by itself")),
                Ok(Err(error)) => Err(error),
                Err(error) => Err(error.into()),
            },
        };
        tracing::info!("stopping");
        self.app.stopping.cancel();
        let drained = async { while self.tasks.join_next().await.is_some() {} };
        if tokio::time::timeout(DRAIN_TIME, drained).await.is_err() {
            tracing::warn!("some clients did not finish within {} s, and are cut off", DRAIN_TIME.as_secs());
            self.tasks.shutdown().await;
        }
        self.app.intake.flush().await;
        let engine = self.app.engine.clone();
        tokio::task::spawn_blocking(move || engine.checkpoint()).await?;
        tracing::info!("stopped");
        outcome
    }
}

/// The usual soft limit of 1,024 files would let connections crowd out the log.
fn raise_file_limit() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let limit = getrlimit(Resource::Nofile);
        let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
    }
}

async fn listen(address: SocketAddr, flag: &str) -> anyhow::Result<TcpListener> {
    let bound = TcpListener::bind(address).await;
    let is_taken = bound.as_ref().is_err_and(|error| error.kind() == std::io::ErrorKind::AddrInUse);
    let guess = if is_taken { ", where another aloft or its demo may be running" } else { "" };
    bound.with_context(|| format!("cannot listen on {address}{guess}; {flag} sets the address"))
}

/// Resolves at SIGTERM or Ctrl-C. They are caught from this call on, not from the first poll.
pub(crate) fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    let (mut interrupt, mut terminate) = {
        use tokio::signal::unix::{SignalKind, signal};
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?)
    };
    #[cfg(windows)]
    let (mut interrupt, mut terminate) = (tokio::signal::windows::ctrl_c()?, tokio::signal::windows::ctrl_shutdown()?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}
