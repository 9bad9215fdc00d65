//! The operator's GeoJSON of coasts or sectors.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, ensure};
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use bytes::Bytes;
use serde_json::Value;
use tonic::Status;

use super::Answer;
use crate::server::App;

const MAX_BYTES: u64 = 16 << 20;

const TYPES: &str =
    "FeatureCollection Feature GeometryCollection Point MultiPoint LineString MultiLineString Polygon MultiPolygon";

pub(in crate::server) fn read_overlay(path: &Path) -> anyhow::Result<Bytes> {
    let read = || {
        let mut bytes = Vec::new();
        std::fs::File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= MAX_BYTES, "it is over {} MiB: simplify it", MAX_BYTES >> 20);
        let text = encoding_rs::UTF_8.decode(&bytes).0.into_owned();
        check_object(&serde_json::from_str(&text).context("it is not GeoJSON")?)?;
        Ok(text.into())
    };
    read().with_context(|| format!("--map-overlay {}", path.display()))
}

/// What the page could not draw would otherwise just be missing from the map.
fn check_object(object: &Value) -> anyhow::Result<()> {
    let kind = &object["type"];
    ensure!(TYPES.split(' ').any(|known| kind == known), "the \"type\" {kind} is none of GeoJSON's");
    for list in ["features", "geometries"] {
        for (index, member) in object[list].as_array().into_iter().flatten().enumerate() {
            check_object(member).with_context(|| format!("{list}[{index}]"))?;
        }
    }
    match kind.as_str() {
        Some("Feature") if !object["geometry"].is_null() => check_object(&object["geometry"]),
        Some("Feature" | "FeatureCollection" | "GeometryCollection") => Ok(()),
        _ => check_coordinates(&object["coordinates"]),
    }
}

fn check_coordinates(coordinates: &Value) -> anyhow::Result<()> {
    if let Some(parts) = coordinates.as_array().filter(|parts| parts.first().is_none_or(Value::is_array)) {
        return parts.iter().try_for_each(check_coordinates);
    }
    // Coasts that were clipped or rounded end a little past the poles.
    let is_within = |axis: usize, most: f64| coordinates[axis].as_f64().is_some_and(|degrees| degrees.abs() <= most);
    ensure!(
        is_within(0, 540.0) && is_within(1, 91.0),
        "{:.60} is not a longitude and a latitude: save the file in WGS 84 (EPSG:4326)",
        coordinates.to_string()
    );
    Ok(())
}

pub(super) async fn answer(State(app): State<Arc<App>>) -> Answer {
    let overlay = app.overlay.clone().ok_or_else(|| Status::not_found("the server has no --map-overlay"))?;
    Ok(([(header::CONTENT_TYPE, "application/geo+json")], overlay).into_response())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn coordinates_that_are_not_degrees_are_refused_with_their_place() {
        let check = |position: Value| {
            let line = json!({"type": "LineString", "coordinates": [[3, 49, 120], position]});
            let features = [json!({"type": "Feature", "geometry": null}), json!({"type": "Feature", "geometry": line})];
            check_object(&json!({"type": "FeatureCollection", "features": features})).map_err(|e| format!("{e:#}"))
        };
        assert_eq!(check(json!([-179.5, -90])), Ok(()));
        for position in [json!([333_958.5, 6_274_861.4]), json!(["3", "49"]), json!([3]), json!(null)] {
            assert!(check(position.clone()).unwrap_err().starts_with(&format!("features[1]: {position} is not")));
        }
    }
}
