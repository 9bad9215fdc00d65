//! The prediction for a route, and how it is added up from the stretches flown.

use super::airspeed::{Airspeed, cas_from_mach, implausibility};
use super::steepness;
use super::stretch::{Half, Station, Step};
use super::triangle::{CourseWind, Motion};
use super::uncertainty::{Term, TimeError};
use crate::types::atmosphere::standard_temperature_k;
use crate::types::{Forecast, ForecastStatus, Point, Position, Timestamp};

/// The prediction for a whole route.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Flight {
    /// One for each waypoint.
    pub passages: Vec<Passage>,
    /// One for each waypoint after the first.
    pub legs: Vec<Leg>,
    pub warnings: Vec<String>,
    time_error: TimeError,
}

impl Flight {
    /// The standard deviation of the time from one waypoint to a later one.
    pub fn sigma_between_s(&self, from: usize, to: usize) -> f64 {
        TimeError::of(&self.terms_until(to)[self.passages[from].term_count..]).sigma_s()
    }

    /// What makes up the error of the time over this waypoint.
    pub(super) fn terms_until(&self, waypoint: usize) -> &[Term] {
        &self.time_error.terms()[..self.passages[waypoint].term_count]
    }
}

/// The aircraft over a waypoint, on the leg that ends there. At the first waypoint, on the leg that starts there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Passage {
    pub point: Point,
    pub distance_nm: f64,
    pub elapsed_s: f64,
    pub time_sigma_s: f64,
    /// The worst status of all the legs so far.
    pub time_status: ForecastStatus,
    pub course_deg: f64,
    pub true_airspeed_kt: f64,
    pub calibrated_airspeed_kt: f64,
    pub mach: f64,
    pub forecast: Forecast,
    /// `None` with no wind.
    pub motion: Option<Motion>,
    /// All the rest is of the arrival, before any hold.
    pub hold: Option<HoldExit>,
    /// How many terms the error of the time has so far.
    term_count: usize,
}

/// The end of a hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct HoldExit {
    pub duration_s: f64,
    pub point: Point,
}

impl Passage {
    /// The motion there of an aircraft that holds another speed.
    pub fn motion_at(&self, airspeed: Airspeed) -> Option<Motion> {
        let (estimate, altitude_ft) = (self.forecast.estimate?, self.point.position.altitude_ft());
        let temperature_k = estimate.temperature_k.map_or(standard_temperature_k(altitude_ft), f64::from);
        let wind = CourseWind::new(estimate.wind, self.course_deg.to_radians());
        Some(Motion::solve(wind, airspeed.at(altitude_ft, temperature_k, false).true_kt))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Leg {
    /// The worst status along the leg.
    pub status: ForecastStatus,
    pub distance_nm: f64,
    /// How much of the leg had no wind, and was timed in still air.
    pub no_data_nm: f64,
    pub duration_s: f64,
    /// The mean over the time flown with a wind. `None` if there was none.
    pub motion: Option<Motion>,
}

/// The totals of a flight so far.
pub(super) struct FlightLog {
    departure: Timestamp,
    flight: Flight,
    distance_nm: f64,
    elapsed_s: f64,
    /// Of the leg under way.
    steps: Vec<Step>,
    leg_status: ForecastStatus,
    /// The first waypoint that is passed at an implausible speed, in words.
    implausible_speed: Option<String>,
}

impl FlightLog {
    pub fn new(departure: Timestamp, warnings: Vec<String>) -> Self {
        Self {
            departure,
            flight: Flight { warnings, ..Flight::default() },
            distance_nm: 0.0,
            elapsed_s: 0.0,
            steps: Vec::new(),
            leg_status: ForecastStatus::Ok,
            implausible_speed: None,
        }
    }

    /// The time after `seconds` more of flight.
    pub fn time_in(&self, seconds: f64) -> Timestamp {
        self.departure.plus_ms(((self.elapsed_s + seconds) * 1e3).round() as i64)
    }

    pub fn add(&mut self, half: Half) {
        let duration_s = half.duration_s();
        let term = Term::new(&half, self.time_in(duration_s / 2.0));
        self.flight.time_error.add(term);
        self.elapsed_s += duration_s;
        self.leg_status = worse(self.leg_status, half.forecast.status);
        self.steps.extend(half.steps);
    }

    /// Ends the leg under way. `over` is the aircraft at the waypoint.
    pub fn pass_waypoint(&mut self, waypoint: &Station, over: Step) {
        let index = self.flight.passages.len();
        // Along a leg the speed changes one way only, so its two ends show the worst.
        for step in [Some(&over), self.steps.first()].into_iter().flatten() {
            if self.implausible_speed.is_none() {
                let problem = implausibility(step.speeds.mach, step.altitude_ft);
                self.implausible_speed = problem
                    .map(|problem| format!("no airliner flies the speed at or before waypoints[{index}]: {problem}"));
            }
        }

        let mut time_status = ForecastStatus::Ok;
        if let Some(before) = self.flight.passages.last() {
            let leg = Leg::of(&self.steps, self.leg_status);
            time_status = worse(before.time_status, leg.status);
            self.distance_nm += leg.distance_nm;
            self.flight.legs.push(leg);
        }
        self.steps.clear();
        self.leg_status = ForecastStatus::Ok;

        self.flight.passages.push(Passage {
            point: Point { time: self.time_in(0.0), position: waypoint.place.position },
            distance_nm: self.distance_nm,
            elapsed_s: self.elapsed_s,
            time_sigma_s: self.flight.time_error.sigma_s(),
            time_status,
            course_deg: waypoint.place.course_deg(),
            true_airspeed_kt: over.speeds.true_kt,
            calibrated_airspeed_kt: cas_from_mach(over.speeds.mach, over.altitude_ft),
            mach: over.speeds.mach,
            forecast: waypoint.forecast,
            motion: over.motion,
            hold: None,
            term_count: self.flight.time_error.terms().len(),
        });
    }

    /// Waits over the waypoint last passed, and leaves it at `exit`.
    pub fn hold(&mut self, duration_s: f64, exit: Position) {
        self.elapsed_s += duration_s;
        let point = Point { time: self.time_in(0.0), position: exit };
        if let Some(passage) = self.flight.passages.last_mut() {
            passage.hold = Some(HoldExit { duration_s, point });
        }
    }

    pub fn finish(self) -> Flight {
        let mut flight = self.flight;
        flight.warnings.extend(still_air_warning(&flight.legs));
        flight.warnings.extend(self.implausible_speed);
        flight.warnings.extend(steepness::warning(&flight.passages, &flight.legs));
        flight
    }
}

impl Leg {
    fn of(steps: &[Step], status: ForecastStatus) -> Self {
        let mut leg = Self { status, distance_nm: 0.0, no_data_nm: 0.0, duration_s: 0.0, motion: None };
        let mut knot_seconds = Motion::default();
        let mut seconds_with_wind = 0.0;
        for step in steps {
            let seconds = step.duration_s();
            leg.distance_nm += step.length_nm;
            leg.duration_s += seconds;
            let Some(motion) = step.motion else {
                leg.no_data_nm += step.length_nm;
                continue;
            };
            knot_seconds.headwind_kt += motion.headwind_kt * seconds;
            knot_seconds.crosswind_kt += motion.crosswind_kt * seconds;
            knot_seconds.ground_speed_kt += motion.ground_speed_kt * seconds;
            seconds_with_wind += seconds;
        }
        leg.motion = (seconds_with_wind > 0.0).then(|| Motion {
            headwind_kt: knot_seconds.headwind_kt / seconds_with_wind,
            crosswind_kt: knot_seconds.crosswind_kt / seconds_with_wind,
            ground_speed_kt: knot_seconds.ground_speed_kt / seconds_with_wind,
        });
        leg
    }
}

/// `None` if all of the route had a wind.
fn still_air_warning(legs: &[Leg]) -> Option<String> {
    let first = 1 + legs.iter().position(|leg| leg.no_data_nm > 0.0)?;
    let no_data_nm: f64 = legs.iter().map(|leg| leg.no_data_nm).sum();
    Some(format!("{no_data_nm:.0} NM of the route have no data, and are timed in still air: the first on leg {first}"))
}

pub(crate) fn worse(a: ForecastStatus, b: ForecastStatus) -> ForecastStatus {
    if a == ForecastStatus::NoData || b == ForecastStatus::Ok { a } else { b }
}
