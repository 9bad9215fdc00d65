//! The map, whose files are in the binary, and the JSON API behind it.

mod answer;
mod assets;
mod body;
mod forecasts;
mod methods;
mod openapi;
mod overlay;
mod query;
mod situation;
mod streams;
mod tracks;

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderValue, header};
use axum::middleware::{Next, from_fn_with_state, map_response};
use axum::response::Response;
use axum::routing::{get, post};
use axum::{Extension, Router};
use tonic::Status;

use self::answer::{Answer, Failure, json_response};
pub(super) use self::overlay::read_overlay;
pub(super) use self::streams::Streamed;
use super::App;
use super::access::{Certified, Right};

/// Nothing is loaded from elsewhere, and no text from a feed can become a script.
const CONTENT_POLICY: &str = "default-src 'self'; base-uri 'none'; form-action 'none'; object-src 'none'";

pub(super) fn routes(app: &Arc<App>) -> Router<Arc<App>> {
    let api = Router::new()
        .route("/status", get(situation::status))
        .route("/tracks", get(tracks::answer))
        .route("/overlay", get(overlay::answer))
        .route("/forecast", get(forecasts::point).post(methods::forecast))
        .route("/profile", get(forecasts::profile).post(methods::profile))
        .route("/grid", get(forecasts::grid).post(methods::grid))
        .route("/route", post(methods::route))
        .route("/routes", post(methods::routes))
        .route("/approach", get(methods::approach_in_address).post(methods::approach))
        .route("/watch-approach", post(methods::watch_approach))
        .route("/airport", get(methods::airport))
        .route("/watch", post(methods::watch))
        .route("/export", get(methods::export_csv).post(methods::export))
        .route("/calibration", get(methods::calibration))
        .route("/openapi.json", get(openapi::answer))
        .fallback(async || Failure(Status::not_found(format!("the routes are {}", openapi::routes().join(", ")))))
        .layer(from_fn_with_state(app.clone(), authorise));
    Router::new().nest("/api/v1", api).merge(assets::routes()).layer(map_response(harden))
}

async fn authorise(
    State(app): State<Arc<App>>,
    Extension(Certified(is_certified)): Extension<Certified>,
    request: Request,
    next: Next,
) -> Answer {
    if app.access.needs_certificate() && !is_certified {
        return Err(Status::permission_denied("this server needs a client certificate").into());
    }
    app.access.authorise(request.headers(), Right::Read)?;
    Ok(next.run(request).await)
}

async fn harden(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(CONTENT_POLICY));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    response
}
