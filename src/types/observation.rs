//! A wind that passed the checks, as it is stored: uncalibrated.

use super::{AircraftId, Point, Position, SourceId, Timestamp, Wind};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Observation {
    pub time: Timestamp,
    pub aircraft: AircraftId,
    pub position: Position,
    pub measurement: Measurement,
}

impl Observation {
    pub fn point(&self) -> Point {
        Point { time: self.time, position: self.position }
    }
}

/// The aircraft's motion through the air, from which the wind was derived.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AirVector {
    /// Degrees true, declination included.
    pub heading_deg: f32,
    pub true_airspeed_kt: f32,
}

impl AirVector {
    /// From knots east and north. `None` for none at all.
    pub fn from_components([east, north]: [f32; 2]) -> Option<Self> {
        let true_airspeed_kt = east.hypot(north);
        (true_airspeed_kt > 0.0).then(|| Self { heading_deg: east.atan2(north).to_degrees(), true_airspeed_kt })
    }

    pub fn components(self) -> [f32; 2] {
        let (east, north) = self.heading_deg.to_radians().sin_cos();
        [east * self.true_airspeed_kt, north * self.true_airspeed_kt]
    }
}

/// What was measured, apart from who, when and where. Packed, as the store holds tens of millions.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Measurement {
    pub wind: Wind,
    pub source: SourceId,
    /// In 65,536ths of a turn.
    pub packed_heading: u16,
    /// In 64ths of a knot. Zero for a ready-made wind.
    pub packed_airspeed: u16,
    /// In hundredths of a kelvin. Zero when unknown.
    pub packed_temperature: u16,
}

const STEPS_PER_DEGREE: f32 = 65_536.0 / 360.0;
const STEPS_PER_KNOT: f32 = 64.0;
pub(crate) const STEPS_PER_KELVIN: f32 = 100.0;

impl Measurement {
    pub fn new(wind: Wind, source: SourceId, air: Option<AirVector>, temperature_k: Option<f32>) -> Self {
        Self {
            wind,
            source,
            packed_heading: air.map_or(0, |air| (air.heading_deg * STEPS_PER_DEGREE).round() as i64 as u16),
            packed_airspeed: air.map_or(0, |air| (air.true_airspeed_kt * STEPS_PER_KNOT).round() as u16),
            packed_temperature: temperature_k.map_or(0, |kelvin| (kelvin * STEPS_PER_KELVIN).round() as u16),
        }
    }

    /// `None` for a ready-made wind.
    #[inline]
    pub fn air(&self) -> Option<AirVector> {
        (self.packed_airspeed != 0).then(|| AirVector {
            heading_deg: f32::from(self.packed_heading) / STEPS_PER_DEGREE,
            true_airspeed_kt: f32::from(self.packed_airspeed) / STEPS_PER_KNOT,
        })
    }

    #[inline]
    pub fn temperature_k(&self) -> Option<f32> {
        (self.packed_temperature != 0).then(|| f32::from(self.packed_temperature) / STEPS_PER_KELVIN)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_keeps_more_than_mode_s_resolves() {
        let air = AirVector { heading_deg: -10.3, true_airspeed_kt: 452.7 };
        let packed = Measurement::new(Wind::default(), SourceId(1), Some(air), Some(216.654));
        assert!((packed.air().unwrap().heading_deg - 349.7).abs() < 0.003);
        assert!((packed.air().unwrap().true_airspeed_kt - 452.7).abs() < 0.008);
        assert!((packed.temperature_k().unwrap() - 216.654).abs() < 0.005);
        let bare = Measurement::new(Wind::default(), SourceId(1), None, None);
        assert_eq!((bare.air(), bare.temperature_k()), (None, None));
    }
}
