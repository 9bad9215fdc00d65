//! The gRPC methods that only read, with their own messages as JSON.

use std::sync::Arc;

use axum::extract::State;
use futures_util::StreamExt;
use serde::Serialize;
use tonic::Status;

use super::answer::{Answer, json_response};
use super::body::Message;
use super::query::Query;
use super::streams;
use crate::server::App;
use crate::server::grpc::{self, proto};
use crate::types::InvalidField;

type Shared = State<Arc<App>>;

pub(super) async fn forecast(app: Shared, query: Query, Message(request): Message<proto::ForecastRequest>) -> Answer {
    query.finish()?;
    respond(&app, grpc::forecast::answer(&app, request).await?).await
}

pub(super) async fn route(app: Shared, query: Query, Message(request): Message<proto::RouteRequest>) -> Answer {
    query.finish()?;
    respond(&app, grpc::route::answer(&app, request).await?).await
}

pub(super) async fn routes(app: Shared, query: Query, Message(request): Message<proto::RoutesRequest>) -> Answer {
    query.finish()?;
    respond(&app, grpc::route::answer_many(&app, request).await?).await
}

pub(super) async fn profile(app: Shared, query: Query, Message(request): Message<proto::ProfileRequest>) -> Answer {
    query.finish()?;
    respond(&app, grpc::profile::answer(&app, request).await?).await
}

pub(super) async fn grid(app: Shared, query: Query, Message(request): Message<proto::GridRequest>) -> Answer {
    query.finish()?;
    let chunks = grpc::grid::open(&app, request)?;
    streams::json_lines(app.0, chunks).await
}

pub(super) async fn watch(app: Shared, query: Query, Message(request): Message<proto::WatchRequest>) -> Answer {
    let count = update_count(query)?;
    let updates = grpc::watch::open(&app, request)?;
    streams::json_lines(app.0, updates.take(count)).await
}

pub(super) async fn approach(app: Shared, query: Query, Message(request): Message<proto::ApproachRequest>) -> Answer {
    query.finish()?;
    respond(&app, grpc::approach::answer(&app, request).await?).await
}

pub(super) async fn approach_in_address(app: Shared, mut query: Query) -> Answer {
    let request = proto::ApproachRequest {
        airport: query.parsed("airport")?.unwrap_or_default(),
        runway: query.parsed("runway")?.unwrap_or_default(),
        qnh_hpa: query.number("qnh_hpa")?,
        glide_path_deg: query.number("glide_path_deg")?,
        length_nm: query.number("length_nm")?,
        speeds: query.list("speeds", str::parse)?,
        gaps_ms: query.durations_ms("gaps")?,
        time_unix_ms: query.time_unix_ms()?,
        options: query.options()?,
    };
    respond(&app, grpc::approach::answer(&app, request).await?).await
}

pub(super) async fn watch_approach(
    app: Shared,
    query: Query,
    Message(request): Message<proto::WatchApproachRequest>,
) -> Answer {
    let count = update_count(query)?;
    let updates = grpc::approach::watch(&app, request)?;
    streams::json_lines(app.0, updates.take(count)).await
}

fn update_count(mut query: Query) -> Result<usize, InvalidField> {
    let count = query.parsed::<std::num::NonZeroUsize>("count")?;
    query.finish()?;
    Ok(count.map_or(usize::MAX, usize::from))
}

pub(super) async fn airport(app: Shared, mut query: Query) -> Answer {
    let request = proto::AirportRequest {
        airport: query.parsed("airport")?.unwrap_or_default(),
        latitude: query.number("latitude")?,
        longitude: query.number("longitude")?,
        time_unix_ms: query.time_unix_ms()?,
        options: query.options()?,
    };
    respond(&app, grpc::airport::answer(&app, request).await?).await
}

pub(super) async fn export(app: Shared, query: Query, Message(request): Message<proto::ExportRequest>) -> Answer {
    query.finish()?;
    let chunks = grpc::export::open(&app, request)?;
    streams::json_lines(app.0, chunks).await
}

pub(super) async fn export_csv(app: Shared, mut query: Query) -> Answer {
    let request = proto::ExportRequest {
        start_time_unix_ms: query.instant_unix_ms("start")?,
        end_time_unix_ms: query.instant_unix_ms("end")?,
        area: Some(query.area()?).filter(|edges| *edges != proto::Area::default()),
        min_altitude_ft: query.number("min_altitude_ft")?,
        max_altitude_ft: query.number("max_altitude_ft")?,
    };
    query.finish()?;
    let mut header = Some(grpc::export::CSV_HEADER);
    let parts = grpc::export::open(&app, request)?.map(move |chunk| {
        let mut text = Vec::from(header.take().unwrap_or_default());
        for observation in chunk?.observations {
            observation.write_csv(&mut text)?;
        }
        Ok(text)
    });
    streams::csv(app.0, parts).await
}

pub(super) async fn calibration(app: Shared, mut query: Query) -> Answer {
    let request = proto::CalibrationRequest {
        aircraft: query.parsed("aircraft")?.unwrap_or_default(),
        max_aircraft: query.parsed("max_aircraft")?,
    };
    query.finish()?;
    respond(&app, grpc::calibration::answer(&app, request).await?).await
}

/// A large answer is many megabytes of JSON, so it is written off the async threads.
async fn respond(app: &App, response: impl Serialize + Send + 'static) -> Answer {
    let written = tokio::task::spawn_blocking(move || serde_json::to_vec(&response)).await;
    let text = written.map_err(|error| Status::internal(error.to_string()))?;
    json_response(app, text.map_err(|error| Status::internal(error.to_string()))?)
}
