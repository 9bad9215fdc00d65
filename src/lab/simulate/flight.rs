//! One aircraft following its route: climb, cruise, turns, holding and descent.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use super::airspace::{Airspace, Route};
use super::instruments::Motion;
use super::plane::Vector;
use super::weather::{Air, KM_PER_SECOND_PER_KNOT};

const LONGEST_STEP_S: f64 = 6.0;
/// Flights appear and vanish at this height above their airports.
const LOWEST_FT: f64 = 1_500.0;
/// A slope of three degrees.
const DESCENT_FT_PER_KM: f64 = 172.0;
const STEEPEST_DESCENT_FT_S: f64 = 55.0;
const GRAVITY_KT_S: f64 = 19.06;
/// The tangent of 25 degrees.
const STEEPEST_BANK: f64 = 0.466;
const STANDARD_TURN_RAD_S: f64 = std::f64::consts::PI / 60.0;
/// A minute's turn and a minute's straight, twice.
const HOLDING_LAP_S: f64 = 240.0;
const HOLDING_DISTANCE_KM: f64 = 60.0;

#[derive(Clone, Debug)]
pub(super) struct Flight {
    pub place: Vector,
    pub altitude_ft: f64,
    /// A unit vector.
    track: Vector,
    /// Positive to the left.
    turn_rad_s: f64,
    route: Route,
    /// The length of the route beyond the next waypoint.
    beyond_next_km: f64,
    cruise_ft: f64,
    cruise_mach: f64,
    /// Relative to a typical aircraft.
    climb_power: f64,
    holding_left_s: f64,
    /// How far to the right of the centre line it flies, as no two flights take quite the same path.
    lateral_offset_km: f64,
}

impl Flight {
    pub fn departing(airspace: &Airspace, random: &mut Pcg64Mcg) -> Self {
        let route = airspace.route(random);
        let first = route.waypoints.last().copied().unwrap_or_default();
        let beyond_next_km: f64 = route.waypoints.windows(2).map(|leg| (leg[1] - leg[0]).length()).sum();
        let length_km = beyond_next_km + (first - route.start).length();

        // Odd levels eastbound and even ones westbound, with a few turboprops far below.
        let westbound = route.waypoints.first().is_some_and(|end| end.x < route.start.x);
        let turboprop = random.random_bool(0.08);
        let pairs: i32 = random.random_range(0..4) + random.random_range(0..4) + if turboprop { 7 } else { 14 };
        let cruise_ft = f64::from(2 * pairs + 1 - i32::from(westbound)) * 1_000.0;

        let entry_ft = if random.random_bool(0.15) { cruise_ft * random.random_range(0.5..1.0) } else { cruise_ft };
        let mut flight = Self {
            place: route.start,
            altitude_ft: if route.takes_off { LOWEST_FT } else { entry_ft },
            track: (first - route.start).unit(),
            turn_rad_s: 0.0,
            beyond_next_km,
            cruise_ft,
            cruise_mach: if turboprop { random.random_range(0.44..0.54) } else { random.random_range(0.74..0.85) },
            climb_power: random.random_range(0.75..1.25),
            holding_left_s: if route.lands && random.random_bool(0.1) {
                HOLDING_LAP_S * f64::from(random.random_range(1..4))
            } else {
                0.0
            },
            lateral_offset_km: random.random_range(-1.5..1.5),
            route,
        };
        flight.altitude_ft = flight.altitude_ft.min(flight.ceiling_ft(length_km));
        flight
    }

    /// A flight at a random point of its route.
    pub fn under_way(airspace: &Airspace, random: &mut Pcg64Mcg) -> Self {
        let mut flight = Self::departing(airspace, random);
        let stop_at_km = flight.remaining_km() * random.random_range(0.03..1.0);
        while flight.remaining_km() > stop_at_km && flight.step(LONGEST_STEP_S, &Air::standard(flight.altitude_ft)) {}
        flight
    }

    /// `false` once the flight has ended.
    pub fn fly(&mut self, seconds: f64, air: &Air) -> bool {
        let steps = (seconds / LONGEST_STEP_S) as usize + 1;
        (0..steps).all(|_| self.step(seconds / steps as f64, air))
    }

    pub fn motion(&self, air: &Air) -> Motion {
        let (ground_speed_kt, roll_deg) = (self.ground_speed_kt(air), self.roll_deg(air));
        Motion { altitude_ft: self.altitude_ft, track: self.track, ground_speed_kt, roll_deg }
    }

    fn true_airspeed_kt(&self, air: &Air) -> f64 {
        let indicated_kt = (150.0 + 0.013 * self.altitude_ft).min(290.0);
        (indicated_kt / (1.0 - 1.25e-5 * self.altitude_ft)).min(self.cruise_mach * air.speed_of_sound_kt())
    }

    fn ground_speed_kt(&self, air: &Air) -> f64 {
        air.ground_speed_kt(self.true_airspeed_kt(air), self.track)
    }

    /// Positive with the right wing down.
    fn roll_deg(&self, air: &Air) -> f64 {
        (-self.turn_rad_s * self.true_airspeed_kt(air) / GRAVITY_KT_S).atan().to_degrees()
    }

    fn remaining_km(&self) -> f64 {
        self.beyond_next_km + self.route.waypoints.last().map_or(0.0, |next| (*next - self.place).length())
    }

    fn ceiling_ft(&self, remaining_km: f64) -> f64 {
        if self.route.lands { self.cruise_ft.min(LOWEST_FT + DESCENT_FT_PER_KM * remaining_km) } else { self.cruise_ft }
    }

    fn step(&mut self, seconds: f64, air: &Air) -> bool {
        let Some(&waypoint) = self.route.waypoints.last() else { return false };
        let speed_km_s = self.ground_speed_kt(air) * KM_PER_SECOND_PER_KNOT * self.place.map_scale();
        let fastest_turn_rad_s = (GRAVITY_KT_S * STEEPEST_BANK / self.true_airspeed_kt(air)).min(STANDARD_TURN_RAD_S);
        let ahead = waypoint - self.place;
        let distance_km = ahead.length();
        let remaining_km = self.beyond_next_km + distance_km;

        // Once begun, a hold goes on although its pattern strays outward again.
        let hold_begun = self.holding_left_s % HOLDING_LAP_S != 0.0;
        if self.holding_left_s > 0.0 && (hold_begun || remaining_km < HOLDING_DISTANCE_KM) {
            let turning = self.holding_left_s % (HOLDING_LAP_S / 2.0) > HOLDING_LAP_S / 4.0;
            self.turn_rad_s = if turning { -STANDARD_TURN_RAD_S } else { 0.0 };
            self.holding_left_s -= seconds;
        } else {
            let off_course = self.track.cross(ahead) - self.lateral_offset_km;
            let error_rad =
                if self.track.dot(ahead) > 0.0 { off_course / distance_km } else { self.track.cross(ahead).signum() };
            self.turn_rad_s = (error_rad / LONGEST_STEP_S).clamp(-fastest_turn_rad_s, fastest_turn_rad_s);
            let climb_ft_s = self.climb_power * (50.0 - 0.000_9 * self.altitude_ft);
            let change_ft = self.ceiling_ft(remaining_km) - self.altitude_ft;
            self.altitude_ft += change_ft.clamp(-STEEPEST_DESCENT_FT_S * seconds, climb_ft_s * seconds);
            // A waypoint inside the turning circle could never be reached, so that near counts as passed.
            if distance_km < 2.0 + speed_km_s * (fastest_turn_rad_s.recip() + seconds) {
                self.pass(waypoint);
            }
        }

        let angle = self.turn_rad_s * seconds;
        self.track = self.track.turned(Vector { x: 1.0 - angle * angle / 2.0, y: angle - angle.powi(3) / 6.0 }).unit();
        self.place = self.place + self.track * (speed_km_s * seconds);
        true
    }

    fn pass(&mut self, waypoint: Vector) {
        self.route.waypoints.pop();
        self.beyond_next_km -= self.route.waypoints.last().map_or(0.0, |next| (*next - waypoint).length());
    }
}
