use super::grid::{Axis, Grid};
use super::projection::{Earth, Lambert, Projection, direction};
use super::*;
use crate::types::Position;
use crate::types::atmosphere::{pressure_altitude_ft, standard_temperature_k};
use crate::types::time::{HOUR_MS, MINUTE_MS};

pub(super) fn hour(hours: f64) -> Timestamp {
    "2024-03-01T00:00:00Z".parse::<Timestamp>().unwrap().plus_ms((hours * HOUR_MS as f64) as i64)
}

pub(super) fn point(latitude: f64, longitude: f64, altitude_ft: f64, hours: f64) -> Point {
    Point { time: hour(hours), position: Position::new(latitude, longitude, altitude_ft).unwrap() }
}

/// From 40 to 50 N and from 5 W to 10 E, with a step every three hours.
pub(super) fn lattice(run_hour: i32, last_hour: i32) -> Lattice {
    Lattice {
        run: hour(run_hour.into()),
        times: (run_hour..=last_hour).step_by(3).map(|hours| hour(hours.into())).collect(),
        levels_hpa: vec![850, 500, 250],
        south: 40.0,
        north: 50.0,
        west: -5.0,
        east: 10.0,
        step_deg: 1.0,
    }
}

/// Linear in all four coordinates, so that interpolation gives it back.
pub(super) fn sloping(point: Point) -> (Wind, Option<f32>) {
    let (place, hours) = (point.position, point.time.ms_since(hour(0.0)) as f64 / HOUR_MS as f64);
    let u_kt = 2.0 * place.longitude() + place.altitude_ft() / 500.0;
    let v_kt = 3.0 * (place.latitude() - 45.0) - hours;
    let kelvin = standard_temperature_k(place.altitude_ft()) + place.longitude();
    (Wind { u_kt: u_kt as f32, v_kt: v_kt as f32 }, Some(kelvin as f32))
}

pub(super) fn steady(u_kt: f32) -> impl Fn(Point) -> (Wind, Option<f32>) {
    move |_| (Wind { u_kt, v_kt: 0.0 }, Some(250.0))
}

pub(super) fn assert_gives(background: &Background, point: Point, (wind, kelvin): (Wind, Option<f32>)) {
    let guess = background.at(&point).unwrap_or_else(|| panic!("nothing at {point:?}"));
    let error_kt = (guess.wind.u_kt - wind.u_kt).hypot(guess.wind.v_kt - wind.v_kt);
    assert!(error_kt < 0.05, "{guess:?} is not {wind:?}");
    assert!((guess.temperature_k.unwrap() - kelvin.unwrap()).abs() < 0.02, "{guess:?} is not {kelvin:?}");
}

#[test]
fn interpolates_in_place_height_and_time_out_to_the_last_node() {
    let background = Background::from_fn(&lattice(0, 6), sloping);
    let top_ft = pressure_altitude_ft(25_000.0);
    for point in [point(44.3, -0.4, 21_000.0, 4.2), point(40.0, -5.0, top_ft, 0.0), point(50.0, 10.0, 9_000.0, 6.0)] {
        assert_gives(&background, point, sloping(point));
    }
    let inside = background.at(&point(44.3, -0.4, top_ft - 900.0, 4.5)).unwrap();
    assert_eq!((inside.run, inside.lead_hours, inside.held_hours, inside.coverage), (hour(0.0), 4.5, 0.0, 1.0));
    assert!((inside.level_gap_ft - 900.0).abs() < 0.1);
}

#[test]
fn the_outer_steps_are_held_for_three_hours() {
    let background = Background::from_fn(&lattice(0, 6), sloping);
    for (hours, step_hours) in [(-3.0, 0.0), (7.5, 6.0), (9.0, 6.0)] {
        let held = point(45.0, 0.0, 20_000.0, hours);
        assert_gives(&background, held, sloping(Point { time: hour(step_hours), ..held }));
        assert_eq!(f64::from(background.at(&held).unwrap().held_hours), (hours - step_hours).abs());
    }
    assert_eq!(background.at(&point(45.0, 0.0, 20_000.0, 9.1)), None);
    assert_eq!(background.at(&point(45.0, 0.0, 20_000.0, -3.1)), None);
}

#[test]
fn nothing_jumps_on_the_way_out_of_a_run() {
    let with_hole = |point: Point| {
        let is_hole = point.position.chord_km(&Position::new(45.0, 4.0, 0.0).unwrap()) < 120.0;
        steady(if is_hole { f32::NAN } else { 60.0 })(point)
    };
    let newer = Background::from_fn(&lattice(6, 9), with_hole);
    let older = Background::from_fn(&Lattice { north: 54.0, ..lattice(0, 15) }, steady(20.0));
    let paths: [fn(f64) -> Point; 4] = [
        |share| point(45.0 + 10.0 * share, 0.0, 20_000.0, 7.0),
        |share| point(45.0, 11.0 * share, 20_000.0, 7.0),
        |share| point(45.0, 0.0, 20_000.0 + 17_000.0 * share, 7.0),
        |share| point(45.0, 0.0, 20_000.0, 7.0 + 12.0 * share),
    ];
    for background in [newer.clone(), Background::merged([older, newer])] {
        for path in paths {
            let guesses: Vec<_> = (0..=2_000).map(|step| background.at(&path(f64::from(step) / 2e3))).collect();
            assert!(guesses[0].is_some() && guesses[2_000].is_none());
            for pair in guesses.windows(2) {
                let [before, after] = [0, 1].map(|index| pair[index].map_or(0.0, |guess| guess.coverage));
                assert!((before - after).abs() < 0.02, "{pair:?}");
                if let [Some(before), Some(after)] = pair {
                    assert!((before.wind.u_kt - after.wind.u_kt).abs() < 1.0, "{pair:?}");
                }
            }
        }
    }
}

/// 30 kt at 700 hPa and 50 at 500 hPa. Under those, the nonsense that a model may have inside a mountain.
fn over_high_ground(point: Point) -> (Wind, Option<f32>) {
    steady(match point.position.altitude_ft() {
        ..9_000.0 => -80.0,
        ..12_000.0 => 30.0,
        _ => 50.0,
    })(point)
}

#[test]
fn the_wind_rises_from_10_m_to_the_first_level_in_the_air_with_the_logarithm_of_height() {
    let lattice = Lattice { levels_hpa: vec![1_000, 850, 700, 500], ..lattice(0, 3) };
    let background = Background::with_ground(&lattice, over_high_ground, |_| (7_500.0, Wind { u_kt: 10.0, v_kt: 0.0 }));
    let level_ft = pressure_altitude_ft(70_000.0) - 7_500.0;
    // The geometric mean of the two heights is half way.
    let half_way_ft = (33.0 * level_ft).sqrt();
    for (height_ft, u_kt) in [
        (-6_000.0, 10.0),
        (0.0, 10.0),
        (33.0, 10.0),
        (half_way_ft, 20.0),
        (level_ft, 30.0),
        (pressure_altitude_ft(50_000.0) - 7_500.0, 50.0),
    ] {
        let guess = background.at(&point(44.3, 0.4, 7_500.0 + height_ft, 1.0)).unwrap();
        assert!((guess.wind.u_kt - u_kt).abs() < 0.05 && guess.coverage == 1.0, "{guess:?} at {height_ft} ft");
        assert!((guess.ground_ft.unwrap() - 7_500.0).abs() < 0.01);
    }
    assert_eq!(
        Background::from_fn(&lattice, over_high_ground).at(&point(44.3, 0.4, 9_000.0, 1.0)).unwrap().ground_ft,
        None
    );
}

#[test]
fn a_jet_stream_is_not_drawn_down_to_the_ground_where_no_level_lies_between() {
    let lattice = Lattice { levels_hpa: vec![250], ..lattice(0, 0) };
    let background = Background::with_ground(&lattice, steady(100.0), |_| (0.0, Wind::default()));
    let guess = background.at(&point(45.0, 0.0, 3_000.0, 0.0)).unwrap();
    assert!(guess.wind.u_kt < 35.0 && guess.level_gap_ft > 2_900.0, "{guess:?}");
}

#[test]
fn over_hills_the_surface_follows_the_ground_and_nothing_jumps() {
    let hills = |point: Point| {
        let hours = point.time.ms_since(hour(0.0)) as f64 / HOUR_MS as f64;
        let ground_ft = 4_000.0 + 3_500.0 * point.position.longitude().sin() + 60.0 * hours;
        (ground_ft as f32, Wind { u_kt: 8.0, v_kt: 0.0 })
    };
    let run =
        |lattice| Background::with_ground(&Lattice { levels_hpa: vec![925, 850, 700, 500], ..lattice }, sloping, hills);
    let background =
        Background::merged([run(lattice(0, 9)), run(Lattice { east: 4.0, step_deg: 0.5, ..lattice(3, 6) })]);
    let paths: [fn(f64) -> Point; 4] = [
        |share| point(45.2, 8.0 * share - 2.0, 5_000.0, 4.0),
        |share| point(45.2, 8.0 * share - 2.0, 10_500.0, 4.0),
        |share| point(45.2, 0.3, 4_000.0 + 9_000.0 * share, 4.0),
        |share| point(45.2, 0.3, 5_400.0, 9.0 * share),
    ];
    for path in paths {
        let points = Vec::from_iter((0..=4_000).map(|step| path(f64::from(step) / 4e3)));
        let guesses = Vec::from_iter(points.iter().map(|point| background.at(point).unwrap()));
        for (pair, point) in guesses.windows(2).zip(&points) {
            assert!((pair[0].ground_ft.unwrap() - pair[1].ground_ft.unwrap()).abs() < 12.0, "{pair:?}");
            assert!((pair[0].wind.u_kt - pair[1].wind.u_kt).abs() < 1.0, "{pair:?} at {point:?}");
        }
    }
    for longitude in [-1.7, 0.3, 6.5] {
        let ground_ft = background.at(&point(45.2, longitude, 9_000.0, 4.0)).unwrap().ground_ft.unwrap();
        let at_mast = background.at(&point(45.2, longitude, f64::from(ground_ft) + 33.0, 4.0)).unwrap();
        assert!((at_mast.wind.u_kt - 8.0).abs() < 0.3, "{at_mast:?}");
    }
}

#[test]
fn the_newest_run_that_covers_a_point_is_used() {
    let older = Background::from_fn(&lattice(0, 18), steady(20.0));
    let newer = Background::from_fn(&lattice(6, 9), steady(60.0));
    let both = Background::merged([older.clone(), newer.clone()]);
    for (latitude, hours, run_hour, u_kt) in
        [(45.0, 4.0, 0.0, 20.0), (45.0, 6.0, 6.0, 60.0), (50.0, 9.0, 6.0, 60.0), (45.0, 10.0, 0.0, 20.0)]
    {
        let guess = both.at(&point(latitude, 0.0, 20_000.0, hours)).unwrap();
        assert!(guess.run == hour(run_hour) && (guess.wind.u_kt - u_kt).abs() < 0.01, "{guess:?} at {hours}");
    }
    assert_eq!(both.id(), Background::merged([newer.clone(), older.clone()]).id());
    assert!(both.id() != older.id() && older.id() != newer.id());
}

#[test]
fn a_run_is_known_only_once_it_is_published() {
    let older = Background::from_fn(&lattice(0, 18), steady(20.0));
    let both = Background::merged([older.clone(), Background::from_fn(&lattice(6, 9), steady(60.0))]);
    let (target, just_before) = (point(45.0, 0.0, 20_000.0, 8.0), hour(7.0).plus_ms(-MINUTE_MS));
    assert_eq!(both.at_known(&target, just_before), older.at(&target));
    assert_eq!(both.known_at(just_before).id(), older.id());
    assert_eq!(both.known_at(hour(7.0)).newest_run(), Some(hour(6.0)));
    assert!(both.known_at(hour(0.5)).is_empty());
    assert!(!both.with_delay(Duration::ZERO).known_at(hour(0.5)).is_empty());
}

#[test]
fn a_global_grid_has_no_edge_at_its_seam_or_poles() {
    for east in [350.0, 360.0] {
        let global = Lattice { south: -90.0, north: 90.0, west: 0.0, east, step_deg: 10.0, ..lattice(0, 0) };
        let background = Background::from_fn(&global, |point| steady(point.position.longitude() as f32)(point));
        for (latitude, longitude) in [(10.0, -0.1), (10.0, -9.0), (10.0, 0.1), (89.99, 0.0), (-90.0, 0.0)] {
            let guess = background.at(&point(latitude, longitude, 20_000.0, 0.0)).unwrap();
            assert!((f64::from(guess.wind.u_kt) - longitude).abs() < 0.05 && guess.coverage > 0.999, "{guess:?}");
        }
    }
}

#[test]
fn a_cut_covers_its_area_fully_and_little_more() {
    let axis = |first, count| Axis { first, step: 0.25, count };
    let global = Grid { projection: Projection::LatLon, x: axis(0.0, 1_440), y: axis(-90.0, 721) };
    for (text, most_nodes) in [("30,-25,72,45", 60_000), ("-20,170,-10,-170", 6_000), ("80,-180,90,180", 70_000)] {
        let area: options::Area = text.parse().unwrap();
        let window = global.cut(&area).unwrap();
        assert!(window.grid.nodes() < most_nodes, "{text}: {}", window.grid.nodes());
        let columns: Vec<usize> = window.columns().collect();
        for (latitude, longitude) in area.lattice(3.7) {
            let [part, whole] = [window.grid, global].map(|grid| grid.locate(direction(latitude, longitude)).unwrap());
            assert_eq!(part.coverage, 1.0, "{text} at {latitude}, {longitude}");
            let column = columns[part.nodes[0] % columns.len()];
            assert!(whole.nodes.iter().any(|node| [0, 1].contains(&((node + 1_440 - column) % 1_440))));
        }
    }
    assert_eq!(lattice(0, 0).grid().cut(&"-20,170,-10,-170".parse().unwrap()), None);
}

#[test]
fn lambert_matches_snyders_worked_example() {
    let clarke_1866 = Earth::ellipsoid(6_378.206_4, 6_356.583_8);
    let map = Projection::Lambert(Lambert::new(clarke_1866, -96.0, [33.0, 45.0]).unwrap());
    let [(origin, _), (place, _)] = [direction(23.0, -96.0), direction(35.0, -75.0)].map(|there| map.project(there));
    assert!((place.x - 1_894.410_9).abs() < 1e-3 && (place.y - origin.y - 1_564.649_5).abs() < 1e-3, "{place:?}");
}

#[test]
fn grid_north_is_the_way_that_y_grows() {
    let lambert = |parallels| Projection::Lambert(Lambert::new(Earth::sphere(6_371.0), 20.0, parallels).unwrap());
    for (map, latitude) in
        [(lambert([30.0, 60.0]), 50.0), (lambert([-35.0, -35.0]), -40.0), (Projection::rotated(-40.0, 10.0), 55.0)]
    {
        let (place, _) = map.project(direction(latitude, 41.0));
        let further = projection::MapPoint { y: place.y + 0.01, ..place };
        let [here, there] = [place, further].map(|place| Position::from_direction(map.unproject(place), 0.0).unwrap());
        assert!((here.latitude() - latitude).abs() < 1e-6 && (here.longitude() - 41.0).abs() < 1e-6);
        let east = (there.longitude() - here.longitude()) * latitude.to_radians().cos();
        let bearing_rad = east.atan2(there.latitude() - here.latitude());
        assert!(bearing_rad.abs() > 0.1 && (map.grid_north_rad(place) - bearing_rad).abs() < 2e-3, "{map:?}");
    }
}
