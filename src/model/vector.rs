//! Winds and offsets on a flat map.

use crate::types::Measurement;

/// East and north.
pub(crate) type Vector = [f32; 2];

#[inline]
pub(super) fn dot(a: Vector, b: Vector) -> f32 {
    a[0] * b[0] + a[1] * b[1]
}

/// `sum + factor · term`.
#[inline]
pub(super) fn add_scaled(sum: Vector, factor: f32, term: Vector) -> Vector {
    [sum[0] + factor * term[0], sum[1] + factor * term[1]]
}

/// The false wind that a heading one degree too high gives, at this velocity through the air.
#[inline]
pub(super) fn per_degree([east, north]: Vector) -> Vector {
    [-north, east].map(f32::to_radians)
}

/// The false wind that an airspeed one knot too high gives.
#[inline]
pub(super) fn per_knot(air: Vector) -> Vector {
    let speed_kt = dot(air, air).sqrt().max(1.0);
    air.map(|part| -part / speed_kt)
}

/// The directions in which a measurement can be believed, each with its share of the score: along the heading,
/// which a heading error leaves alone, or east and north for a ready-made wind.
pub(crate) fn trusted_axes(measurement: &Measurement) -> impl Iterator<Item = ([f64; 2], f64)> + use<> {
    let axes = match measurement.air() {
        Some(air) => [Some((f64::from(air.heading_deg).to_radians().sin_cos().into(), 1.0)), None],
        None => [Some(([1.0, 0.0], 0.5)), Some(([0.0, 1.0], 0.5))],
    };
    axes.into_iter().flatten()
}
