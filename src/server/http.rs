//! The HTTP listener: probes and metrics.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::routing::get;
use metrics_exporter_prometheus::PrometheusHandle;
use tokio::net::TcpListener;

use super::{App, metrics};

pub(super) async fn serve(app: Arc<App>, exporter: PrometheusHandle, listener: TcpListener) -> anyhow::Result<()> {
    let scrape = async move |State(app): State<Arc<App>>| {
        metrics::refresh(&app);
        ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], exporter.render())
    };
    let stopping = app.stopping.clone().cancelled_owned();
    let router = Router::new()
        .route("/healthz", get("ok\n"))
        .route("/readyz", get(readiness))
        .route("/metrics", get(scrape))
        .with_state(app);
    Ok(axum::serve(listener, router).with_graceful_shutdown(stopping).await?)
}

async fn readiness(State(app): State<Arc<App>>) -> (StatusCode, String) {
    match app.unready() {
        None => (StatusCode::OK, "ready\n".into()),
        Some(reason) => (StatusCode::SERVICE_UNAVAILABLE, reason + "\n"),
    }
}
