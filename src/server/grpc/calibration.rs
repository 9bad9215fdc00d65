//! The Calibration method.

use tonic::Status;

use super::proto;
use crate::engine::View;
use crate::products::check_range;
use crate::server::App;
use crate::types::{AircraftId, InvalidField};

const DEFAULT_AIRCRAFT: u32 = 100;
const MAX_AIRCRAFT: u32 = 50_000;

pub(in crate::server) async fn answer(
    app: &App,
    request: proto::CalibrationRequest,
) -> Result<proto::CalibrationResponse, Status> {
    let most = request.max_aircraft.unwrap_or(DEFAULT_AIRCRAFT);
    check_range("max_aircraft", most.into(), 0.0, MAX_AIRCRAFT.into())?;
    let only = AircraftId::new(&request.aircraft);
    if only.is_none() && !request.aircraft.is_empty() {
        return Err(InvalidField::new("aircraft", "must be text of 1 to 16 bytes").into());
    }
    // Listing a whole fleet is as much work as a large forecast.
    app.compute.run(usize::MAX, move |job| Ok(describe(job.view(), only, most as usize))).await
}

fn describe(view: &View, only: Option<AircraftId>, most: usize) -> proto::CalibrationResponse {
    let mut summary = view.calibration().summary();
    let aircraft_known = summary.aircraft.len() as u32;
    summary.aircraft.retain(|each| only.is_none_or(|only| each.aircraft == only));
    summary
        .aircraft
        .sort_by(|a, b| b.set_aside.cmp(&a.set_aside).then(b.offset_deg.abs().total_cmp(&a.offset_deg.abs())));
    let regions = summary.regions.iter().map(|region| proto::RegionCalibration {
        latitude: region.latitude,
        longitude: region.longitude,
        offset_deg: region.offset_deg,
        sigma_deg: region.sigma_deg,
    });
    let aircraft = summary.aircraft.iter().take(most).map(|each| proto::AircraftCalibration {
        aircraft: each.aircraft.to_string(),
        offset_deg: each.offset_deg,
        sigma_deg: each.sigma_deg,
        airspeed_bias_kt: each.airspeed_bias_kt,
        weight: each.weight,
        set_aside: each.set_aside,
        last_seen_unix_ms: each.last_seen.unix_ms(),
    });
    let sources = summary.sources.iter().map(|each| proto::SourceCalibration {
        source: view.holdings.source_names.name(each.source),
        weight: each.weight,
        set_aside: each.weight == 0.0,
        last_seen_unix_ms: each.last_seen.unix_ms(),
    });
    proto::CalibrationResponse {
        regions: regions.collect(),
        aircraft: aircraft.collect(),
        aircraft_known,
        sources: sources.collect(),
    }
}
