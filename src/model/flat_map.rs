//! The plane that touches the Earth at a point.

use crate::model::vector::Vector;
use crate::types::{KM_PER_UNIT, Position};

/// Toward a pole, north turns so much from place to place that winds have to be turned with it. That begins at the
/// first of these latitudes, and is complete at the second.
const POLAR_DEG: [f64; 2] = [70.0, 80.0];

pub(super) struct FlatMap {
    origin: Position,
    /// East and north, in kilometres for each step of [`Position::axes`].
    axes: [[f32; 3]; 2],
    longitude: f64,
    /// How far north turns for each degree of longitude: 0 in most of the world, and ±1 near the poles.
    convergence: f64,
}

impl FlatMap {
    pub fn about(origin: &Position) -> Self {
        let (latitude, longitude) = (origin.latitude(), origin.longitude());
        let (up, out) = latitude.to_radians().sin_cos();
        let (sin, cos) = longitude.to_radians().sin_cos();
        let axes = [[-sin, cos, 0.0], [-up * cos, -up * sin, out]];
        let polar_share = ((latitude.abs() - POLAR_DEG[0]) / (POLAR_DEG[1] - POLAR_DEG[0])).clamp(0.0, 1.0);
        Self {
            origin: *origin,
            axes: axes.map(|axis| axis.map(|part| (part * KM_PER_UNIT) as f32)),
            longitude,
            convergence: polar_share * latitude.signum(),
        }
    }

    #[inline]
    pub fn place_km(&self, position: &Position) -> Vector {
        let step = |axis: usize| (position.axes[axis] - self.origin.axes[axis]) as f32;
        let (x, y, z) = (step(0), step(1), step(2));
        let [east, north] = &self.axes;
        [east[0] * x + east[1] * y, north[0] * x + north[1] * y + north[2] * z]
    }

    /// A vector by the east and north of `position`, by those of the map.
    #[inline]
    pub fn align(&self, position: &Position, [east, north]: Vector) -> Vector {
        if self.convergence == 0.0 {
            return [east, north];
        }
        let apart_deg = (position.longitude() - self.longitude + 180.0).rem_euclid(360.0) - 180.0;
        let (sin, cos) = ((apart_deg * self.convergence).to_radians() as f32).sin_cos();
        [east * cos - north * sin, east * sin + north * cos]
    }
}
