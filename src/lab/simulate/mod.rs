//! Seeded air traffic in a known wind, for the demo, the tests and the benchmarks.

mod airspace;
mod approach;
mod declination;
mod fleet;
mod flight;
mod instruments;
mod plane;
mod scenario;
#[cfg(test)]
mod tests;
mod weather;
mod weather_model;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use self::airspace::Airspace;
pub(crate) use self::approach::Arrivals;
#[cfg(test)]
pub(crate) use self::approach::BoundaryLayer;
use self::declination::DeclinationGrid;
use self::fleet::{Airframe, Fleet};
use self::flight::Flight;
use self::instruments::Reading;
use self::plane::Plane;
pub(crate) use self::scenario::{HeadingErrors, Reporting, Scenario};
use self::weather::Air;
pub(crate) use self::weather::Weather;
pub(crate) use self::weather_model::{ModelError, WeatherModel};
use crate::types::{AircraftId, Observation, Report, Source, Timestamp};

/// Between reports that are further apart than this, a flight meets the weather anew.
const LONGEST_LEG_MS: i64 = 60_000;

/// An endless stream of [`Report`]s in time order, in constant memory.
#[derive(Clone)]
pub(crate) struct Simulation {
    start: Timestamp,
    interval_ms: i64,
    reporting: Reporting,
    source: Source,
    plane: Plane,
    weather: Weather,
    declination: Option<DeclinationGrid>,
    airspace: Airspace,
    fleet: Fleet,
    /// In the order of their phases, so that taking them in turn keeps time in order.
    slots: Vec<Slot>,
    next_slot: usize,
    round: i64,
    random: Pcg64Mcg,
}

/// A place in the sky's constant population. When its flight ends another begins.
#[derive(Clone)]
struct Slot {
    phase_ms: i64,
    airframe: Airframe,
    flight: Flight,
    air: Air,
}

impl Simulation {
    pub fn new(scenario: &Scenario) -> Self {
        let mut random = Pcg64Mcg::seed_from_u64(scenario.seed);
        let plane = Plane::about(&scenario.center);
        let weather = Weather::new(scenario);
        let airspace = Airspace::new(scenario, &mut random);
        let mut fleet = Fleet::new(scenario, &mut random);
        let interval_ms = scenario.report_interval_ms.max(1);
        let mut slots: Vec<Slot> = (0..scenario.airborne)
            .map(|_| {
                let flight = Flight::under_way(&airspace, &mut random);
                let air = weather.air(flight.place, flight.altitude_ft, 0.0);
                Slot { phase_ms: random.random_range(0..interval_ms), airframe: fleet.take(&mut random), flight, air }
            })
            .collect();
        slots.sort_by_key(|slot| slot.phase_ms);
        Self {
            start: scenario.start,
            interval_ms,
            reporting: scenario.reporting,
            source: Source::new("simulator"),
            declination: (scenario.reporting == Reporting::MagneticHeading)
                .then(|| DeclinationGrid::new(&plane, scenario)),
            plane,
            weather,
            airspace,
            fleet,
            slots,
            next_slot: 0,
            round: 0,
            random,
        }
    }

    /// The truth behind the reports.
    pub fn weather(&self) -> &Weather {
        &self.weather
    }

    /// Each aircraft's reported heading minus its real one, in degrees, the fleet's part included.
    pub fn heading_offsets(&self) -> impl Iterator<Item = (AircraftId, f64)> {
        let flying = self.slots.iter().map(|slot| &slot.airframe);
        flying.chain(self.fleet.parked()).map(|airframe| (airframe.id, airframe.heading_offset_deg))
    }

    /// The same traffic as uncalibrated observations, without the cost of reports. Those made in turns are left out.
    pub fn observations(mut self) -> impl Iterator<Item = Observation> {
        let (reporting, source) = (self.reporting, self.source.id());
        std::iter::from_fn(move || self.next_reading())
            .filter_map(move |reading| reading.observation(reporting, source))
    }

    fn next_reading(&mut self) -> Option<Reading> {
        if self.next_slot == self.slots.len() {
            (self.next_slot, self.round) = (0, self.round + 1);
        }
        let slot = self.slots.get_mut(self.next_slot)?;
        self.next_slot += 1;
        let elapsed_ms = self.round * self.interval_ms + slot.phase_ms;

        let mut left_ms = self.interval_ms;
        while left_ms > 0 {
            let leg_ms = left_ms.min(LONGEST_LEG_MS);
            left_ms -= leg_ms;
            if !slot.flight.fly(leg_ms as f64 / 1e3, &slot.air) {
                let next = self.fleet.take(&mut self.random);
                self.fleet.park(std::mem::replace(&mut slot.airframe, next));
                slot.flight = Flight::departing(&self.airspace, &mut self.random);
            }
            slot.air =
                self.weather.air(slot.flight.place, slot.flight.altitude_ft, (elapsed_ms - left_ms) as f64 / 1e3);
        }

        let truth = instruments::Truth {
            time: self.start.plus_ms(elapsed_ms),
            site: self.plane.site(slot.flight.place),
            declination_deg: self.declination.as_ref().map_or(0.0, |grid| grid.at(slot.flight.place)),
            motion: slot.flight.motion(&slot.air),
            air: &slot.air,
        };
        Some(Reading::of(&truth, &slot.airframe, &mut self.random))
    }
}

impl Iterator for Simulation {
    type Item = Report;

    fn next(&mut self) -> Option<Report> {
        Some(self.next_reading()?.report(self.reporting, self.source))
    }
}
