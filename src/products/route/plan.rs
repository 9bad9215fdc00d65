//! Checks a route, and chooses the places along it where the wind is forecast.

use super::airspeed::Airspeed;
use crate::products::great_circle::{GreatCircle, NoCourse, Place};
use crate::products::{check_count, check_range};
use crate::types::time::HOUR_MS;
use crate::types::{InvalidField, Position};

pub(crate) const MAX_WAYPOINTS: usize = 500;

/// Once round the Earth.
const MAX_LENGTH_NM: f64 = 21_700.0;

const MAX_HOLD_MS: i64 = 6 * HOUR_MS;

/// The most that two stations lie apart. The wind changes far faster with height than with distance.
const STATION_NM: f64 = 20.0;
const STATION_FT: f64 = 2_000.0;
/// A route that would need more gets them further apart.
const MAX_STATIONS: f64 = 1_100.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Waypoint {
    pub position: Position,
    /// A new airspeed from this waypoint on.
    pub airspeed: Option<Airspeed>,
    pub hold: Option<Hold>,
}

/// A wait over a waypoint. Pilots fit the pattern to the time that they are given, so the wind does not change it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Hold {
    duration_s: f64,
    exit: Position,
}

impl Hold {
    /// From the two fields of a request, checked. `None` if there is no hold.
    pub fn new(over: Position, duration_ms: i64, exit_altitude_ft: Option<f64>) -> Result<Option<Self>, InvalidField> {
        const EXIT_FIELD: &str = "hold_exit_altitude_ft";
        check_range("hold_ms", duration_ms as f64, 0.0, MAX_HOLD_MS as f64)?;
        if duration_ms == 0 {
            return exit_altitude_ft.map_or(Ok(None), |_| Err(InvalidField::new(EXIT_FIELD, "needs a hold_ms")));
        }
        let exit = Position::new(over.latitude(), over.longitude(), exit_altitude_ft.unwrap_or(over.altitude_ft()));
        let exit = exit.map_err(|error| InvalidField::new(EXIT_FIELD, error.problem))?;
        Ok(Some(Self { duration_s: duration_ms as f64 / 1e3, exit: Position { axes: over.axes, ..exit } }))
    }
}

/// The way to one waypoint from the one before it, or a hold over it.
#[derive(Clone, Copy, Debug)]
pub(super) struct PlannedLeg {
    /// The index of that waypoint.
    pub waypoint: usize,
    /// Zero unless it is a hold.
    pub hold_s: f64,
    /// `None` for a hold, and for a repeated place, which flight plans use for a change of level or speed.
    pub path: Option<GreatCircle>,
    /// The waypoint at its end, with the course on which it is reached.
    pub end: Place,
    /// How many stations it has, evenly spaced. The last is `end`.
    pub stations: usize,
    pub airspeed: Airspeed,
    /// The waypoint that set the airspeed, if it is not the route's.
    airspeed_from: Option<usize>,
}

impl PlannedLeg {
    /// The place at a fraction of the way from 0 to 1.
    pub fn at(&self, fraction: f64) -> Place {
        match self.path {
            Some(path) if fraction < 1.0 => path.at(fraction),
            _ => self.end,
        }
    }

    /// The hold over this leg's end.
    fn then_holding(self, Hold { duration_s, exit }: Hold) -> Self {
        Self { hold_s: duration_s, path: None, end: Place { position: exit, ..self.end }, stations: 1, ..self }
    }

    pub fn length_nm(&self) -> f64 {
        self.path.map_or(0.0, |path| path.length_nm())
    }

    pub fn climb_ft(&self) -> f64 {
        self.path.map_or(0.0, |path| path.climb_ft())
    }

    pub fn airspeed_field(&self) -> String {
        let field = self.airspeed.field();
        self.airspeed_from.map_or_else(|| field.to_owned(), |index| format!("waypoints[{index}].{field}"))
    }
}

/// A checked route.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    /// One for each waypoint, and one more for each hold. The first has no length.
    pub(super) legs: Vec<PlannedLeg>,
    /// No faster than 250 kt calibrated below FL100.
    pub(super) limits_low_level: bool,
    /// About speeds that were given and are never flown.
    pub(super) warnings: Vec<String>,
}

impl Route {
    /// `airspeed` holds until a waypoint sets another, and may be left out if the first one does.
    pub fn new(
        waypoints: &[Waypoint],
        airspeed: Option<Airspeed>,
        limits_low_level: bool,
    ) -> Result<Self, InvalidField> {
        check_count("waypoints", waypoints.len(), 2, MAX_WAYPOINTS)?;
        let paths = paths(waypoints)?;
        let Some(first_path) = paths.iter().flatten().next() else {
            return Err(InvalidField::new("waypoints", "are all at the same place"));
        };
        let Some(first_airspeed) = waypoints[0].airspeed.or(airspeed) else {
            let problem = "is missing: give true_airspeed_kt, calibrated_airspeed_kt or mach";
            return Err(InvalidField::new("airspeed", problem));
        };
        let thinning = (paths.iter().flatten().map(stations_wanted).sum::<f64>() / MAX_STATIONS).max(1.0);

        let mut leg = PlannedLeg {
            waypoint: 0,
            hold_s: 0.0,
            path: None,
            end: Place { position: waypoints[0].position, ..first_path.at(0.0) },
            stations: 1,
            airspeed: first_airspeed,
            airspeed_from: waypoints[0].airspeed.map(|_| 0),
        };
        let mut legs = vec![leg];
        legs.extend(waypoints[0].hold.map(|hold| leg.then_holding(hold)));
        for (from, &path) in paths.iter().enumerate() {
            if let Some(airspeed) = waypoints[from].airspeed {
                leg.airspeed = airspeed;
                leg.airspeed_from = Some(from);
            }
            leg.waypoint = from + 1;
            leg.path = path;
            leg.stations = path.map_or(1, |path| (stations_wanted(&path) / thinning).ceil() as usize);
            // A repeated place keeps the course of the leg before it.
            let arriving = path.map_or(leg.end, |path| path.at(1.0));
            leg.end = Place { position: waypoints[from + 1].position, ..arriving };
            legs.push(leg);
            legs.extend(waypoints[from + 1].hold.map(|hold| leg.then_holding(hold)));
        }

        let mut warnings = Vec::new();
        if airspeed.is_some_and(|airspeed| airspeed != first_airspeed) {
            warnings.push("the route's speed is not used: the first waypoint has one of its own".to_owned());
        }
        if waypoints[waypoints.len() - 1].airspeed.is_some_and(|airspeed| airspeed != leg.airspeed) {
            warnings.push("the last waypoint's speed is not used: a speed holds from its waypoint on".to_owned());
        }
        Ok(Self { legs, limits_low_level, warnings })
    }

    /// About how many points it forecasts.
    pub fn station_count(&self) -> usize {
        self.legs.iter().map(|leg| leg.stations).sum()
    }
}

/// Its size, in the usual spacings of stations.
pub(super) fn stations_wanted(path: &GreatCircle) -> f64 {
    (path.length_nm() / STATION_NM).max(path.climb_ft().abs() / STATION_FT)
}

/// From each waypoint to the next. `None` for a repeated place.
fn paths(waypoints: &[Waypoint]) -> Result<Vec<Option<GreatCircle>>, InvalidField> {
    let mut paths = Vec::new();
    for (from, pair) in waypoints.windows(2).enumerate() {
        let start = pair[0].hold.map_or(pair[0].position, |hold| hold.exit);
        paths.push(match GreatCircle::between(start, pair[1].position) {
            Ok(path) => Some(path),
            Err(NoCourse::SamePlace) => None,
            Err(NoCourse::Antipodes) => {
                let problem = "is exactly opposite the waypoint before it on the globe: add one between them";
                return Err(InvalidField::new(format!("waypoints[{}]", from + 1), problem));
            }
        });
    }
    let length_nm: f64 = paths.iter().flatten().map(GreatCircle::length_nm).sum();
    if length_nm > MAX_LENGTH_NM {
        let problem = format!("span {length_nm:.0} NM, over the limit of {MAX_LENGTH_NM}");
        return Err(InvalidField::new("waypoints", problem));
    }
    Ok(paths)
}
