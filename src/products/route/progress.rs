//! One aircraft on its way along a route. It names the next point that it needs, and moves on when given its forecast.

use super::flight::{Flight, FlightLog};
use super::plan::{PlannedLeg, Route, stations_wanted};
use super::stretch::{Half, Station, Step, Stretch};
use crate::types::{Forecast, InvalidField, Point, Timestamp};

/// A station is forecast again if the aircraft turns out to get there this much earlier or later.
const SETTLED_MS: i64 = 10_000;
/// One try is usual. The limit is for a time that flips back and forth over the edge of the data.
const MAX_TRIES: u32 = 4;

/// Where the wind changes by more than this between two stations, another is put halfway.
const SHARP_CHANGE_KT: f64 = 8.0;
/// So the way between two planned stations is cut into four parts at most.
const MAX_HALVINGS: u32 = 2;

pub(super) struct Progress<'a> {
    route: &'a Route,
    /// The index of the leg under way.
    leg_index: usize,
    /// The station last passed.
    behind: Station,
    /// The rest of the leg's stations, the nearest last.
    ahead: Vec<Target>,
    log: FlightLog,
    failure: Option<InvalidField>,
}

/// A station that has not been reached.
#[derive(Clone, Copy)]
struct Target {
    fraction: f64,
    /// How often the way to it has been halved.
    halvings: u32,
    /// How often it has been forecast, and the latest result.
    tries: u32,
    station: Option<Station>,
}

impl Target {
    fn at(fraction: f64, halvings: u32) -> Self {
        Self { fraction, halvings, tries: 0, station: None }
    }
}

impl<'a> Progress<'a> {
    pub fn new(route: &'a Route, departure: Timestamp) -> Self {
        Self {
            route,
            leg_index: 0,
            behind: Station { fraction: 0.0, place: route.legs[0].end, time: departure, forecast: Forecast::NO_DATA },
            ahead: vec![Target::at(1.0, 0)],
            log: FlightLog::new(departure, route.warnings.clone()),
            failure: None,
        }
    }

    /// The next station, at the time when the aircraft is expected there. `None` once it has arrived or failed.
    pub fn wanted(&self) -> Option<Point> {
        let target = self.ahead.last()?;
        let expected = target.station.unwrap_or_else(|| self.behind.moved_to(self.leg(), target.fraction));
        let time = self.time_after(&self.stretch_to(expected).fly());
        Some(Point { time, position: expected.place.position })
    }

    /// Takes the forecast for the point that was [wanted](Self::wanted), and flies as far as it then can.
    pub fn advance(&mut self, point: Point, forecast: Forecast) {
        let leg = self.leg();
        if let Some(target) = self.ahead.last_mut() {
            let place = leg.at(target.fraction);
            target.station = Some(Station { fraction: target.fraction, place, time: point.time, forecast });
            target.tries += 1;
        }
        while let Some(&Target { station: Some(station), halvings, tries, .. }) = self.ahead.last() {
            if halvings < MAX_HALVINGS && self.needs_halving(&station) {
                self.halve();
                return;
            }
            let halves = self.stretch_to(station).fly();
            let is_settled = self.time_after(&halves).ms_since(station.time).abs() <= SETTLED_MS;
            if !is_settled && tries < MAX_TRIES {
                return;
            }
            if let Err(failure) = self.reach(station, halves) {
                self.failure = Some(failure);
                self.ahead.clear();
            }
        }
    }

    pub fn finish(self) -> Result<Flight, InvalidField> {
        self.failure.map_or_else(|| Ok(self.log.finish()), Err)
    }

    fn leg(&self) -> &'a PlannedLeg {
        &self.route.legs[self.leg_index]
    }

    fn stretch_to(&self, to: Station) -> Stretch<'a> {
        Stretch { leg: self.leg(), limits_low_level: self.route.limits_low_level, from: self.behind, to }
    }

    fn time_after(&self, halves: &[Half]) -> Timestamp {
        self.log.time_in(self.leg().hold_s + halves.iter().map(Half::duration_s).sum::<f64>())
    }

    fn needs_halving(&self, station: &Station) -> bool {
        let spacings_in_leg = self.leg().path.as_ref().map_or(0.0, stations_wanted);
        let spacings = spacings_in_leg * (station.fraction - self.behind.fraction);
        let is_long = spacings > 0.5_f64.powi(MAX_HALVINGS as i32);
        is_long && self.behind.wind_change_kt(station) > SHARP_CHANGE_KT
    }

    /// Puts a station halfway to the next.
    fn halve(&mut self) {
        let Some(next) = self.ahead.last_mut() else { return };
        next.halvings += 1;
        let halfway = Target::at(self.behind.fraction.midpoint(next.fraction), next.halvings);
        self.ahead.push(halfway);
    }

    fn reach(&mut self, station: Station, halves: Vec<Half>) -> Result<(), InvalidField> {
        let arrival = self.stretch_to(station).arrival();
        for half in halves {
            half.steps.iter().try_for_each(|step| self.check_headway(step))?;
            self.log.add(half);
        }
        self.check_headway(&arrival)?;
        self.behind = station;
        self.ahead.pop();
        if self.ahead.is_empty() {
            if self.leg().hold_s > 0.0 {
                self.log.hold(self.leg().hold_s, station.place.position);
            } else {
                self.log.pass_waypoint(&station, arrival);
            }
            self.begin_next_leg();
        }
        Ok(())
    }

    fn begin_next_leg(&mut self) {
        let Some(leg) = self.route.legs.get(self.leg_index + 1) else { return };
        self.leg_index += 1;
        // The waypoint's forecast serves the new leg too, on the new course.
        self.behind = Station { fraction: 0.0, place: leg.at(0.0), ..self.behind };
        let fractions = (1..=leg.stations).rev().map(|number| number as f64 / leg.stations as f64);
        self.ahead.extend(fractions.map(|fraction| Target::at(fraction, 0)));
    }

    fn check_headway(&self, step: &Step) -> Result<(), InvalidField> {
        let Some(motion) = step.motion.filter(|motion| !motion.makes_headway()) else { return Ok(()) };
        let problem = format!(
            "{:.0} kt of airspeed makes no headway in {:.0} kt of headwind and {:.0} kt of crosswind at or before \
             waypoints[{}]",
            step.speeds.true_kt,
            motion.headwind_kt,
            motion.crosswind_kt.abs(),
            self.leg().waypoint,
        );
        Err(InvalidField::new(self.leg().airspeed_field(), problem))
    }
}
