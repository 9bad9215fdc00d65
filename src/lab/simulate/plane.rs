//! The flat map on which traffic and weather move. It is stereographic, so it keeps angles and works at a pole.

use std::ops::{Add, Mul, Sub};

use crate::types::{EARTH_RADIUS_KM, Position};

const DIAMETER_KM: f64 = 2.0 * EARTH_RADIUS_KM;

/// A place in kilometres or a velocity in knots. At the map's centre `x` is east and `y` is north.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Vector {
    pub x: f64,
    pub y: f64,
}

impl Vector {
    /// The unit vector at this angle anticlockwise from `x`.
    pub fn at_angle(radians: f64) -> Self {
        let (y, x) = radians.sin_cos();
        Self { x, y }
    }

    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    /// Positive when `other` points to the left of `self`.
    pub fn cross(self, other: Self) -> f64 {
        self.x * other.y - self.y * other.x
    }

    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// Along `y` for a vector with no direction.
    pub fn unit(self) -> Self {
        let length = self.length();
        if length > 0.0 { self * length.recip() } else { Self { x: 0.0, y: 1.0 } }
    }

    /// Turned by the angle of the unit vector `turn`.
    pub fn turned(self, turn: Self) -> Self {
        Self { x: self.x * turn.x - self.y * turn.y, y: self.x * turn.y + self.y * turn.x }
    }

    /// Kilometres on the map for each kilometre on the ground, at this place.
    pub fn map_scale(self) -> f64 {
        1.0 + self.dot(self) / (DIAMETER_KM * DIAMETER_KM)
    }
}

impl Add for Vector {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Sub for Vector {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

impl Mul<f64> for Vector {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}

/// The map's axes, as Earth-centred unit vectors.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plane {
    up: [f64; 3],
    east: [f64; 3],
    north: [f64; 3],
}

/// A place of the map, on the globe.
#[derive(Clone, Copy, Debug)]
pub(super) struct Site {
    /// From the Earth's centre.
    pub direction: [f64; 3],
    /// Where true north points on the map.
    north: Vector,
}

impl Plane {
    pub fn about(center: &Position) -> Self {
        let (sin_latitude, cos_latitude) = center.latitude().to_radians().sin_cos();
        let (sin_longitude, cos_longitude) = center.longitude().to_radians().sin_cos();
        Self {
            up: [cos_latitude * cos_longitude, cos_latitude * sin_longitude, sin_latitude],
            east: [-sin_longitude, cos_longitude, 0.0],
            north: [-sin_latitude * cos_longitude, -sin_latitude * sin_longitude, cos_latitude],
        }
    }

    pub fn place(&self, position: &Position) -> Vector {
        let [x, y, z] = position.unit_vector();
        let along = |axis: [f64; 3]| axis[0] * x + axis[1] * y + axis[2] * z;
        // The floor keeps the antipode finite.
        Vector { x: along(self.east), y: along(self.north) } * (DIAMETER_KM / (1.0 + along(self.up)).max(1e-6))
    }

    pub fn site(&self, place: Vector) -> Site {
        let Vector { x, y } = place * DIAMETER_KM.recip();
        let stretch = 2.0 / place.map_scale();
        let axis = |axis: usize| (self.up[axis] + x * self.east[axis] + y * self.north[axis]) * stretch - self.up[axis];
        let direction = [axis(0), axis(1), axis(2)];
        // How fast a step along each of the map's axes rises toward the pole.
        let lift = direction[2] + self.up[2];
        Site { direction, north: Vector { x: self.east[2] - x * lift, y: self.north[2] - y * lift }.unit() }
    }
}

impl Site {
    pub fn latitude(&self) -> f64 {
        self.direction[2].clamp(-1.0, 1.0).asin().to_degrees()
    }

    pub fn longitude(&self) -> f64 {
        self.direction[1].atan2(self.direction[0]).to_degrees()
    }

    /// A velocity on the map as its parts toward true east (`x`) and true north (`y`).
    pub fn east_and_north(&self, velocity: Vector) -> Vector {
        Vector { x: velocity.cross(self.north), y: velocity.dot(self.north) }
    }

    /// Degrees true, from -180 to 180.
    pub fn bearing_deg(&self, velocity: Vector) -> f64 {
        let Vector { x, y } = self.east_and_north(velocity);
        x.atan2(y).to_degrees()
    }
}
