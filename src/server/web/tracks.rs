//! The traffic of the 15 minutes up to a time, for the map: each aircraft's track, and what it last measured.

use std::sync::Arc;

use axum::extract::State;
use serde_json::{Value, json};

use super::query::Query;
use super::{Answer, json_response};
use crate::model::Calibration;
use crate::products::traffic::{self, Track};
use crate::server::App;
use crate::types::time::{MINUTE_MS, SECOND_MS, When};
use crate::types::{Observation, Point, Timestamp, Wind};

const TRACK_MS: i64 = 15 * MINUTE_MS;

pub(super) async fn answer(State(app): State<Arc<App>>, mut query: Query) -> Answer {
    let when = query.when()?;
    // Thinning all recent traffic is as much work as a large forecast.
    let work = app.compute.run(usize::MAX, move |job| {
        let view = job.view();
        let end = match when {
            None => view.clock(),
            Some(When::Now) => Timestamp::now(),
            Some(When::At(time)) => time,
        };
        let tracks = traffic::tracks(view.snapshot.observations_between(end.plus_ms(-TRACK_MS), end));
        Ok(describe_traffic(&tracks, end, view.calibration()).to_string())
    });
    json_response(&app, work.await?)
}

fn describe_traffic(tracks: &[Track], end: Timestamp, calibration: &Calibration) -> Value {
    let area = traffic::covered_area(tracks)
        .map(|area| json!({ "south": area.south, "west": area.west, "north": area.north, "east": area.east }));
    let levels: Vec<_> = traffic::aircraft_by_level(tracks)
        .into_iter()
        .map(|(altitude_ft, count)| json!({ "altitude_ft": altitude_ft, "aircraft_count": count }))
        .collect();
    let tracks: Vec<_> = tracks.iter().map(|track| describe_track(track, end, calibration)).collect();
    json!({ "time": end.to_string(), "area": area, "levels": levels, "tracks": tracks })
}

fn describe_track(track: &Track, end: Timestamp, calibration: &Calibration) -> Value {
    let points: Vec<_> = track.points.iter().map(|point| describe_point(point, end)).collect();
    json!({
        "aircraft": track.latest.aircraft.as_str(),
        "points": points,
        "latest": describe_latest(&track.latest, calibration),
    })
}

/// A list and not an object, as there can be 100,000 of them.
fn describe_point(Point { time, position }: &Point, end: Timestamp) -> Value {
    let altitude_ft = position.altitude_ft().round() as i32;
    let age_s = end.ms_since(*time) / SECOND_MS;
    json!([rounded(position.longitude(), 4), rounded(position.latitude(), 4), altitude_ft, age_s])
}

fn describe_latest(observation: &Observation, calibration: &Calibration) -> Value {
    let components = |wind: Wind| [rounded(wind.u_kt, 1), rounded(wind.v_kt, 1)];
    let measurement = &observation.measurement;
    json!({
        "measured_kt": components(measurement.wind),
        "calibrated_kt": calibration.corrected(observation).map(components),
        "heading_deg": measurement.air().map(|air| rounded(air.heading_deg, 1)),
        "true_airspeed_kt": measurement.air().map(|air| rounded(air.true_airspeed_kt, 1)),
        "temperature_k": measurement.temperature_k().map(|kelvin| rounded(kelvin, 1)),
    })
}

fn rounded(value: impl Into<f64>, decimals: i32) -> f64 {
    let factor = 10_f64.powi(decimals);
    (value.into() * factor).round() / factor
}
