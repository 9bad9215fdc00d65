//! A stream of arrivals on one runway, through a boundary layer. Their reports go on during the landing roll, and
//! carry no flag that says so.

mod boundary_layer;
mod landing;
#[cfg(test)]
mod tests;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

pub(crate) use self::boundary_layer::BoundaryLayer;
use self::landing::Landing;
use super::declination::DeclinationGrid;
use super::fleet::{Airframe, Fleet};
use super::instruments::{Reading, Truth};
use super::plane::Plane;
use super::{Reporting, Scenario};
use crate::airports::{Qnh, Runway};
use crate::types::{AircraftId, Report, Source};

/// From one arrival to the next: 45 in an hour.
const GAP_MS: std::ops::Range<i64> = 70_000..90_000;

/// An endless stream of [`Report`]s in time order, in constant memory. The sky is empty at the start.
#[derive(Clone)]
pub(crate) struct Arrivals {
    scenario: Scenario,
    source: Source,
    plane: Plane,
    weather: BoundaryLayer,
    declination: Option<DeclinationGrid>,
    fleet: Fleet,
    under_way: Vec<Arrival>,
    /// Like all times here, from the scenario's start.
    next_arrival_ms: i64,
    random: Pcg64Mcg,
}

#[derive(Clone)]
struct Arrival {
    airframe: Airframe,
    landing: Landing,
    next_report_ms: i64,
}

impl Arrivals {
    /// The scenario gives the start, the fleet and the kind of report. Its airspace is not used.
    pub fn new(scenario: &Scenario, runway: &Runway, qnh: Qnh) -> Self {
        let scenario = Scenario { center: runway.threshold, ..*scenario };
        let (mut random, plane) = (Pcg64Mcg::seed_from_u64(scenario.seed), Plane::about(&scenario.center));
        let is_magnetic = scenario.reporting == Reporting::MagneticHeading;
        Self {
            scenario,
            source: Source::new("simulator"),
            plane,
            weather: BoundaryLayer::new(&scenario, runway.course_deg, qnh.pressure_altitude_ft(runway.elevation_ft())),
            declination: is_magnetic.then(|| DeclinationGrid::new(&plane, &scenario)),
            fleet: Fleet::new(&scenario, &mut random),
            under_way: Vec::new(),
            next_arrival_ms: 0,
            random,
        }
    }

    /// The truth behind the reports.
    pub fn weather(&self) -> &BoundaryLayer {
        &self.weather
    }

    /// Each aircraft's reported heading minus its real one, in degrees, the fleet's part included.
    pub fn heading_offsets(&self) -> impl Iterator<Item = (AircraftId, f64)> {
        self.fleet.parked().map(|airframe| (airframe.id, airframe.heading_offset_deg))
    }

    fn begin_arrival(&mut self) {
        // At the back of a fleet of hundreds, it is not taken again before it has landed.
        let airframe = self.fleet.take(&mut self.random);
        self.fleet.park(airframe);
        let landing = Landing::new(self.next_arrival_ms as f64 / 1e3, &mut self.random);
        let phase_ms = self.random.random_range(0..self.scenario.report_interval_ms.max(1));
        self.under_way.push(Arrival { airframe, landing, next_report_ms: self.next_arrival_ms + phase_ms });
        self.next_arrival_ms += self.random.random_range(GAP_MS);
    }

    /// Moves an arrival on to the time of its next report. `None` if it makes none.
    fn report_of(&mut self, index: usize) -> Option<Report> {
        let Arrival { airframe, landing, next_report_ms } = &mut self.under_way[index];
        let elapsed_ms = *next_report_ms;
        *next_report_ms += self.scenario.report_interval_ms.max(1);
        if !landing.fly_until(elapsed_ms as f64 / 1e3, &self.weather) {
            self.under_way.remove(index);
            return None;
        }
        // An aircraft works out no wind of its own on the ground.
        if landing.is_on_ground() && self.scenario.reporting == Reporting::Wind {
            return None;
        }
        let (place, air) = (landing.place(&self.weather), landing.air(&self.weather));
        let truth = Truth {
            time: self.scenario.start.plus_ms(elapsed_ms),
            site: self.plane.site(place),
            declination_deg: self.declination.as_ref().map_or(0.0, |grid| grid.at(place)),
            motion: landing.motion(&air, &self.weather),
            air: &air,
        };
        Some(Reading::of(&truth, airframe, &mut self.random).report(self.scenario.reporting, self.source))
    }
}

impl Iterator for Arrivals {
    type Item = Report;

    fn next(&mut self) -> Option<Report> {
        loop {
            let times_ms = self.under_way.iter().map(|arrival| arrival.next_report_ms);
            match times_ms.enumerate().min_by_key(|&(_, time_ms)| time_ms) {
                Some((index, time_ms)) if time_ms < self.next_arrival_ms => {
                    if let Some(report) = self.report_of(index) {
                        return Some(report);
                    }
                }
                _ => self.begin_arrival(),
            }
        }
    }
}
