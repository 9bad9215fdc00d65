use crate::derive::tests::{alone, flying};
use crate::derive::{Checks, Deriver, Refusal};
use crate::types::{Report, Wind};

/// A runway's pressure altitude: at sea level under a high QNH and a low one, at Denver, and at La Paz.
const RUNWAYS_FT: [f32; 4] = [-750.0, 1_050.0, 5_400.0, 13_325.0];
const INTERVALS_S: [usize; 3] = [1, 4, 16];

/// Northward into a wind of 10 kt, a report each second. `state` gives the height and the ground speed.
fn track(address: u32, runway_ft: f32, seconds: i64, state: impl Fn(f32) -> (f32, f32)) -> Vec<Report> {
    let mut latitude = 41.3;
    let report = |second: i64| {
        let (height_ft, ground_speed_kt) = state(second as f32);
        latitude += f64::from(ground_speed_kt) / 3_600.0 / 60.0;
        Report {
            latitude: Some(latitude),
            altitude_ft: Some(runway_ft + (height_ft / 25.0).round() * 25.0),
            ground_speed_kt: Some(ground_speed_kt),
            true_airspeed_kt: Some(ground_speed_kt + 10.0),
            ..flying(address, 120 * i64::from(address) + second, 0.0)
        }
    };
    (0..seconds).map(report).collect()
}

/// From 1,200 ft to touchdown after 100 s, and on to the exit.
fn landing(address: u32, runway_ft: f32) -> Vec<Report> {
    track(address, runway_ft, 145, |second| {
        ((1_200.0 - 12.0 * second).max(0.0), (140.0 - 3.5 * (second - 102.0).max(0.0)).max(20.0))
    })
}

/// From standing to lift-off after 45 s, and on to 1,400 ft.
fn take_off(address: u32, runway_ft: f32) -> Vec<Report> {
    track(address, runway_ft, 80, |second| (40.0 * (second - 45.0).max(0.0), (3.5 * second).min(165.0)))
}

/// The altitudes that are accepted, when the reports come in batches of `size`.
fn kept_ft(deriver: &mut Deriver, reports: &[Report], size: usize) -> Vec<f32> {
    reports
        .chunks(size)
        .flat_map(|batch| deriver.derive(batch))
        .flatten()
        .map(|seen| seen.position.altitude_ft)
        .collect()
}

fn every(seconds: usize, reports: Vec<Report>) -> Vec<Report> {
    reports.into_iter().step_by(seconds).collect()
}

#[test]
fn a_flight_is_kept_down_to_the_flare_and_no_further() {
    for runway_ft in RUNWAYS_FT {
        for (interval_s, flight) in
            INTERVALS_S.into_iter().flat_map(|each| [(each, landing as fn(_, _) -> _), (each, take_off)])
        {
            let reports = every(interval_s, flight(1, runway_ft));
            let mut above_flare_ft = Vec::from_iter(reports.iter().filter_map(|report| report.altitude_ft));
            above_flare_ft.retain(|&altitude_ft| altitude_ft > runway_ft + 50.0);
            let kept_ft = kept_ft(&mut Deriver::new(Checks::default()), &reports, reports.len());
            assert_eq!(kept_ft, above_flare_ft, "at {runway_ft} ft, each {interval_s} s");
        }
    }
}

#[test]
fn live_at_an_unknown_airport_only_the_first_landing_leaves_a_few_seconds_on_the_runway() {
    for (runway_ft, interval_s) in RUNWAYS_FT.into_iter().flat_map(|ft| INTERVALS_S.map(|seconds| (ft, seconds))) {
        let mut deriver = Deriver::new(Checks::default());
        let mut seconds_on_runway = |reports| {
            let kept_ft = kept_ft(&mut deriver, &every(interval_s, reports), 1);
            assert!(kept_ft.iter().any(|&altitude_ft| (75.0..=300.0).contains(&(altitude_ft - runway_ft))));
            interval_s * kept_ft.iter().filter(|&&altitude_ft| altitude_ft == runway_ft).count()
        };
        assert!(seconds_on_runway(landing(1, runway_ft)) <= 16, "at {runway_ft} ft, each {interval_s} s");
        assert_eq!(seconds_on_runway(landing(2, runway_ft)), 0, "at {runway_ft} ft, each {interval_s} s");
    }
}

#[test]
fn slow_level_flight_a_shear_and_a_zoom_are_not_the_ground() {
    let light_aircraft = track(1, 4_500.0, 100, |_| (0.0, 95.0));
    let slowing_for_the_approach = track(1, 3_000.0, 60, |second| (0.0, 200.0 - second));
    let zoom = track(1, 3_000.0, 20, |second| (60.0 * second, 180.0 - 4.0 * second));
    let mut shear = track(1, 3_000.0, 12, |second| (30.0 * second, 130.0 + 4.0 * second));
    shear.iter_mut().for_each(|report| report.true_airspeed_kt = Some(160.0));
    for reports in [light_aircraft, slowing_for_the_approach, zoom, shear] {
        for size in [1, reports.len()] {
            assert_eq!(kept_ft(&mut Deriver::new(Checks::default()), &reports, size).len(), reports.len());
        }
    }
}

#[test]
fn ground_is_known_only_near_where_it_was_seen_and_for_an_hour() {
    let taxiing = track(1, 5_400.0, 1, |_| (0.0, 10.0))[0];
    let fast = Report { ground_speed_kt: Some(140.0), true_airspeed_kt: Some(150.0), ..taxiing };
    let other = Report { aircraft: flying(2, 0, 0.0).aircraft, on_ground: Some(false), ..fast };
    for (report, is_kept) in [
        (other, false),
        (Report { altitude_ft: Some(5_475.0), ..other }, true),
        (Report { altitude_ft: Some(4_400.0), ..other }, true),
        (Report { latitude: Some(41.34), ..other }, true),
        (Report { time: flying(2, 4_000, 0.0).time, ..other }, true),
    ] {
        let results = Deriver::new(Checks::default()).derive(&[taxiing, report]);
        assert_eq!((results[0], results[1].is_ok()), (Err(Refusal::OnGround), is_kept), "{report:?}");
    }
}

#[test]
fn on_a_known_runway_even_a_lone_report_is_refused_unless_it_climbs() {
    let airports = crate::airports::Airports::built_in();
    let runway = airports.find("KDEN").unwrap().runway("35L").unwrap();
    let at = |second: i64, past_threshold_nm: f64, altitude_ft: f32| {
        let place = runway.on_centre_line(-past_threshold_nm, 0.0).unwrap();
        Report {
            latitude: Some(place.latitude()),
            longitude: Some(place.longitude()),
            altitude_ft: Some(altitude_ft),
            ground_speed_kt: Some(140.0),
            true_airspeed_kt: Some(150.0),
            ..flying(1, second, runway.course_deg as f32)
        }
    };
    let rolling = at(0, 0.5, 5_200.0);
    assert_eq!(alone(rolling), Err(Refusal::OnGround));
    let crossing = Report { track_deg: Some(60.0), true_heading_deg: Some(60.0), ..rolling };
    let climbing = Report { vertical_rate_ft_min: Some(2_000.0), ..rolling };
    for report in [at(0, -0.1, 5_275.0), at(0, 0.5, 7_500.0), crossing, climbing] {
        assert!(alone(report).is_ok(), "{report:?}");
    }
    let going_around = [at(0, -0.3, 5_350.0), at(16, 0.3, 5_600.0)];
    assert_eq!(kept_ft(&mut Deriver::new(Checks::default()), &going_around, 1), [5_350.0, 5_600.0]);
}

#[test]
fn a_lone_slow_report_near_sea_level_needs_a_sign_of_flight() {
    let lone = track(1, 0.0, 1, |_| (300.0, 140.0))[0];
    assert_eq!(alone(lone), Err(Refusal::OnGround));
    assert!(alone(Report { on_ground: Some(false), ..lone }).is_ok());
    assert!(alone(Report { vertical_rate_ft_min: Some(-700.0), ..lone }).is_ok());
    assert!(alone(Report { altitude_ft: Some(1_025.0), ..lone }).is_ok());
}

#[test]
fn a_least_altitude_still_holds_when_it_is_given() {
    let reports = landing(1, 0.0);
    for (least_ft, lowest_kept_ft) in [(500.0, 525.0), (-2_000.0, 75.0)] {
        let mut deriver = Deriver::new(Checks { min_altitude_ft: Some(least_ft), ..Checks::default() });
        let results = deriver.derive(&reports);
        assert_eq!(results.iter().flatten().next_back().unwrap().position.altitude_ft, lowest_kept_ft);
        assert_eq!(results.contains(&Err(Refusal::TooLow)), least_ft > 0.0);
    }
}

#[test]
fn an_anemometer_beside_the_runway_is_kept() {
    let (wind, mut reports) = (Wind::from_speed_and_direction(12.0, 240.0), landing(1, 5_400.0));
    let Report { time, latitude, longitude, .. } = reports[110];
    let mast = Report { time, latitude, longitude, altitude_ft: Some(5_433.0), wind: Some(wind), ..Report::default() };
    let mast = Report { aircraft: crate::types::AircraftId::new("KDEN-16R"), ..mast };
    reports.extend([mast, Report { ground_speed_kt: Some(0.0), ..mast }]);
    let results = Deriver::new(Checks::default()).derive(&reports);
    assert!(results[results.len() - 2..].iter().all(|result| result.unwrap().measurement.wind == wind));
}
