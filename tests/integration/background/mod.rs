//! `aloft serve --background`.

pub mod eccodes;
mod formats;
mod running;
mod watching;

use std::path::Path;

use crate::support::*;

/// Simulated traffic from an hour of 2024-03-01 on, as a table, and its weather model's run of three hours earlier.
pub fn simulate(hour: u32, flags: &[&str]) -> (String, Vec<u8>) {
    let run = tempfile::NamedTempFile::new().unwrap();
    let start = format!("2024-03-01T{hour:02}:00:00Z");
    let common = ["simulate", "--center", "50,5", "--start", &start, "--background-out", text(run.path())];
    (succeeds(aloft().args(common).args(flags)), std::fs::read(&run).unwrap())
}

pub fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

pub fn status(server: &Server) -> serde_json::Value {
    serde_json::from_str(&server.run(&["status", "--format", "json"])).unwrap()
}

/// The default model's forecasts near the simulated traffic, to the last digit.
pub async fn forecasts(server: &Server) -> Vec<proto::PointForecast> {
    server.client().await.forecast(forecast_request(200)).await.unwrap().into_inner().forecasts
}
