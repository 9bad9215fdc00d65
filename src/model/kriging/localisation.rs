//! The one taper. A sample's *localisation* falls from 1 to 0 before it is left out, so the forecast has no steps.
//!
//! ```text
//! localisation = (1 − x²)²
//! ```
//!
//! `x` is the share of the way to the edge, in squared distance. The edge is the first sample that is left out, and the
//! way begins at the nearest one. However few samples there are, there is an edge in kilometres and in age too.

use crate::model::support::{Extent, Separation};

/// The time that a forecast takes grows with the cube of this.
pub(super) const MAX_SAMPLES: usize = 96;

/// Further off, the flat map is too wrong.
const FARTHEST: Extent = Extent { km: 2_500.0, ft: f32::INFINITY, minutes: 24.0 * 60.0 };

/// A sample of less has no say that `f32` could show.
pub(super) const LEAST_LOCALISATION: f32 = 1e-5;

/// In the search's squared distance.
pub(super) struct Taper {
    pub nearest: f32,
    pub edge: f32,
}

impl Taper {
    /// Keeps no more than `count` of the items, and brings the edge in to the first that it leaves out.
    pub fn keep_nearest<T>(&mut self, items: &mut Vec<T>, count: usize, distance: impl Fn(&T) -> f32) {
        if items.len() > count {
            let (_, first_left_out, _) =
                items.select_nth_unstable_by(count, |a, b| distance(a).total_cmp(&distance(b)));
            self.edge = self.edge.min(distance(first_left_out));
            items.truncate(count);
        }
    }

    /// Where all are equally near, all count in full.
    #[inline]
    pub fn localisation(&self, distance_squared: f32, separation: Separation) -> f32 {
        let to_the_edge = (distance_squared - self.nearest) / (self.edge - self.nearest).max(f32::MIN_POSITIVE);
        let x = to_the_edge.max(separation.squared_in(FARTHEST)).min(1.0);
        (1.0 - x * x).powi(2)
    }
}

/// The noise to add to a sample, as a multiple of a variance that is usual between neighbours.
///
/// Merely dividing its own noise by the localisation would leave a precise sample its full say until the last moment.
#[inline]
pub(super) fn added_noise(localisation: f32) -> f32 {
    localisation.max(LEAST_LOCALISATION).recip() - 1.0
}
