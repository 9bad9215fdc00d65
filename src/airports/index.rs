//! Finds the places near another.
//!
//! The globe is cut into slices along its axis, and each slice is sorted along another axis. A search is then a binary
//! search in a slice or two, with no trigonometry, and neither the date line nor the poles are special.

use crate::types::{EARTH_RADIUS_KM, KM_PER_UNIT, Position};

const SLICE_KM: f64 = 50.0;
const SLICES: usize = (2.0 * EARTH_RADIUS_KM / SLICE_KM) as usize + 1;

/// Of [`Position::axes`].
const SORTED_AXIS: usize = 0;
const POLAR_AXIS: usize = 2;

#[derive(Clone, Default)]
pub(super) struct Index {
    /// From south to north. Each place comes with its number.
    slices: Vec<Vec<(Position, usize)>>,
}

impl Index {
    /// Places are numbered in the order given.
    pub fn of(places: impl Iterator<Item = Position>) -> Self {
        let mut slices = vec![Vec::new(); SLICES];
        for (number, place) in places.enumerate() {
            slices[slice_at(along_km(&place, POLAR_AXIS))].push((place, number));
        }
        for slice in &mut slices {
            slice.sort_by_key(|(place, _)| place.axes[SORTED_AXIS]);
        }
        Self { slices }
    }

    /// The number of each place within the radius, and its distance in km.
    pub fn within(&self, centre: Position, radius_km: f64) -> impl Iterator<Item = (usize, f64)> {
        let (polar_km, sorted_km) = (along_km(&centre, POLAR_AXIS), along_km(&centre, SORTED_AXIS));
        let slices = self.slices.get(slice_at(polar_km - radius_km)..=slice_at(polar_km + radius_km));
        let candidates = slices.unwrap_or_default().iter().flat_map(move |slice| {
            let first = slice.partition_point(|(place, _)| along_km(place, SORTED_AXIS) < sorted_km - radius_km);
            slice[first..].iter().take_while(move |(place, _)| along_km(place, SORTED_AXIS) <= sorted_km + radius_km)
        });
        let measured = candidates.map(move |(place, number)| (*number, place.chord_km(&centre)));
        measured.filter(move |&(_, distance_km)| distance_km <= radius_km)
    }
}

/// From the Earth's centre.
fn along_km(place: &Position, axis: usize) -> f64 {
    f64::from(place.axes[axis]) * KM_PER_UNIT
}

fn slice_at(polar_km: f64) -> usize {
    (((polar_km + EARTH_RADIUS_KM) / SLICE_KM) as usize).min(SLICES - 1)
}
