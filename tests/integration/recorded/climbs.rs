//! The time that real climbs and descents took, against the time that Route gives for their paths and airspeeds.
//! With `--nocapture` the test prints the figures in `docs/api.md`.

use std::collections::BTreeMap;

use super::accuracy::report;
use crate::support::*;

/// A climb or descent counts if it spans this much, with no gap in its reports longer than this.
const LEAST_CHANGE_FT: f32 = 5_000.0;
const LONGEST_GAP_MS: i64 = 30_000;
/// Lower down, aircraft taxi and wait, at speeds that their air data do not show.
const LOWEST_FT: f32 = 1_000.0;
const WAYPOINT_EVERY_MS: i64 = 20_000;
/// The server hears this much of the recording before the first question.
const WARM_UP_MS: i64 = 10 * 60_000;

/// From the subsonic pitot formula in the standard atmosphere.
pub fn calibrated_kt(report: &proto::Report) -> f64 {
    let metres = f64::from(report.altitude_ft()) * 0.3048;
    let troposphere = (1.0 - 2.255_77e-5 * metres.min(11_000.0)).powf(5.255_88);
    let pressure_ratio = troposphere * (-(metres - 11_000.0).max(0.0) / 6_341.62).exp();
    let impact_ratio = pressure_ratio * ((1.0 + 0.2 * f64::from(report.mach()).powi(2)).powf(3.5) - 1.0);
    661.479 * (5.0 * ((impact_ratio + 1.0).powf(2.0 / 7.0) - 1.0)).sqrt()
}

/// The path as it was flown, with each leg at its mean calibrated airspeed.
fn route_of(track: &[proto::Report]) -> proto::RouteRequest {
    let waypoint = |report: &proto::Report, calibrated_airspeed_kt| proto::Waypoint {
        latitude: report.latitude,
        longitude: report.longitude,
        altitude_ft: report.altitude_ft.map(Into::into),
        calibrated_airspeed_kt,
        ..Default::default()
    };
    let (mut waypoints, mut from) = (Vec::new(), 0);
    for to in 1..track.len() {
        if track[to].time_unix_ms() - track[from].time_unix_ms() >= WAYPOINT_EVERY_MS || to == track.len() - 1 {
            let leg = &track[from..=to];
            waypoints.push(waypoint(&leg[0], Some(leg.iter().map(calibrated_kt).sum::<f64>() / leg.len() as f64)));
            from = to;
        }
    }
    waypoints.push(waypoint(&track[from], None));
    proto::RouteRequest { waypoints, departure_time_unix_ms: track[0].time_unix_ms, ..Default::default() }
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn the_wind_brings_the_times_of_real_climbs_and_descents_closer() {
    let text = std::fs::read_to_string(test_data("cases/barcelona/reports.csv")).unwrap();
    let reports = Vec::from_iter(csv_rows(&text).iter().map(report));
    let begin_ms = reports[0].time_unix_ms() + WARM_UP_MS;
    let mut by_aircraft = BTreeMap::<_, Vec<_>>::new();
    for report in reports.iter().filter(|report| report.time_unix_ms() >= begin_ms && report.altitude_ft() > LOWEST_FT)
    {
        by_aircraft.entry(&report.aircraft).or_default().push(report.clone());
    }
    let is_unbroken = |a: &proto::Report, b: &proto::Report| b.time_unix_ms() - a.time_unix_ms() <= LONGEST_GAP_MS;
    let change_ft = |track: &[proto::Report]| track[track.len() - 1].altitude_ft() - track[0].altitude_ft();
    let mut tracks = Vec::from_iter(by_aircraft.values().flat_map(|reports| reports.chunk_by(is_unbroken)));
    tracks.retain(|track| change_ft(track).abs() >= LEAST_CHANGE_FT);
    tracks.sort_by_key(|track| track[0].time_unix_ms);

    // With no data, a route is timed in still air and the standard atmosphere.
    let (fed, empty) = (Server::start(&[]), Server::start(&[]));
    let (mut with_wind, mut without) = (fed.client().await, empty.client().await);
    let mut sent = 0;
    let mut flights = Vec::new();
    for track in tracks {
        let known = reports.partition_point(|report| report.time_unix_ms < track[0].time_unix_ms);
        let batch = proto::IngestRequest { reports: reports[sent..known].to_vec(), source: "radar".into() };
        ingest(&mut with_wind, vec![batch]).await.unwrap();
        sent = known;
        let taken_s = (track[track.len() - 1].time_unix_ms() - track[0].time_unix_ms()) as f64 / 1e3;
        let forecast = with_wind.route(route_of(track)).await.unwrap().into_inner().waypoints.pop().unwrap();
        let still_air = without.route(route_of(track)).await.unwrap().into_inner().waypoints.pop().unwrap();
        flights.push(Timed {
            is_climb: change_ft(track) > 0.0,
            taken_s,
            error_s: forecast.elapsed_s - taken_s,
            sigma_s: forecast.time_sigma_s,
            still_air_error_s: still_air.elapsed_s - taken_s,
        });
    }

    for (name, is_climb) in [("climbs", true), ("descents", false)] {
        let group = Vec::from_iter(flights.iter().filter(|flight| flight.is_climb == is_climb));
        let mean = |of: fn(&Timed) -> f64| group.iter().map(|flight| of(flight)).sum::<f64>() / group.len() as f64;
        let error_s = mean(|flight| flight.error_s.powi(2)).sqrt();
        let still_air_error_s = mean(|flight| flight.still_air_error_s.powi(2)).sqrt();
        println!(
            "{} {name} of {:.0} s: {error_s:.1} s with wind (bias {:+.1} s, {:.0} % within 1.645 sigma), \
             {still_air_error_s:.1} s without",
            group.len(),
            mean(|flight| flight.taken_s),
            mean(|flight| flight.error_s),
            100.0 * mean(|flight| f64::from(flight.error_s.abs() <= 1.645 * flight.sigma_s)),
        );
        assert!(group.len() >= 15 && error_s < 0.5 * still_air_error_s);
    }
}

struct Timed {
    is_climb: bool,
    taken_s: f64,
    error_s: f64,
    sigma_s: f64,
    still_air_error_s: f64,
}
