use rand::{RngExt, SeedableRng};

use super::*;
use crate::products::testing::{forecast, morning};
use crate::types::Position;

const NM_PER_DEGREE: f64 = 60.040_54;
const CRUISE: Option<Airspeed> = Some(Airspeed::TrueKt(450.0));

fn waypoints(places: &[(f64, f64)]) -> Vec<Waypoint> {
    let position = |&(latitude, longitude)| Position::new(latitude, longitude, 35_000.0).unwrap();
    places.iter().map(|place| Waypoint { position: position(place), airspeed: None }).collect()
}

fn fly(route: &[Waypoint], speed: Option<Airspeed>, wind: impl Fn(&Point) -> Forecast) -> Result<Flight, InvalidField> {
    Route::new(route, speed)?.fly(morning(), |points| Ok(points.iter().map(&wind).collect()))
}

fn arrival(places: &[(f64, f64)], wind: impl Fn(&Point) -> Forecast) -> Passage {
    *fly(&waypoints(places), CRUISE, wind).unwrap().passages.last().unwrap()
}

#[track_caller]
fn assert_close(actual: f64, expected: f64, share: f64) {
    assert!((actual - expected).abs() <= share * expected.abs(), "{actual} is not within {share} of {expected}");
}

#[test]
fn a_uniform_wind_gives_the_closed_form() {
    for (places, headwind_kt, crosswind_kt) in [
        ([(0.0, 0.0), (0.0, 10.0)], -100.0, -40.0),
        ([(0.0, 175.0), (0.0, -175.0)], -100.0, -40.0),
        ([(0.0, -175.0), (0.0, 175.0)], 100.0, 40.0),
        ([(45.0, 3.0), (55.0, 3.0)], 40.0, -100.0),
        ([(-80.0, 180.0), (-90.0 + 1e-3, 180.0)], -40.0, 100.0_f64),
    ] {
        let end = arrival(&places, |_| forecast(100.0, -40.0, None));
        let ground_speed_kt = (450.0 * 450.0 - crosswind_kt.powi(2)).sqrt() - headwind_kt;
        assert_close(end.distance_nm, 10.0 * NM_PER_DEGREE, 2e-4);
        assert_close(end.elapsed_s, 3_600.0 * end.distance_nm / ground_speed_kt, 1e-6);
        let motion = end.motion.unwrap();
        assert_close(motion.headwind_kt, headwind_kt, 1e-3);
        assert_close(motion.crosswind_kt, crosswind_kt, 1e-3);
    }
}

/// The reference integrates Clairaut's relation in small steps, and shares no geometry with the code under test.
#[test]
fn a_turning_course_is_followed() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(6);
    for _ in 0..30 {
        let (latitude, longitude) = (random.random_range(-65.0..65.0_f64), random.random_range(-180.0..180.0_f64));
        let (u, v) = (random.random_range(-150.0..150.0), random.random_range(-100.0..100.0));
        let (mut north, mut east) = (latitude.to_radians(), longitude.to_radians());
        let (mut course, mut hours) = (random.random_range(0.0..std::f64::consts::TAU), 0.0);
        let angle = 15.0_f64.to_radians() / 20_000.0;
        for _ in 0..20_000 {
            let (sin, cos) = course.sin_cos();
            let ground_speed_kt = (450.0 * 450.0 - f64::powi(u * cos - v * sin, 2)).sqrt() + u * sin + v * cos;
            hours += angle.to_degrees() * NM_PER_DEGREE / ground_speed_kt;
            course += angle * sin * north.tan();
            east += angle * sin / north.cos();
            north += angle * cos;
        }
        let places = [(latitude, longitude), (north.to_degrees(), east.to_degrees().rem_euclid(360.0))];
        assert_close(arrival(&places, |_| forecast(u, v, None)).elapsed_s, 3_600.0 * hours, 1e-4);
    }
}

#[test]
fn each_place_has_the_wind_of_the_time_the_aircraft_gets_there() {
    // A tailwind that grows by 60 kt each hour: distance = 450 t + 30 t².
    let hours = |point: &Point| point.time.ms_since(morning()) as f64 / 3.6e6;
    let end = arrival(&[(0.0, 0.0), (0.0, 25.0)], |point| forecast(60.0 * hours(point), 0.0, None));
    let expected_h = ((450.0_f64.powi(2) + 120.0 * end.distance_nm).sqrt() - 450.0) / 60.0;
    assert_close(end.elapsed_s, 3_600.0 * expected_h, 1e-4);
    assert_close(end.motion.unwrap().headwind_kt, -60.0 * expected_h, 1e-3);
}

#[test]
fn a_climb_passes_through_the_shear() {
    let mut route = waypoints(&[(0.0, 0.0), (0.0, 1.0)]);
    route[0].position = Position::new(0.0, 0.0, 0.0).unwrap();
    let flight = fly(&route, CRUISE, |point| forecast(point.position.altitude_ft() / 350.0, 0.0, None)).unwrap();
    assert_close(flight.legs[0].duration_s, 3_600.0 * NM_PER_DEGREE / 100.0 * (550.0_f64 / 450.0).ln(), 1e-5);
}

#[test]
fn mach_uses_the_forecast_temperature_or_else_the_standard_one() {
    let route = waypoints(&[(0.0, 0.0), (0.0, 5.0)]);
    let end = |kelvin| fly(&route, Some(Airspeed::Mach(0.8)), |_| forecast(0.0, 0.0, kelvin)).unwrap().passages[1];
    assert_close(end(Some(230.0)).true_airspeed_kt, 0.8 * 38.967_85 * 230.0_f64.sqrt(), 1e-5);
    assert_close(end(None).true_airspeed_kt, 461.1, 1e-3);
    assert!(end(None).time_sigma_s > 1.2 * end(Some(218.8)).time_sigma_s);
}

#[test]
fn a_waypoint_changes_the_speed_and_may_repeat() {
    let mut route = waypoints(&[(0.0, 0.0), (0.0, 0.0), (0.0, 1.0), (0.0, 1.0), (0.0, 2.0), (0.0, 3.0)]);
    route[3].airspeed = Some(Airspeed::TrueKt(225.0));
    let flight = fly(&route, CRUISE, |_| forecast(0.0, 0.0, None)).unwrap();
    let minutes: Vec<_> = flight.legs.iter().map(|leg| (leg.duration_s / 60.0).round()).collect();
    assert_eq!(minutes, [0.0, 8.0, 0.0, 16.0, 16.0]);
    assert!(flight.passages.iter().all(|passage| (passage.course_deg - 90.0).abs() < 1e-6));
}

#[test]
fn a_gap_flags_its_leg_and_every_later_time() {
    let route = waypoints(&[(0.0, 0.0), (0.0, 2.0), (0.0, 4.0), (0.0, 6.0), (0.0, 8.0)]);
    let gap = |point: &Point| (3.0..6.0).contains(&(point.position.longitude() - 1e-4));
    let flight = fly(&route, CRUISE, |point| if gap(point) { Forecast::NO_DATA } else { forecast(50.0, 0.0, None) });
    let Flight { passages, legs } = flight.unwrap();
    let (ok, no_data) = (ForecastStatus::Ok, ForecastStatus::NoData);
    assert_eq!(legs.iter().map(|leg| leg.status).collect::<Vec<_>>(), [ok, no_data, no_data, ok]);
    assert_eq!(passages.iter().map(|over| over.time_status).collect::<Vec<_>>(), [ok, ok, no_data, no_data, no_data]);
    assert_close(legs[1].no_data_nm, NM_PER_DEGREE, 0.05);
    assert_close(legs[1].motion.unwrap().headwind_kt, -50.0, 1e-6);
    assert_eq!((legs[2].motion, passages[2].motion), (None, None));
    assert!(passages[3].time_sigma_s > 10.0 * passages[1].time_sigma_s);
}

#[test]
fn near_errors_add_up_and_far_ones_average_out() {
    let share = |places: &[(f64, f64)]| {
        let end = arrival(places, |_| forecast(0.0, 0.0, None));
        end.time_sigma_s / (end.elapsed_s * 5.0 / 450.0)
    };
    assert_close(share(&[(0.0, 0.0), (0.0, 0.2)]), 1.0, 0.02);
    // For exponential correlation over n correlation lengths the share is √(2 (n − 1 + e⁻ⁿ)) / n.
    let n = f64::hypot(30.0 * 111.195 / 300.0, 30.0 * NM_PER_DEGREE / 450.0 / 2.0);
    assert_close(share(&[(0.0, 0.0), (0.0, 30.0)]), (2.0 * (n - 1.0)).sqrt() / n, 0.01);
    assert!(share(&[(0.0, 0.0), (0.0, 0.5), (0.0, 0.0)]) < 0.3);
}

#[test]
fn errors_name_the_field() {
    let field = |route: &[Waypoint], speed| fly(route, speed, |_| forecast(-120.0, 0.0, None)).unwrap_err().field;
    let mut east = waypoints(&[(0.0, 0.0), (0.0, 1.0), (0.0, 2.0)]);
    assert_eq!(field(&[], CRUISE), "waypoints");
    assert_eq!(field(&east[..1], CRUISE), "waypoints");
    assert_eq!(field(&[east[0]; 2], CRUISE), "waypoints");
    assert_eq!(field(&waypoints(&[(0.0, 0.0), (0.0, 170.0)].repeat(2)), CRUISE), "waypoints");
    assert_eq!(field(&waypoints(&[(0.0, 0.0), (0.0, 180.0)]), CRUISE), "waypoints[1]");
    assert_eq!(field(&east, None), "airspeed");
    assert_eq!(field(&east, Some(Airspeed::Mach(f64::NAN))), "mach");
    assert_eq!(field(&east, Some(Airspeed::TrueKt(100.0))), "true_airspeed_kt");
    assert_eq!(field(&waypoints(&[(0.0, 0.0), (1.0, 0.0)]), Some(Airspeed::TrueKt(100.0))), "true_airspeed_kt");
    east[1].airspeed = Some(Airspeed::Mach(0.1));
    assert_eq!(field(&east, CRUISE), "waypoints[1].mach");
}

#[test]
fn the_work_is_bounded_and_can_be_stopped() {
    let zigzag = |index: usize| Position::new(0.0, index as f64 * 0.5, (index % 2) as f64 * 1e5).unwrap();
    let route: Vec<_> = (0..MAX_WAYPOINTS).map(|index| Waypoint { position: zigzag(index), airspeed: None }).collect();
    let mut batches = Vec::new();
    let stopped = Route::new(&route, CRUISE).unwrap().fly(morning(), |points| {
        batches.push(points.len());
        Err(InvalidField::new("stop", ""))
    });
    assert_eq!(stopped.unwrap_err().field(), "stop");
    assert!(matches!(batches[..], [..=3_000]), "{batches:?}");
}
