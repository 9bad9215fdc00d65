use rand::{RngExt, SeedableRng};

use super::*;
use crate::products::testing::{forecast, morning};
use crate::types::{ForecastStatus, Position};

const NM_PER_DEGREE: f64 = 60.040_54;
const CRUISE: Option<Airspeed> = Some(Airspeed::TrueKt(450.0));

fn waypoints(places: &[(f64, f64)]) -> Vec<Waypoint> {
    let position = |&(latitude, longitude)| Position::new(latitude, longitude, 35_000.0).unwrap();
    places.iter().map(|place| Waypoint { position: position(place), airspeed: None, hold: None }).collect()
}

fn fly(route: &[Waypoint], speed: Option<Airspeed>, wind: impl Fn(&Point) -> Forecast) -> Result<Flight, InvalidField> {
    fly_planned(&Route::new(route, speed, false)?, wind)
}

fn fly_planned(route: &Route, wind: impl Fn(&Point) -> Forecast) -> Result<Flight, InvalidField> {
    super::fly([(route, morning())], |points| Ok(points.iter().map(&wind).collect()))?.remove(0)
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
    let gap = |point: &Point| (3.0..5.99).contains(&(point.position.longitude() - 1e-4));
    let flight = fly(&route, CRUISE, |point| if gap(point) { Forecast::NO_DATA } else { forecast(50.0, 0.0, None) });
    let Flight { passages, legs, .. } = flight.unwrap();
    let (ok, no_data) = (ForecastStatus::Ok, ForecastStatus::NoData);
    assert_eq!(legs.iter().map(|leg| leg.status).collect::<Vec<_>>(), [ok, no_data, no_data, ok]);
    assert_eq!(passages.iter().map(|over| over.time_status).collect::<Vec<_>>(), [ok, ok, no_data, no_data, no_data]);
    assert_close(legs[1].no_data_nm, NM_PER_DEGREE, 0.05);
    assert_close(legs[1].motion.unwrap().headwind_kt, -50.0, 1e-6);
    assert_close(legs[2].no_data_nm, 2.0 * NM_PER_DEGREE, 0.03);
    assert_eq!(passages[2].motion, None);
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
    assert_eq!(Airspeed::new(None, None, Some(f64::NAN)).unwrap_err().field, "mach");
    assert_eq!(Airspeed::new(Some(450.0), Some(280.0), None).unwrap_err().field, "calibrated_airspeed_kt");
    assert_eq!(field(&east, Some(Airspeed::TrueKt(100.0))), "true_airspeed_kt");
    assert_eq!(field(&waypoints(&[(0.0, 0.0), (1.0, 0.0)]), Some(Airspeed::TrueKt(100.0))), "true_airspeed_kt");
    east[1].airspeed = Some(Airspeed::Mach(0.1));
    assert_eq!(field(&east, CRUISE), "waypoints[1].mach");
}

#[test]
fn the_work_is_bounded_and_can_be_stopped() {
    let zigzag = |index: usize| Position::new(0.0, index as f64 * 0.5, (index % 2) as f64 * 1e5).unwrap();
    let route: Vec<_> =
        (0..MAX_WAYPOINTS).map(|index| Waypoint { position: zigzag(index), airspeed: None, hold: None }).collect();
    let route = Route::new(&route, CRUISE, false).unwrap();
    let asked = std::cell::Cell::new(0);
    let flickering = |_: &Point| {
        asked.set(asked.get() + 1);
        forecast(f64::from(asked.get() % 7) * 30.0, 0.0, None)
    };
    fly_planned(&route, flickering).unwrap();
    assert!(route.station_count() <= 1_600 && asked.get() <= 16 * 1_600, "{asked:?}");
    assert_eq!(super::fly([(&route, morning())], |_| Err("stop")), Err("stop"));
}

/// Along the equator, eastward.
fn slope(from_ft: f64, to_ft: f64, length_nm: f64) -> [Waypoint; 2] {
    let at = |nm: f64, feet| Waypoint {
        position: Position::new(0.0, nm / NM_PER_DEGREE, feet).unwrap(),
        airspeed: None,
        hold: None,
    };
    [at(0.0, from_ft), at(length_nm, to_ft)]
}

/// True airspeed from the textbook's formula in SI units. It shares nothing with the code under test.
fn textbook_true_kt(mach: f64, cas_kt: f64, feet: f64, warmer_k: f64) -> f64 {
    let metres = feet * 0.3048;
    let standard_k = 288.15 - 0.0065 * metres.min(11_000.0);
    let pascals = 101_325.0 * (standard_k / 288.15).powf(5.255_88) * (-(metres - 11_000.0).max(0.0) / 6_341.62).exp();
    let density = pascals / (287.053 * (standard_k + warmer_k));
    let impact = 101_325.0 * ((1.0 + 1.225 * (cas_kt * 0.514_444).powi(2) / (7.0 * 101_325.0)).powf(3.5) - 1.0);
    let by_cas = (7.0 * pascals / density * ((1.0 + impact / pascals).powf(2.0 / 7.0) - 1.0)).sqrt();
    by_cas.min(mach * (1.4 * pascals / density).sqrt()) / 0.514_444
}

#[test]
fn climbs_and_descents_match_an_integration_in_time() {
    // Each gives u, v and the excess over the standard temperature, by height and by hours since departure.
    let calm = |_: f64, _: f64| [0.0; 3];
    let shear = |feet: f64, _: f64| [-feet / 300.0, 40.0 - feet / 1_000.0, 12.0];
    let jet = |feet: f64, hours: f64| {
        let core = 150.0 * (-((feet - 30_500.0) / 4_000.0).powi(2)).exp();
        let low_level_jet = (40.0 - (feet - 5_300.0).abs() / 60.0).max(0.0);
        [-core - low_level_jet + 20.0 * hours, 0.3 * core, feet / 2_000.0 - 10.0]
    };
    let speeds = [
        (Airspeed::Mach(0.78), 0.78, 5_000.0),
        (Airspeed::CalibratedKt(250.0), 9.0, 250.0),
        (Airspeed::Schedule { mach: 0.78, calibrated_kt: 280.0 }, 0.78, 280.0),
    ];
    let mut worst = 0.0_f64;
    for weather in [&calm as &dyn Fn(f64, f64) -> [f64; 3], &shear, &jet] {
        let forecast_at = |point: &Point| {
            let feet = point.position.altitude_ft();
            let [u, v, warmer_k] = weather(feet, point.time.ms_since(morning()) as f64 / 3.6e6);
            forecast(u, v, Some((288.15 - 0.001_981_2 * feet.min(36_089.0) + warmer_k) as f32))
        };
        for (airspeed, mach, cas_kt) in speeds {
            for (from_ft, to_ft, length_nm) in [(39e3, 3e3, 120.0), (29e3, 3e3, 53.0), (2e3, 37e3, 150.0)] {
                for is_limited in [false, true] {
                    let (mut nm, mut hours) = (0.0, 0.0);
                    while nm < length_nm {
                        let feet = from_ft + (to_ft - from_ft) * nm / length_nm;
                        let [u, v, warmer_k] = weather(feet, hours);
                        let cas_kt = if is_limited && feet < 10_000.0 { 250.0 } else { cas_kt };
                        nm += 1e-5 * ((textbook_true_kt(mach, cas_kt, feet, warmer_k).powi(2) - v * v).sqrt() + u);
                        hours += 1e-5;
                    }
                    let route = Route::new(&slope(from_ft, to_ft, length_nm), Some(airspeed), is_limited).unwrap();
                    let elapsed_s = fly_planned(&route, forecast_at).unwrap().passages[1].elapsed_s;
                    worst = worst.max((elapsed_s / (3_600.0 * hours) - 1.0).abs());
                }
            }
        }
    }
    println!("the worst differs by {:.3} %", 100.0 * worst);
    assert!(worst < 0.002, "{worst}");
}

#[test]
fn a_schedule_holds_its_mach_number_high_up_and_its_calibrated_airspeed_lower_down() {
    let schedule = Some(Airspeed::Schedule { mach: 0.78, calibrated_kt: 280.0 });
    let flown = |is_limited| {
        let route = Route::new(&slope(37_000.0, 3_000.0, 110.0), schedule, is_limited).unwrap();
        fly_planned(&route, |_| forecast(0.0, 0.0, None)).unwrap()
    };
    assert_close(flown(false).passages[0].mach, 0.78, 1e-9);
    assert_close(flown(false).passages[1].calibrated_airspeed_kt, 280.0, 1e-9);
    assert_close(flown(true).passages[1].calibrated_airspeed_kt, 250.0, 1e-9);
    assert_eq!(flown(true).warnings, [""; 0]);
}

#[test]
fn speeds_that_no_airliner_flies_or_that_are_never_flown_are_warned_of() {
    let warnings = |route: &[Waypoint], speed| fly(route, Some(speed), |_| forecast(0.0, 0.0, None)).unwrap().warnings;
    let mut descent = slope(39_000.0, 3_000.0, 120.0);
    for (speed, expected) in [
        (Airspeed::Mach(0.78), "waypoints[1]: 492 kt calibrated and Mach 0.78 at 3000 ft"),
        (Airspeed::CalibratedKt(330.0), "waypoints[0]: 330 kt calibrated and Mach 1.03 at 39000 ft"),
        (Airspeed::TrueKt(130.0), "waypoints[0]: 66 kt calibrated"),
    ] {
        let warnings = warnings(&descent, speed);
        assert!(matches!(&warnings[..], [only] if only.contains(expected)), "{warnings:?}");
    }
    descent[0].airspeed = Some(Airspeed::CalibratedKt(250.0));
    descent[1].airspeed = Some(Airspeed::CalibratedKt(180.0));
    let unused = warnings(&descent, Airspeed::Mach(0.78));
    assert!(unused[0].starts_with("the route's speed is not") && unused[1].starts_with("the last waypoint's speed"));
}

#[test]
fn routes_that_are_flown_together_come_out_as_they_do_alone() {
    let wind = |point: &Point| forecast(-point.position.altitude_ft() / 300.0, 20.0, Some(240.0));
    let route =
        |knots, length_nm| Route::new(&slope(35e3, 5e3, length_nm), Some(Airspeed::TrueKt(knots)), false).unwrap();
    let routes = [route(400.0, 90.0), route(60.0, 90.0), route(300.0, 600.0)];
    let all = routes.iter().map(|route| (route, morning()));
    let together = super::fly(all, |points| Ok::<_, ()>(points.iter().map(wind).collect())).unwrap();
    assert_eq!(together, Vec::from_iter(routes.iter().map(|route| fly_planned(route, wind))));
    assert_eq!(Vec::from_iter(together.iter().map(Result::is_ok)), [true, false, true]);
}

#[test]
fn a_hold_delays_all_that_follows_and_may_end_at_another_level() {
    // A tailwind that sets in after the time at which the second waypoint is first reached, and only lower down.
    let wind = |point: &Point| {
        let blows = point.time.ms_since(morning()) > 600_000 && point.position.altitude_ft() < 30_000.0;
        forecast(if blows { 50.0 } else { 0.0 }, 0.0, None)
    };
    let mut route = waypoints(&[(0.0, 0.0), (0.0, 1.0), (0.0, 2.0)]);
    route[1].hold = Hold::new(route[1].position, 240_000, Some(29_000.0)).unwrap();
    route[2].position = Position::new(0.0, 2.0, 29_000.0).unwrap();
    let Flight { passages, legs, warnings, .. } = fly(&route, CRUISE, wind).unwrap();
    let [calm_s, helped_s] = [450.0, 500.0].map(|knots| 3_600.0 * NM_PER_DEGREE / knots);
    assert_close(passages[1].elapsed_s, calm_s, 1e-6);
    assert_eq!(passages[1].hold.unwrap().point.time.ms_since(passages[1].point.time), 240_000);
    assert_close(legs[1].duration_s, helped_s, 1e-6);
    assert_close(passages[2].elapsed_s, calm_s + 240.0 + helped_s, 1e-6);
    assert_eq!((passages.len(), warnings.len()), (3, 0));

    let field = |duration_ms, exit_ft| Hold::new(route[0].position, duration_ms, exit_ft).unwrap_err().field;
    assert_eq!([field(-1, None), field(i64::MAX, None)], ["hold_ms"; 2]);
    assert_eq!([field(0, Some(9e3)), field(1, Some(f64::NAN))], ["hold_exit_altitude_ft"; 2]);
}

#[test]
fn a_change_of_level_with_no_time_for_it_is_warned_of() {
    let warnings = |route: &[Waypoint]| fly(route, CRUISE, |_| forecast(0.0, 0.0, None)).unwrap().warnings.join("\n");
    let [start, fix] = slope(35_000.0, 35_000.0, 30.0);
    let lower = slope(0.0, 29_000.0, 30.0)[1];
    let holding =
        |over: Waypoint, ms, exit_ft| Waypoint { hold: Hold::new(over.position, ms, exit_ft).unwrap(), ..over };
    assert!(warnings(&[start, fix, lower]).contains("6000 ft down in 0 s on the way to waypoints[2]"));
    assert!(warnings(&slope(25_000.0, 35_000.0, 5.0)).contains("10000 ft up in 40 s"));
    assert!(warnings(&[start, holding(fix, 30_000, Some(29e3))]).contains("in 30 s in the hold at waypoints[1]"));
    assert_eq!(warnings(&[start, holding(fix, 240_000, None), lower]), "");
    assert_eq!(warnings(&[start, fix, holding(lower, 240_000, None)]), "");
}
