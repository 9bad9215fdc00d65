//! The operator's GeoJSON of coasts or sectors.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, ensure};
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use bytes::Bytes;
use tonic::Status;

use super::Answer;
use crate::server::App;

const MAX_BYTES: u64 = 16 << 20;

const TYPES: &str =
    "FeatureCollection Feature GeometryCollection Point MultiPoint LineString MultiLineString Polygon MultiPolygon";

#[derive(serde::Deserialize)]
struct Object {
    r#type: String,
}

pub(in crate::server) fn read_overlay(path: &Path) -> anyhow::Result<Bytes> {
    let read = || {
        let mut bytes = Vec::new();
        std::fs::File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= MAX_BYTES, "it is over {} MiB: simplify it", MAX_BYTES >> 20);
        let text = encoding_rs::UTF_8.decode(&bytes).0.into_owned();
        let Object { r#type } = serde_json::from_str(&text).context("it is not GeoJSON")?;
        ensure!(TYPES.split(' ').any(|known| known == r#type), "its \"type\" is none of GeoJSON's");
        Ok(text.into())
    };
    read().with_context(|| format!("--map-overlay {}", path.display()))
}

pub(super) async fn answer(State(app): State<Arc<App>>) -> Answer {
    let overlay = app.overlay.clone().ok_or_else(|| Status::not_found("the server has no --map-overlay"))?;
    Ok(([(header::CONTENT_TYPE, "application/geo+json")], overlay).into_response())
}
