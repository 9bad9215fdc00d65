//! Answers the probes while the server starts, which with a large weather model or store takes minutes.

use std::convert::Infallible;
use std::time::Duration;

use axum::Router;
use axum::http::{StatusCode, header};
use axum::routing::get;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio_util::task::TaskTracker;

/// Further connections wait to be accepted, and each is closed after this long so that they get their turn.
const MAX_CONNECTIONS: usize = 256;
const CONNECTION_TIME: Duration = Duration::from_secs(2);
const MAX_HEADER_BYTES: usize = 32 << 10;
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Runs `start`. Meanwhile `/healthz` says that the process lives, and every other path that it is not ready.
pub(super) async fn with_probes<T>(listener: &TcpListener, start: impl Future<Output = T>) -> T {
    tokio::select! {
        biased;
        started = start => started,
        never = answer_probes(listener) => match never {},
    }
}

/// In plain HTTP, which the probes may use on a server with TLS too.
async fn answer_probes(listener: &TcpListener) -> Infallible {
    let not_ready = (StatusCode::SERVICE_UNAVAILABLE, [(header::RETRY_AFTER, "1")], "the server is starting\n");
    let router = Router::new().route("/healthz", get("ok\n")).fallback(not_ready);
    let connections = TaskTracker::new();
    loop {
        if connections.len() < MAX_CONNECTIONS
            && let Ok((stream, _)) = listener.accept().await
        {
            let service = TowerToHyperService::new(router.clone());
            // A connection that stayed open would go on saying this after the start.
            let connection = http1::Builder::new()
                .keep_alive(false)
                .max_buf_size(MAX_HEADER_BYTES)
                .serve_connection(TokioIo::new(stream), service);
            connections.spawn(tokio::time::timeout(CONNECTION_TIME, connection));
        } else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
        }
    }
}
