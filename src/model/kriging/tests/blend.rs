//! Kriging from a weather model.

use super::*;
use crate::background::{Background, Lattice};
use crate::types::ModelKind;
use crate::types::atmosphere::standard_temperature_k;

/// The same wind within 400 km of 50° N, 5° E, for twelve hours. At FL350 it is 221 K.
fn model(wind: Wind) -> Background {
    let center = at(0, 50.0, 5.0);
    let weather = |node: Point| (wind, Some(standard_temperature_k(node.position.altitude_ft()) as f32 + 2.2));
    Background::from_fn(&Lattice::around(&center.position, 400.0, center.time, 12), weather)
}

#[test]
fn with_an_empty_store_the_answer_is_the_weather_model() {
    let (held, point) = (Held::default().with(model(west(70.0))), at(60, 50.5, 6.0));
    let estimate = held.estimate(point);
    assert!(apart_kt(estimate.wind, west(70.0)) < 0.05 && (estimate.temperature_k.unwrap() - 221.0).abs() < 0.05);
    assert_eq!((estimate.background_run, estimate.aircraft_share), (Some(at(0, 0.0, 0.0).time), 0.0));

    let alone = Choice { kind: ModelKind::Background, ..Choice::default() };
    let [inside, outside] = held.forecasts([point, at(60, 20.0, 6.0)], alone)[..] else { unreachable!() };
    assert_eq!((inside.estimate, outside.no_data_reason), (Some(estimate), Some(NoDataReason::NoBackground)));
}

#[test]
fn the_last_step_is_held_for_three_hours_with_a_growing_sigma() {
    let held = Held::default().with(model(west(70.0)));
    let sigmas_kt = [12 * 60, 13 * 60, 14 * 60 + 50].map(|minutes| held.estimate(at(minutes, 50.0, 5.0)).sigma_kt);
    assert!(sigmas_kt[0] < sigmas_kt[1] && 1.5 * sigmas_kt[0] < sigmas_kt[2], "{sigmas_kt:?}");
    assert_eq!(held.forecast(at(15 * 60 + 5, 50.0, 5.0)).status, ForecastStatus::NoData);
}

#[test]
fn aircraft_correct_the_model_nearby_and_it_returns_with_distance_and_lead() {
    let held = Held::uncalibrated(uniform(west(58.0))).with(model(west(50.0)));
    let near = held.estimate(at(10, 50.3, 5.0));
    assert!(apart_kt(near.wind, west(58.0)) < 1.0 && near.aircraft_share > 0.8, "{near:?}");
    assert!((near.temperature_k.unwrap() - 225.0).abs() < 0.7, "{near:?}");
    for point in [at(11 * 60, 50.3, 5.0), at_height(8_000.0, 10, 50.3, 5.0)] {
        let far = held.estimate(point);
        assert!(apart_kt(far.wind, west(50.0)) < 1.0 && far.aircraft_share < 0.05, "{far:?}");
        assert!(far.sigma_kt > near.sigma_kt, "{far:?}");
        let warmth_k = f64::from(far.temperature_k.unwrap()) - standard_temperature_k(point.position.altitude_ft());
        assert!((warmth_k - 2.2).abs() < 0.7, "{far:?}");
    }
}

#[test]
fn the_model_shows_up_a_lone_wild_report() {
    let point = at(10, 50.0, 5.0);
    for speed_kt in [25.0, 60.0, 120.0] {
        let held = Held::uncalibrated([measured(1, point, west(-speed_kt), None)]).with(model(west(speed_kt)));
        assert!(apart_kt(held.estimate(point).wind, west(speed_kt)) < 3.0, "{:?}", held.estimate(point));
    }
}

#[test]
fn it_shows_up_a_lone_wild_aircraft_too_whose_reports_bear_each_other_out() {
    let flight = (0..10).map(|n| measured(1, at(n, 50.0, 4.0 + n as f64 * 0.2), west(-60.0), None));
    let estimate = Held::uncalibrated(flight).with(model(west(60.0))).estimate(at(10, 50.0, 5.0));
    assert!(apart_kt(estimate.wind, west(60.0)) < 3.0, "{estimate:?}");
}

#[test]
fn at_the_edge_of_the_grid_it_fades_to_kriging_alone() {
    let line = |n: u32| measured(n, at(0, 52.0 + f64::from(n) * 0.3, 5.0), west(62.0), None);
    let alone = Held::uncalibrated((0..16).map(line));
    let blended = Held::uncalibrated((0..16).map(line)).with(model(west(50.0)));
    let (inside, outside) = (at(90, 52.0, 5.0), at(90, 57.4, 5.0));
    assert!(apart_kt(blended.estimate(inside).wind, alone.estimate(inside).wind) > 1.0);
    assert_eq!(blended.forecast(outside), alone.forecast(outside));

    let north = (0..6_000).map(|step| at(90, 52.0 + f64::from(step) * 9e-4, 5.0));
    let walk: Vec<_> = blended.forecasts(north, Choice::default()).iter().map(|each| each.estimate.unwrap()).collect();
    assert!(walk.windows(2).all(|pair| apart_kt(pair[0].wind, pair[1].wind) < 0.05));
}
