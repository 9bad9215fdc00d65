use std::collections::BTreeSet;

use super::*;
use crate::airports::Airports;
use crate::derive::{Checks, Deriver, Refusal};
use crate::lab::derive_causally;
use crate::lab::simulate::HeadingErrors;
use crate::types::time::HOUR_MS;
use crate::types::{Observation, Point, Position};

/// An airport, its runway, the QNH, and the runway's pressure altitude to the nearest 25 ft.
const CASES: [(&str, &str, f64, f32); 4] = [
    ("EHAM", "18R", 975.0, 1_050.0),
    ("EHAM", "18R", 1_040.0, -725.0),
    ("KDEN", "35L", 1_013.25, 5_425.0),
    ("YSSY", "34L", 1_013.25, 25.0),
];

fn runway(airport: &str, name: &str) -> Runway {
    Airports::built_in().find(airport).unwrap().runway(name).unwrap().clone()
}

fn an_hour(scenario: &Scenario, runway: &Runway, qnh_hpa: f64) -> (Vec<Report>, BoundaryLayer) {
    let arrivals = Arrivals::new(scenario, runway, Qnh::from_hpa(qnh_hpa).unwrap());
    let (weather, end) = (arrivals.weather().clone(), scenario.start.plus_ms(HOUR_MS));
    (arrivals.take_while(|report| report.time < Some(end)).collect(), weather)
}

#[test]
fn about_45_aircraft_an_hour_come_down_the_glide_path_and_roll_out() {
    for (airport, name, qnh_hpa, runway_ft) in CASES {
        let runway = runway(airport, name);
        let (reports, _) = an_hour(&Scenario::final_approach(1), &runway, qnh_hpa);
        assert!(reports.is_sorted_by_key(|report| report.time) && reports.iter().all(|each| each.on_ground.is_none()));
        assert!((43..=47).contains(&BTreeSet::from_iter(reports.iter().map(|report| report.aircraft)).len()));
        for report in &reports {
            let offset =
                runway.offset_of(&Position::new(report.latitude.unwrap(), report.longitude.unwrap(), 0.0).unwrap());
            let glide_path_ft = (50.0 + 318.4 * offset.before_threshold_nm).max(0.0) as f32;
            let height_ft = report.altitude_ft.unwrap() - runway_ft;
            assert!((height_ft - glide_path_ft).abs() <= 55.0 && offset.right_nm.abs() < 0.01, "{report:?}");
            assert!(offset.before_threshold_nm > -2.0, "{report:?} is off the runway's end");
        }
        assert!(reports.iter().filter(|report| report.ground_speed_kt < Some(100.0)).count() > 300);
    }
}

#[test]
fn the_wind_grows_and_veers_with_height() {
    let (runway, scenario) = (runway("EHAM", "18R"), Scenario::final_approach(2));
    let (_, weather) = an_hour(&scenario, &runway, 1_013.25);
    let [low, high] = [50.0, 2_000.0].map(|height_ft| {
        let position = runway.on_centre_line(0.0, runway.elevation_ft() + height_ft).unwrap();
        weather.mean_wind(Point { time: scenario.start, position })
    });
    assert!((11.6..14.4).contains(&low.speed_kt()) && (high.speed_kt() / low.speed_kt() - 30.0 / 13.0).abs() < 0.01);
    assert!((165.0..182.0).contains(&low.direction_deg()));
    assert!((18.0..21.0).contains(&(high.direction_deg() - low.direction_deg())));
}

#[test]
fn the_checks_keep_true_winds_down_to_the_flare_and_refuse_the_rolls() {
    for (airport, name, qnh_hpa, runway_ft) in CASES {
        let (reporting, heading_errors) = (Reporting::MagneticHeading, HeadingErrors::NONE);
        let scenario = Scenario { reporting, heading_errors, ..Scenario::final_approach(3) };
        let runway = runway(airport, name);
        let (mut reports, weather) = an_hour(&scenario, &runway, qnh_hpa);
        let mut results = Vec::new();
        derive_causally(&mut reports, &mut Deriver::new(Checks::default()), |result| results.push(result));

        for (report, result) in reports.iter().zip(&results).filter(|(_, result)| result.is_err()) {
            // The flare's 50 ft, and room for two altimeters' errors.
            assert!(*result == Err(Refusal::OnGround) && report.altitude_ft < Some(runway_ft + 100.0), "{report:?}");
        }
        let kept = Vec::from_iter(results.into_iter().flatten());
        let is_past_touchdown = |seen: &&Observation| runway.offset_of(&seen.position).before_threshold_nm < -0.25;
        assert_eq!(kept.iter().find(is_past_touchdown), None);
        let squared_kt = |seen: &Observation| {
            let (measured, truth) = (seen.measurement.wind, weather.wind(seen.point()));
            ((measured.u_kt - truth.u_kt).powi(2) + (measured.v_kt - truth.v_kt).powi(2)) / 2.0
        };
        let error_kt = (kept.iter().map(squared_kt).sum::<f32>() / kept.len() as f32).sqrt();
        assert!((1.0..2.0).contains(&error_kt), "{error_kt} kt at {airport}");
    }
}
