use super::*;
use crate::airports::{Airport, Airports};
use crate::model::traffic_qnh::{estimate, from_store};
use crate::products::testing::{forecast, morning};
use crate::store::Snapshot;
use crate::types::time::{HOUR_MS, SECOND_MS};
use crate::types::{AircraftId, Measurement, Observation, Wind};

fn airport(code: &str) -> Airport {
    Airports::built_in().find(code).unwrap().clone()
}

fn qnh(hpa: f64) -> Qnh {
    Qnh::from_hpa(hpa).unwrap()
}

fn constant(calibrated_kt: f64) -> SpeedProfile {
    SpeedProfile::new(vec![Gate { distance_nm: 0.0, calibrated_kt }]).unwrap()
}

/// To Schiphol's 18R, in a headwind that depends on the height above the threshold.
fn flown(hpa: f64, speeds: &SpeedProfile, headwind_kt: impl Fn(f64) -> Option<f64>) -> Result<Approach, InvalidField> {
    let runway = airport("EHAM").runway("18R").unwrap().clone();
    let ground_ft = qnh(hpa).pressure_altitude_ft(runway.elevation_ft());
    let at = |point: &Point| {
        assert_eq!(point.time, morning());
        let Some(knots) = headwind_kt(point.position.altitude_ft() - ground_ft) else { return Forecast::NO_DATA };
        let wind = Wind::from_speed_and_direction(knots as f32, runway.course_deg as f32);
        forecast(wind.u_kt.into(), wind.v_kt.into(), None)
    };
    let path = GlidePath::new(None, None)?;
    Approach::fly(&runway, qnh(hpa), path, speeds, morning(), |points| Ok(points.iter().map(at).collect()))
}

#[test]
fn each_half_mile_has_the_wind_of_its_height_under_any_qnh() {
    for (hpa, threshold_ft) in [(975.0, 1_098.0), (1_040.0, -686.0)] {
        let stations = flown(hpa, &constant(150.0), |feet| Some(10.0 + feet / 200.0)).unwrap().stations;
        let [top, .., end] = &stations[..] else { unreachable!() };
        assert_eq!((stations.len(), top.distance_nm, top.height_ft.round()), (25, 12.0, 3_871.0));
        assert_eq!((end.distance_nm, end.time_to_threshold_s, end.time_sigma_s), (0.0, 0.0, 0.0));
        assert!((end.position.altitude_ft() - threshold_ft).abs() < 1.0, "{end:?}");
        for Station { motion, height_ft, .. } in &stations {
            let Motion { headwind_kt, crosswind_kt, .. } = motion.unwrap();
            assert!((headwind_kt - 10.0 - height_ft / 200.0).abs() < 0.01 && crosswind_kt.abs() < 0.05);
        }
        assert!(stations.is_sorted_by(|far, near| far.time_sigma_s > near.time_sigma_s));
    }
}

#[test]
fn times_and_the_distance_of_a_gap_match_an_integration_in_time() {
    let headwind_kt = |feet: f64| 15.0 + feet / 150.0;
    let approach = flown(1_013.25, &SpeedProfile::new(Vec::new()).unwrap(), |feet| Some(headwind_kt(feet))).unwrap();
    // Backward from the threshold. This slow, the true airspeed goes as the inverse root of the density.
    let (mut nm, mut seconds, mut nm_at_90_s) = (0.0_f64, 0.0, 0.0);
    while nm < 12.0 {
        let feet = 50.0 + 318.4 * nm;
        let calibrated_kt = 140.0 + 10.0 * (nm - 2.0).clamp(0.0, 2.0) + 10.0 * (nm - 6.0).clamp(0.0, 2.0);
        let true_kt = calibrated_kt * (1.0 - 6.875_6e-6 * (feet - 13.0)).powf(-4.255_9 / 2.0);
        nm += 0.01 * (true_kt - headwind_kt(feet)) / 3_600.0;
        seconds += 0.01;
        nm_at_90_s = if seconds <= 90.0 { nm } else { nm_at_90_s };
    }
    assert!((approach.stations[0].time_to_threshold_s - seconds).abs() < 0.4, "{seconds}");
    let spacing = approach.spacing(90.0).unwrap();
    assert!((spacing.distance_nm - nm_at_90_s).abs() < 0.005, "{spacing:?} {nm_at_90_s}");
    // An error of 5 kt for 90 s is 0.125 NM.
    assert!((0.11..0.16).contains(&spacing.sigma_nm), "{spacing:?}");
    assert!(approach.spacing(600.0).is_none());
}

#[test]
fn a_strong_shear_is_named_once_and_an_ordinary_boundary_layer_is_not() {
    let shears = |wind: fn(f64) -> f64| flown(1_000.0, &constant(150.0), |feet| Some(wind(feet))).unwrap().shears();
    assert_eq!(shears(|feet| 13.0 * (feet / 0.1).ln() / 500_f64.ln()), []);
    let found = shears(|feet| 10.0 + 22.0 * ((feet - 700.0) / 300.0).clamp(0.0, 1.0));
    let expected = "strong wind shear from 3 to 2 NM: the headwind drops by 22 kt";
    assert!(matches!(&found[..], [only] if only.to_string().starts_with(expected)), "{found:?}");
}

#[test]
fn a_part_without_data_flags_every_time_that_includes_it() {
    let approach =
        flown(1_000.0, &constant(150.0), |feet| (!(1_500.0..2_000.0).contains(&feet)).then_some(9.0)).unwrap();
    let at = |nm: f64| *approach.stations.iter().find(|station| station.distance_nm == nm).unwrap();
    let (ok, no_data) = (ForecastStatus::Ok, ForecastStatus::NoData);
    let statuses = [8.0, 5.0, 4.0].map(|nm| (at(nm).forecast.status, at(nm).time_status));
    assert_eq!(statuses, [(ok, no_data), (no_data, no_data), (ok, ok)]);
}

#[test]
fn errors_name_the_field() {
    let gate = |distance_nm, calibrated_kt| Gate { distance_nm, calibrated_kt };
    assert_eq!(
        SpeedProfile::new(vec![gate(4.0, 160.0), gate(f64::NAN, 9.0)]).unwrap_err().field,
        "speeds[1].distance_nm"
    );
    assert_eq!(SpeedProfile::new(vec![gate(4.0, 160.0), gate(4.0, 140.0)]).unwrap_err().field, "speeds");
    assert_eq!(GlidePath::new(Some(30.0), None).unwrap_err().field, "glide_path_deg");
    assert_eq!(flown(1_000.0, &constant(40.0), |_| Some(60.0)).unwrap_err().field, "speeds");
    for (length_nm, expected) in [(1.2, &[1.2, 1.0, 0.5, 0.0][..]), (0.500_001, &[0.500_001, 0.0])] {
        assert_eq!(GlidePath::new(None, Some(length_nm)).unwrap().distances_nm(), expected);
    }
}

/// Mode S gives altitudes in steps of 25 ft.
const HALF_A_STEP_HPA: f64 = 0.46;

/// An arrival two minutes after the one with the number before it.
fn arrival(runway: &Runway, hpa: f64, angle_deg: f64, number: u32) -> Vec<Observation> {
    let path = GlidePath::new(Some(angle_deg), None).unwrap();
    let report = |step: u32| {
        let distance_nm = 8.0 - 0.4 * f64::from(step) - 0.03 * f64::from(number);
        let altitude_ft = qnh(hpa).pressure_altitude_ft(runway.elevation_ft() + path.height_ft(distance_nm));
        Observation {
            time: morning().plus_ms(i64::from(120 * number + 10 * step) * SECOND_MS),
            aircraft: AircraftId::from_address(number),
            position: runway.on_centre_line(distance_nm, (altitude_ft / 25.0).round() * 25.0).unwrap(),
            measurement: Measurement::default(),
        }
    };
    (0..20).map(report).collect()
}

#[test]
fn arrivals_give_the_qnh_at_any_elevation_and_angle() {
    for (code, name, hpa, angle_deg) in
        [("EHAM", "18R", 1_040.0, 3.0), ("KDEN", "16L", 975.0, 3.0), ("EGLC", "27", 1_002.0, 5.5)]
    {
        let airport = airport(code);
        let arrivals = (0..12).flat_map(|number| arrival(airport.runway(name).unwrap(), hpa, angle_deg, number));
        let snapshot = Snapshot::of(arrivals);
        let found = from_store(&snapshot, &airport, morning()..=morning().plus_ms(HOUR_MS)).unwrap();
        assert!((found.qnh.hpa() - hpa).abs() < HALF_A_STEP_HPA && found.arrival_count == 7, "{code}: {found:?}");
        assert_eq!(from_store(&snapshot, &airport, morning()..=morning().plus_ms(200 * SECOND_MS)), None);
    }
}

#[test]
fn no_wrong_report_or_wrong_altimeter_moves_the_qnh_and_departures_give_none() {
    let airport = airport("EHAM");
    let arrivals = |hpas: [f64; 3]| {
        let runway = airport.runway("18R").unwrap();
        Vec::from_iter((0..).zip(hpas).flat_map(|(number, hpa)| arrival(runway, hpa, 3.0, number)))
    };
    let hpa =
        |observations: Vec<Observation>| estimate(&airport, observations.into_iter()).map(|found| found.qnh.hpa());
    for wrong in 0..60 {
        let mut observations = arrivals([1_020.0; 3]);
        observations[wrong].position.altitude_ft += 1_500.0;
        assert!((hpa(observations).unwrap() - 1_020.0).abs() < HALF_A_STEP_HPA);
    }
    assert!((hpa(arrivals([1_020.0, 990.0, 1_020.0])).unwrap() - 1_020.0).abs() < HALF_A_STEP_HPA);
    assert_eq!(hpa(arrivals([1_020.0, 990.0, 1_005.0])), None);

    let reversed = |each: Observation| Observation { time: morning().plus_ms(morning().ms_since(each.time)), ..each };
    assert_eq!(hpa(arrivals([1_020.0; 3]).into_iter().map(reversed).collect()), None);
}
