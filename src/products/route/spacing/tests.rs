//! Pairs of descents through simulated weather, timed by the forecast and by the true wind.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::lab::simulate::{Scenario, Weather};
use crate::model::Choice;
use crate::model::testing::Held;
use crate::products::great_circle::GreatCircle;
use crate::products::route::{Airspeed, Route, Waypoint, fly};
use crate::products::testing::forecast;
use crate::types::time::{HOUR_MS, MINUTE_MS, SECOND_MS};
use crate::types::{Forecast, Point, Position, Timestamp};

const PAIRS_OF_A_KIND: usize = 12;

/// Two flights as forecast, and by how much the true gap between them is longer.
struct Pair {
    is_in_trail: bool,
    leader: Flight,
    follower: Flight,
    error_s: f64,
}

struct Sky {
    scenario: Scenario,
    held: Held,
    weather: Weather,
}

/// A straight descent at one calibrated airspeed.
#[derive(Clone, Copy)]
struct Descent {
    path: GreatCircle,
    departure: Timestamp,
}

impl Descent {
    fn fly(&self, legs: u32, air: impl Fn(&[Point]) -> Vec<Forecast>) -> Flight {
        let place = |number: u32| self.path.at(f64::from(number) / f64::from(legs)).position;
        let waypoints = (0..=legs).map(|number| Waypoint { position: place(number), airspeed: None, hold: None });
        let route = Route::new(&Vec::from_iter(waypoints), Some(Airspeed::CalibratedKt(270.0)), false).unwrap();
        fly([(&route, self.departure)], |points| Ok::<_, ()>(air(points))).unwrap().remove(0).unwrap()
    }
}

impl Sky {
    /// After an hour of traffic: around one airport for an even seed, and in a whole control centre for an odd one.
    fn new(seed: u64) -> Self {
        let scenario = if seed.is_multiple_of(2) { Scenario::one_radar(seed) } else { Scenario::paper_day(seed) };
        Self { scenario, held: Held::calibrated(&scenario.observations(HOUR_MS)), weather: Weather::new(&scenario) }
    }

    fn forecast(&self, descent: &Descent) -> Flight {
        descent.fly(1, |points| self.held.forecasts(points.iter().copied(), Choice::default()))
    }

    /// With a waypoint about every mile, so that it meets even the shortest waves of the weather.
    fn true_duration_s(&self, descent: &Descent) -> f64 {
        let truth = |&point: &Point| {
            let wind = self.weather.wind(point);
            forecast(wind.u_kt.into(), wind.v_kt.into(), Some(self.weather.temperature_k(point)))
        };
        duration_s(&descent.fly(100, |points| points.iter().map(truth).collect()))
    }

    /// Both end at one fix, one to three minutes apart. The leader starts up to half an hour after the data end.
    fn pair(&self, is_in_trail: bool, random: &mut Pcg64) -> Pair {
        let centre = self.scenario.center;
        let [latitude, longitude] =
            [centre.latitude(), centre.longitude()].map(|at| at + random.random_range(-0.2..0.2));
        let fix = Position::new(latitude, longitude, random.random_range(4_000.0..10_000.0)).unwrap();
        let path_from = |bearing_deg: f64, length_nm: f64| {
            let (east, north) = bearing_deg.to_radians().sin_cos();
            let start_latitude = latitude + north * length_nm / 60.0;
            let start_longitude = longitude + east * length_nm / 60.0 / latitude.to_radians().cos();
            let start = Position::new(start_latitude, start_longitude, fix.altitude_ft() + 250.0 * length_nm);
            GreatCircle::between(start.unwrap(), fix).unwrap()
        };
        let bearing_deg = random.random_range(0.0..360.0);
        let departure = self.scenario.start.plus_ms(HOUR_MS + random.random_range(0..30 * MINUTE_MS));
        let first = Descent { path: path_from(bearing_deg, random.random_range(30.0..100.0)), departure };
        let leader = self.forecast(&first);

        let mut second = first;
        if !is_in_trail {
            second.path = path_from(bearing_deg + random.random_range(30.0..330.0), random.random_range(30.0..100.0));
        }
        let head_start_s = duration_s(&self.forecast(&second)) - duration_s(&leader);
        let wanted_gap_ms = random.random_range(60 * SECOND_MS..180 * SECOND_MS);
        second.departure = departure.plus_ms(wanted_gap_ms - (1e3 * head_start_s) as i64);
        let follower = self.forecast(&second);

        let leader_late_s = self.true_duration_s(&first) - duration_s(&leader);
        let follower_late_s = self.true_duration_s(&second) - duration_s(&follower);
        Pair { is_in_trail, leader, follower, error_s: follower_late_s - leader_late_s }
    }
}

fn duration_s(flight: &Flight) -> f64 {
    at_end(flight).passage().elapsed_s
}

fn at_end(flight: &Flight) -> Arrival<'_> {
    Arrival { flight, waypoint: flight.passages.len() - 1 }
}

fn simulated_pairs(seeds: Range<u64>) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for seed in seeds {
        let (sky, mut random) = (Sky::new(seed), Pcg64::seed_from_u64(seed));
        pairs.extend([true, false].repeat(PAIRS_OF_A_KIND).into_iter().map(|kind| sky.pair(kind, &mut random)));
    }
    pairs
}

fn root_mean_square(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

/// None of these seeds is in the fit.
#[test]
fn the_sigma_of_a_gap_holds_nine_pairs_in_ten_in_trail_and_merging() {
    let pairs = simulated_pairs(0..40);
    for (name, is_in_trail) in [("in trail", true), ("merging", false)] {
        let group = Vec::from_iter(pairs.iter().filter(|pair| pair.is_in_trail == is_in_trail));
        let sigma_s = |pair: &Pair| Gap::between(at_end(&pair.leader), at_end(&pair.follower), 0.0).sigma_s;
        let covered = group.iter().filter(|pair| pair.error_s.abs() <= 1.645 * sigma_s(pair));
        let share = covered.count() as f64 / group.len() as f64;
        println!(
            "{} pairs {name}: sigma {:.2} s for the leader and {:.2} s for the gap, error {:.2} s, {:.1} % within",
            group.len(),
            root_mean_square(group.iter().map(|pair| at_end(&pair.leader).passage().time_sigma_s)),
            root_mean_square(group.iter().map(|pair| sigma_s(pair))),
            root_mean_square(group.iter().map(|pair| pair.error_s)),
            100.0 * share,
        );
        assert!((0.85..=0.95).contains(&share), "{name}");
    }
}

/// By maximum likelihood, one scale at a time, in ever smaller steps.
#[test]
#[ignore = "it only prints what LOCAL_SCALES should be"]
fn fit_the_local_scales() {
    let pairs = simulated_pairs(100..140);
    let scales = |[km, ft, minutes]: [f64; 3]| Scales { km, ft, minutes };
    let misfit = |values: [f64; 3]| -> f64 {
        let of_pair = |pair: &Pair| {
            let sigma_s = weather_sigma_s(at_end(&pair.leader), at_end(&pair.follower), scales(values));
            sigma_s.ln() + (pair.error_s / sigma_s).powi(2) / 2.0
        };
        pairs.iter().map(of_pair).sum()
    };
    let mut best = [ROUTE_SCALES.km, ROUTE_SCALES.ft, ROUTE_SCALES.minutes];
    for step in [2.0, 1.4, 1.15, 1.05] {
        for axis in [0, 1, 2].repeat(5) {
            let tried = [1.0, step, 1.0 / step].map(|factor| {
                let mut values = best;
                values[axis] *= factor;
                (values, misfit(values))
            });
            best = tried.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
        }
    }
    println!("{:.0?}", scales(best));
}
