//! Kriging on small made-up skies. Its accuracy on simulated and real traffic is tested in `lab::tests`.

mod blend;
mod robustness;

use crate::lab::simulate::Scenario;
use crate::model::Choice;
use crate::model::testing::Held;
use crate::search::test_cases::hard_cases;
use crate::store::Snapshot;
use crate::store::means::Means;
use crate::store::testing::observation;
use crate::types::time::{HOUR_MS, MINUTE_MS};
use crate::types::{AirVector, ForecastStatus, Measurement, NoDataReason, Observation, Point, Position, Wind};

fn at(minutes: i64, latitude: f64, longitude: f64) -> Point {
    at_height(35_000.0, minutes, latitude, longitude)
}

fn at_height(altitude_ft: f64, minutes: i64, latitude: f64, longitude: f64) -> Point {
    let position = Position::new(latitude, longitude, altitude_ft).unwrap();
    Point { time: observation(0, minutes * MINUTE_MS).time, position }
}

fn measured(aircraft: u32, point: Point, wind: Wind, air: Option<AirVector>) -> Observation {
    let measurement = Measurement::new(wind, Default::default(), air, Some(225.0));
    Observation { time: point.time, position: point.position, measurement, ..observation(aircraft, 0) }
}

fn west(u_kt: f32) -> Wind {
    Wind { u_kt, v_kt: 0.0 }
}

fn apart_kt(a: Wind, b: Wind) -> f32 {
    (a.u_kt - b.u_kt).hypot(a.v_kt - b.v_kt)
}

/// Twenty aircraft near 50.3° N, 5° E, for ten minutes.
fn uniform(wind: Wind) -> Vec<Observation> {
    let place = |n: u32| at(i64::from(n / 20), 50.0 + f64::from(n % 20) * 0.03, 5.0);
    (0..200).map(|n| measured(n % 20, place(n), wind, None)).collect()
}

#[test]
fn a_uniform_wind_is_kept_nearby_and_doubt_grows_with_time_and_distance() {
    let wind = Wind { u_kt: 61.5, v_kt: -20.25 };
    let held = Held::uncalibrated(uniform(wind));
    let in_time = [10, 40, 100, 350].map(|minutes| at(minutes, 50.3, 5.0));
    let in_space = [50.3, 51.5, 53.0, 58.0].map(|latitude| at(10, latitude, 5.0));
    for points in [in_time, in_space] {
        let estimates = points.map(|point| held.estimate(point));
        assert!(apart_kt(estimates[0].wind, wind) < 0.5 && apart_kt(estimates[1].wind, wind) < 3.0, "{estimates:?}");
        assert!(estimates.iter().all(|each| (each.temperature_k.unwrap() - 225.0).abs() < 0.01));
        assert!(estimates.windows(2).all(|pair| pair[0].sigma_kt < pair[1].sigma_kt), "{estimates:?}");
        let statuses = [points[0], points[3]].map(|point| held.forecast(point).status);
        assert_eq!(statuses, [ForecastStatus::Ok, ForecastStatus::LowConfidence]);
    }
    let far_km = held.estimate(in_space[3]).data_distance_km.unwrap();
    assert!((far_km - (58.0 - 50.57) * 111.2).abs() < 5.0, "{far_km}");
}

#[test]
fn no_data_gives_its_reason() {
    let held = Held::uncalibrated(uniform(west(50.0)));
    for (point, reason) in [
        (at(-5, 50.3, 5.0), NoDataReason::TooEarly),
        (at(600, 50.3, 5.0), NoDataReason::TooLate),
        (at(10, 61.0, 5.0), NoDataReason::TooFar),
        (at(10, 5.0, 50.3), NoDataReason::TooFar),
        (at(10, -50.0, -175.0), NoDataReason::TooFar),
    ] {
        let forecast = held.forecast(point);
        assert_eq!((forecast.status, forecast.no_data_reason), (ForecastStatus::NoData, Some(reason)), "{point:?}");
    }
    assert_eq!(Held::default().forecast(at(0, 50.0, 5.0)).no_data_reason, Some(NoDataReason::Empty));
}

#[test]
fn a_jet_stream_is_not_copied_to_the_ground() {
    let estimate = Held::uncalibrated(uniform(west(100.0))).estimate(at_height(2_000.0, 10, 50.3, 5.0));
    assert!(estimate.wind.speed_kt() < 30.0 && estimate.sigma_kt > 10.0, "{estimate:?}");
}

#[test]
fn two_crossing_aircraft_reveal_the_wind_behind_their_heading_errors() {
    // In a calm, both headings are 2° off, which gives each 16 kt of false crosswind.
    let flights = [(0.0, Wind { u_kt: -15.7, v_kt: 0.0 }), (90.0, Wind { u_kt: 0.0, v_kt: 15.7 })];
    let held = Held::uncalibrated((0..40).map(|n| {
        let (heading_deg, wind) = flights[n as usize % 2];
        let air = AirVector { heading_deg, true_airspeed_kt: 450.0 };
        measured(n % 2, at(n as i64 / 10, 50.0, 5.0 + f64::from(n) * 1e-3), wind, Some(air))
    }));
    let wind = held.estimate(at(5, 50.0, 5.0)).wind;
    assert!(wind.speed_kt() < 3.0, "{wind:?}");
}

#[test]
fn a_flow_across_a_pole_is_not_averaged_away() {
    for pole in [1.0, -1.0] {
        // Toward 0° east, wherever it is measured.
        let flow = |longitude: f64| {
            let (sin, cos) = (longitude.to_radians() as f32).sin_cos();
            Wind { u_kt: -50.0 * sin, v_kt: -50.0 * cos * pole as f32 }
        };
        let around = |n: u32| measured(n, at(0, 89.5 * pole, f64::from(n) * 30.0), flow(f64::from(n) * 30.0), None);
        let wind = Held::uncalibrated((0..12).map(around)).estimate(at(5, 89.9 * pole, 77.0)).wind;
        assert!(apart_kt(wind, flow(77.0)) < 1.0, "{wind:?}");
    }
}

#[test]
fn the_layout_of_the_store_changes_no_bit() {
    let observations = Scenario::one_radar(1).observations(HOUR_MS);
    let points = || observations.iter().skip(15_000).step_by(200).map(Observation::point);
    let [usual, fine] = [32, 5].map(|segment_points| {
        let means = Means::of(&Snapshot::with_segment_points(observations.iter().copied(), segment_points));
        Held { means, ..Held::default() }.forecasts(points(), Choice { lead_ms: 10 * MINUTE_MS, ..Choice::default() })
    });
    assert_eq!(usual, fine);
}

#[test]
fn the_field_has_no_steps_ahead_of_the_data_or_among_them() {
    for scenario in [Scenario::one_radar(2), Scenario { airborne: 60, ..Scenario::sparse_europe(2) }] {
        let held = Held::calibrated(&scenario.observations(HOUR_MS));
        let place = Position::new(scenario.center.latitude() - 0.3, scenario.center.longitude() - 0.3, 3_000.0);
        for (minutes, lead_minutes) in [(90, 0), (52, 0), (70, 30)] {
            let start = Point { time: scenario.start.plus_ms(minutes * MINUTE_MS), position: place.clone().unwrap() };
            let step = held.largest_step(start, 600, Choice { lead_ms: lead_minutes * MINUTE_MS, ..Choice::default() });
            assert!(step.kt < 0.5, "{step:?}");
        }
    }
}

#[test]
fn awkward_contexts_give_a_sane_wind_or_none() {
    let mut answered = 0;
    for case in hard_cases() {
        let held = Held { means: Means::of(&case.snapshot), ..Held::default() };
        for query in case.queries {
            let choice = Choice { neighbors: Some(query.k), scales: Some(query.scales), ..Choice::default() };
            if let Some(estimate) = held.forecasts([query.point], choice)[0].estimate {
                assert!(estimate.wind.speed_kt() < 250.0 && estimate.sigma_kt > 0.0, "{}: {estimate:?}", case.name);
                answered += 1;
            }
        }
    }
    assert!(answered > 50);
}
