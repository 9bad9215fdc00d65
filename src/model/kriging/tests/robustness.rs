//! Wrong reports lose their say, and real weather keeps its own.

use rand::SeedableRng;
use rand_distr::{Distribution, Normal};
use rand_pcg::Pcg64Mcg;

use super::*;
use crate::types::ModelKind;

/// One report from each of 36 aircraft, 45 km apart around 50° N, 5° E.
fn sparse(wind: impl Fn(&Position) -> Wind) -> Vec<Observation> {
    let place = |n: u32| at(i64::from(n % 7), 49.0 + f64::from(n / 6) * 0.4, 3.5 + f64::from(n % 6) * 0.6);
    (0..36).map(|n| measured(n, place(n), wind(&place(n).position), None)).collect()
}

#[test]
fn one_reversed_report_in_sparse_traffic_hardly_moves_the_forecast_at_its_own_place() {
    for speed_kt in [25.0, 60.0, 120.0] {
        let (point, sound) = (at(10, 50.0, 5.0), sparse(|_| west(speed_kt)));
        let spoiled = sound.iter().copied().chain([measured(99, at(9, 50.0, 5.0), west(-speed_kt), None)]);
        let [with, without] = [Held::uncalibrated(spoiled), Held::uncalibrated(sound)].map(|held| held.estimate(point));
        assert!(apart_kt(with.wind, without.wind) < 1.5, "{with:?} for {without:?}");
    }
}

#[test]
fn a_front_survives() {
    let front = |place: &Position| if place.longitude() < 5.0 { west(60.0) } else { Wind { u_kt: 20.0, v_kt: 35.0 } };
    let held = Held::uncalibrated(sparse(front));
    for point in [at(7, 49.8, 4.1), at(7, 49.8, 4.7), at(7, 49.8, 5.3), at(7, 49.8, 5.9)] {
        // The wind changes by 53 kt between the middle two.
        assert!(apart_kt(held.estimate(point).wind, front(&point.position)) < 13.0, "{:?}", held.estimate(point));
    }
}

#[test]
fn a_shear_layer_survives() {
    let profile = |altitude_ft: f64| west(if altitude_ft < 9_000.0 { 15.0 } else { 55.0 });
    let climb = |n: u32| {
        let (aircraft, altitude_ft) = (n / 16, 1_000.0 * f64::from(n % 16 + 1));
        let point = at_height(altitude_ft, i64::from(aircraft * 3 + n % 16 / 2), 50.0, 5.0 + f64::from(n % 16) * 0.05);
        measured(aircraft, point, profile(altitude_ft), None)
    };
    let held = Held::uncalibrated((0..64).map(climb));
    for altitude_ft in [6_000.0, 7_000.0, 10_000.0, 11_000.0] {
        let estimate = held.estimate(at_height(altitude_ft, 17, 50.0, 5.4));
        assert!(apart_kt(estimate.wind, profile(altitude_ft)) < 5.0, "{altitude_ft}: {estimate:?}");
    }
}

#[test]
fn most_of_a_shear_of_30_kt_in_400_ft_is_kept_and_the_rest_is_within_two_sigma() {
    const FT_PER_SECOND: f64 = 33.0;
    let (mut random, noise) = (Pcg64Mcg::seed_from_u64(1), Normal::new(0.0, 1.5).unwrap());
    let climbing = AirVector { heading_deg: 90.0, true_airspeed_kt: 250.0 };
    // At the middle of a layer of stretches, at its edge, and in between.
    for (middle_ft, interval_s, air) in [(5_000.0, 4, None), (8_125.0, 4, Some(climbing)), (15_060.0, 8, None)] {
        let truth_kt =
            |altitude_ft: f64| 15.0 + 30.0 * ((altitude_ft - middle_ft) / 400.0 + 0.5).clamp(0.0, 1.0) as f32;
        let on_path = |altitude_ft: f64| Position::new(50.0, 5.0 + altitude_ft * 5e-5, altitude_ft).unwrap();
        let mut climbs = Vec::new();
        for (aircraft, second) in (0..45).flat_map(|n| (0..600).step_by(interval_s).map(move |second| (n, second))) {
            let altitude_ft = 1_000.0 + f64::from(aircraft * 7) + f64::from(second) * FT_PER_SECOND;
            let time = at(2 * i64::from(aircraft), 0.0, 0.0).time.plus_ms(i64::from(second) * 1_000);
            let wind =
                Wind { u_kt: truth_kt(altitude_ft) + noise.sample(&mut random), v_kt: noise.sample(&mut random) };
            climbs.push(measured(aircraft, Point { time, position: on_path(altitude_ft) }, wind, air));
        }
        let held = Held::uncalibrated(climbs);
        let estimate = |altitude_ft| held.estimate(Point { position: on_path(altitude_ft), ..at(105, 0.0, 0.0) });
        let kept_kt = estimate(middle_ft + 200.0).wind.u_kt - estimate(middle_ft - 200.0).wind.u_kt;
        println!("at {middle_ft} ft, {kept_kt:.1} kt are kept");
        assert!(kept_kt >= 18.0);
        for altitude_ft in (-20..=20).map(|step| middle_ft + 50.0 * f64::from(step)) {
            let estimate = estimate(altitude_ft);
            assert!((estimate.wind.u_kt - truth_kt(altitude_ft)).abs() < 2.0 * estimate.sigma_kt, "{estimate:?}");
        }
    }
}

#[test]
fn aircraft_that_are_set_aside_do_not_crowd_out_the_sound_ones() {
    let scenario = Scenario::one_radar(3);
    let mut observations = scenario.observations(HOUR_MS);
    let spot = Position::new(41.3, 2.1, 20_000.0).unwrap();
    let point = Point { time: scenario.start.plus_ms(HOUR_MS), position: spot };
    let sound = Held::calibrated(&observations);

    // Ten of them, on one spot every second, each with a false wind of its own.
    for (second, number) in (1_200..3_600).flat_map(|second| (0..10_u32).map(move |number| (second, number))) {
        let here = Point { time: scenario.start.plus_ms(second * 1_000), position: spot };
        let air = AirVector { heading_deg: 36.0 * number as f32, true_airspeed_kt: 300.0 };
        let wind = Wind::from_speed_and_direction(190.0, air.heading_deg);
        let source = observations[0].measurement.source;
        let spoofed = measured(0xF0_0000 + number, here, wind, Some(air));
        observations.push(Observation { measurement: Measurement { source, ..spoofed.measurement }, ..spoofed });
    }
    observations.sort_by_key(|observation| observation.time);
    let spoofed = Held::calibrated(&observations);
    for kind in [ModelKind::Kriging, ModelKind::Gka, ModelKind::GkaMlp, ModelKind::Knn] {
        let choice = Choice { kind, ..Choice::default() };
        let [with, without] = [&spoofed, &sound].map(|held| held.forecasts([point], choice)[0].estimate.unwrap());
        assert!(apart_kt(with.wind, without.wind) < 3.0, "{kind:?}: {with:?} for {without:?}");
    }
}

#[test]
fn two_aircraft_with_one_address_leave_no_phantom_between_them() {
    let twins =
        |n: i64| [(45.5, 100.0), (54.5, -40.0)].map(|(latitude, kt)| measured(1, at(n, latitude, 5.0), west(kt), None));
    let held = Held::uncalibrated((0..10).flat_map(twins));
    assert_eq!(held.forecast(at(10, 50.0, 5.0)).status, ForecastStatus::LowConfidence);
    for (latitude, kt) in [(45.5, 100.0), (54.5, -40.0)] {
        let estimate = held.estimate(at(10, latitude, 5.0));
        assert!(apart_kt(estimate.wind, west(kt)) < 5.0, "{estimate:?}");
    }
}
