//! Vectors on the axes of [`Position::unit_vector`](super::Position::unit_vector).

use super::EARTH_RADIUS_KM;

pub(crate) const EARTH_RADIUS_NM: f64 = EARTH_RADIUS_KM / 1.852;

pub(crate) type Vector = [f64; 3];

pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// `p·a + q·b`.
pub(crate) fn combine(p: f64, a: Vector, q: f64, b: Vector) -> Vector {
    [0, 1, 2].map(|axis| p * a[axis] + q * b[axis])
}

pub(crate) fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}
