//! Applies what calibration knows to measured winds.

use super::offset::Offset;
use super::published::{Calibration, KnownAircraft};
use crate::model::vector::{Vector, add_scaled, dot};
use crate::store::means::{SourceSet, air_velocity};
use crate::types::{AircraftId, Observation, Position, SourceId, Wind};

/// How to mend one aircraft's winds in one place, and what doubt remains.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Correction {
    heading_rad: f32,
    airspeed_kt: f32,
    /// Square degrees, of the aircraft's own part.
    pub heading_variance: f32,
    pub airspeed_variance: f32,
    /// From 1 down to 0, which is set aside.
    pub weight: f32,
}

impl Calibration {
    pub fn fleet_at(&self, position: &Position) -> Offset {
        self.regions.offset_at(position)
    }

    #[inline]
    pub fn of_aircraft(&self, aircraft: AircraftId, fleet: Offset) -> Correction {
        Correction::new(self.aircraft.get(&aircraft).unwrap_or(&self.newcomer), fleet)
    }

    pub fn sets_any_aside(&self) -> bool {
        !self.set_aside.is_empty() || self.doubted_sources.iter().any(|known| known.weight == 0.0)
    }

    #[inline]
    pub fn is_set_aside(&self, aircraft: AircraftId) -> bool {
        self.set_aside.contains(&aircraft)
    }

    #[inline]
    pub fn source_weight(&self, source: SourceId) -> f32 {
        let doubted = self.doubted_sources.binary_search_by_key(&source, |known| known.source);
        doubted.map_or(1.0, |index| self.doubted_sources[index].weight)
    }

    /// The sources with a weight under 1.
    pub fn doubted_sources(&self) -> SourceSet {
        self.doubted_sources.iter().fold(SourceSet::default(), |set, known| set.union(SourceSet::of(known.source)))
    }

    /// What the aircraft of `observation` would report, with its errors, if this wind blew.
    pub fn as_reported(&self, wind: Wind, observation: &Observation) -> Wind {
        let correction = self.of_aircraft(observation.aircraft, self.fleet_at(&observation.position));
        let change = correction.apply([0.0; 2], air_velocity(&observation.measurement));
        Wind::from_components(add_scaled(wind.components(), -1.0, change))
    }

    /// The wind as `gka` takes it. `None` for what is set aside.
    pub fn corrected(&self, Observation { aircraft, position, measurement, .. }: &Observation) -> Option<Wind> {
        let correction = self.of_aircraft(*aircraft, self.fleet_at(position));
        let weight = correction.weight * self.source_weight(measurement.source);
        let wind = correction.apply(measurement.wind.components(), air_velocity(measurement));
        (measurement.air().is_none() || weight > 0.0).then_some(Wind::from_components(wind))
    }
}

impl Correction {
    #[inline]
    pub fn new(aircraft: &KnownAircraft, fleet: Offset) -> Self {
        Self {
            heading_rad: (fleet.mean + aircraft.heading.mean).to_radians(),
            airspeed_kt: aircraft.airspeed.mean,
            heading_variance: aircraft.heading.variance,
            airspeed_variance: aircraft.airspeed.variance,
            weight: aircraft.weight,
        }
    }

    /// Swaps the reported air velocity in a wind for the real one. A ready-made wind has none, and stays as it is.
    #[inline]
    pub fn apply(&self, wind: Vector, air: Vector) -> Vector {
        // These series give the sine and the cosine within 0.1 kt up to 15°.
        let angle = self.heading_rad;
        let sine = angle - angle * angle * angle / 6.0;
        let one_less_cosine = angle * angle / 2.0;
        let along = one_less_cosine + self.airspeed_kt / dot(air, air).sqrt().max(1.0);
        [wind[0] + sine * air[1] + along * air[0], wind[1] - sine * air[0] + along * air[1]]
    }
}
