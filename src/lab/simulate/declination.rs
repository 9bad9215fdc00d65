//! Magnetic declination over the airspace, worked out once because the field model is slow.

use super::Scenario;
use super::plane::{Plane, Vector};

const CELLS: usize = 24;

#[derive(Clone, Debug)]
pub(super) struct DeclinationGrid {
    half_width_km: f64,
    /// Degrees east at the cells' corners, row by row from the south.
    corners: Vec<f64>,
}

impl DeclinationGrid {
    pub fn new(plane: &Plane, scenario: &Scenario) -> Self {
        let half_width_km = 1.1 * scenario.usable_radius_km();
        let coordinate = |index: usize| (2.0 * index as f64 / CELLS as f64 - 1.0) * half_width_km;
        let corners = (0..(CELLS + 1) * (CELLS + 1)).map(|index| {
            let site = plane.site(Vector { x: coordinate(index % (CELLS + 1)), y: coordinate(index / (CELLS + 1)) });
            let date = time::OffsetDateTime::from_unix_timestamp(scenario.start.unix_ms() / 1_000).ok();
            let field = date.and_then(|date| igrf::declination(site.latitude(), site.longitude(), 0, date.date()).ok());
            field.map_or(0.0, |field| field.d)
        });
        Self { half_width_km, corners: corners.collect() }
    }

    pub fn at(&self, place: Vector) -> f64 {
        let locate = |km: f64| {
            let cells = (km / self.half_width_km + 1.0) / 2.0 * CELLS as f64;
            let cell = (cells as usize).min(CELLS - 1);
            (cell, cells - cell as f64)
        };
        let ((column, east), (row, north)) = (locate(place.x), locate(place.y));
        let along_row = |row: usize| {
            let west = row * (CELLS + 1) + column;
            self.corners[west] * (1.0 - east) + self.corners[west + 1] * east
        };
        along_row(row) * (1.0 - north) + along_row(row + 1) * north
    }
}
