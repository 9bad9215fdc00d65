//! The shortest way between two places, in Earth-centred vectors, so the date line and the poles are not special.

use crate::types::Position;
use crate::types::sphere::{EARTH_RADIUS_NM, Vector, combine, cross, dot};

/// Below this sine of the angle between them (6 m), two places give no direction.
const LEAST_SINE: f64 = 1e-6;

/// Why no single great circle joins two places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NoCourse {
    SamePlace,
    Antipodes,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct GreatCircle {
    from: Position,
    to: Position,
    /// The unit direction of travel at the start.
    onward: Vector,
    angle: f64,
}

/// A place on a great circle, and the way it runs there.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub position: Position,
    /// The unit direction of travel.
    pub forward: Vector,
    /// The unit direction to the right of it.
    pub right: Vector,
    /// Radians clockwise from true north.
    pub course: f64,
}

impl GreatCircle {
    pub fn between(from: Position, to: Position) -> Result<Self, NoCourse> {
        let (start, end) = (from.unit_vector(), to.unit_vector());
        let axis = cross(start, end);
        let (sine, cosine) = (dot(axis, axis).sqrt(), dot(start, end));
        if sine < LEAST_SINE {
            return Err(if cosine > 0.0 { NoCourse::SamePlace } else { NoCourse::Antipodes });
        }
        Ok(Self { from, to, onward: cross(axis, start).map(|part| part / sine), angle: sine.atan2(cosine) })
    }

    pub fn length_nm(&self) -> f64 {
        self.angle * EARTH_RADIUS_NM
    }

    pub fn climb_ft(&self) -> f64 {
        self.to.altitude_ft() - self.from.altitude_ft()
    }

    /// The place at a fraction of the way from 0 to 1. Altitude changes evenly with distance.
    pub fn at(&self, fraction: f64) -> Place {
        let (sin, cos) = (self.angle * fraction).sin_cos();
        let up = combine(cos, self.from.unit_vector(), sin, self.onward);
        let forward = combine(-sin, self.from.unit_vector(), cos, self.onward);
        let altitude_ft = self.from.altitude_ft() + self.climb_ft() * fraction;
        let position = Position::from_direction(up, altitude_ft).unwrap_or(self.to);
        let (sin_longitude, cos_longitude) = position.longitude().to_radians().sin_cos();
        let east = [-sin_longitude, cos_longitude, 0.0];
        let course = dot(forward, east).atan2(dot(forward, cross(up, east)));
        Place { position, forward, right: cross(forward, up), course }
    }
}

impl Place {
    /// From 0 up to 360.
    pub fn course_deg(&self) -> f64 {
        (self.course.to_degrees() + 360.0) % 360.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn place(latitude: f64, longitude: f64) -> Position {
        Position::new(latitude, longitude, 0.0).unwrap()
    }

    #[test]
    fn los_angeles_to_new_york() {
        let circle = GreatCircle::between(place(33.95, -118.4), place(40.633_333, -73.783_333)).unwrap();
        assert!((circle.angle - 0.623_585).abs() < 1e-6);
        assert!((circle.at(0.0).course_deg() - 65.89).abs() < 0.01);
        assert!((circle.at(1.0).position.longitude() + 73.783_333).abs() < 1e-6);
    }

    #[test]
    fn the_course_reverses_over_a_pole() {
        let circle = GreatCircle::between(place(80.0, 10.0), place(80.0, -170.0)).unwrap();
        assert!((circle.at(0.25).course.cos() - 1.0).abs() < 1e-9);
        assert!((circle.at(0.75).course.cos() + 1.0).abs() < 1e-9);
        assert!(circle.at(0.5).course.is_finite());
    }

    #[test]
    fn some_pairs_have_no_course() {
        assert_eq!(GreatCircle::between(place(5.0, 180.0), place(5.0, -180.0)).unwrap_err(), NoCourse::SamePlace);
        assert_eq!(GreatCircle::between(place(5.0, 10.0), place(-5.0, -170.0)).unwrap_err(), NoCourse::Antipodes);
    }
}
