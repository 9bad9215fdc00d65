//! A step's fields at the ground, and the shape of the air just above it.
//!
//! Pressure levels cut through hills, and models fill the parts that lie under the ground with made-up values. So where
//! the surface pressure is known, each node has a column of its own: the wind at 10 m, and then the levels above that.

use super::grid::Cell;
use super::run::{Values, present};
use crate::types::atmosphere::pressure_pa;

/// 10 m. The temperature is for 2 m, which is nearer to this than any altitude is known.
pub(super) const MAST_FT: f32 = 33.0;

/// Up to this height the wind changes with the logarithm of the height, and above it evenly.
const BOUNDARY_LAYER_FT: f32 = 3_000.0;

/// The air follows the terrain up to the mast, and less and less up to this height.
pub(super) const TERRAIN_REACH_FT: f32 = 5_000.0;

/// Sea level pressure is reduced through air of the day's temperature, and QNH through standard air. Under higher ground
/// than this they can differ by over 3 hPa.
const HIGHEST_GROUND_FOR_SEA_LEVEL_FT: f32 = 2_000.0;

/// Whatever of it the files have.
#[derive(Clone, Default)]
pub(super) struct Surface {
    /// The surface pressure, as a pressure altitude.
    pub ground_ft: Option<Values<1>>,
    pub wind: Option<Values<2>>,
    /// As its departure from the standard temperature at sea level.
    pub temperature: Option<Values<1>>,
    /// The ground's height above sea level.
    pub elevation_ft: Option<Values<1>>,
    /// The sea level pressure, as a pressure altitude.
    pub sea_level_ft: Option<Values<1>>,
}

impl Surface {
    /// How many values it has for each node.
    pub fn values_at_a_node(&self) -> usize {
        let scalars = [&self.ground_ft, &self.temperature, &self.elevation_ft, &self.sea_level_ft];
        2 * usize::from(self.wind.is_some()) + scalars.into_iter().flatten().count()
    }

    pub fn ground_ft(&self, node: usize) -> Option<f32> {
        value_at(&self.ground_ft, node).map(|[feet]| feet)
    }

    /// The setting with which an altimeter on the ground shows the ground's elevation.
    pub fn qnh_pa(&self, cell: &Cell) -> Option<f64> {
        let mean_ft = |values| {
            let nodes = cell.nodes.into_iter().zip(cell.weights);
            weighted_mean(nodes.filter_map(|(node, weight)| Some((value_at::<1>(values, node)?[0], weight))))
        };
        let zero_ft = match (mean_ft(&self.ground_ft), mean_ft(&self.elevation_ft), mean_ft(&self.sea_level_ft)) {
            (Some(ground_ft), Some(elevation_ft), _) => ground_ft - elevation_ft,
            (Some(ground_ft), _, Some(sea_ft)) if ground_ft - sea_ft > HIGHEST_GROUND_FOR_SEA_LEVEL_FT => return None,
            (.., sea_level_ft) => sea_level_ft?,
        };
        Some(pressure_pa(zero_ft.into()))
    }
}

/// Still in the steps in which it is packed.
pub(super) fn value_at<const N: usize>(values: &Option<Values<N>>, node: usize) -> Option<[f32; N]> {
    present(values.as_ref()?[node])
}

/// Takes values with their weights. `None` without weight.
pub(super) fn weighted_mean(parts: impl Iterator<Item = (f32, f32)>) -> Option<f32> {
    let (sum, weight) = parts.fold((0.0, 0.0), |(sum, all), (value, weight)| (sum + value * weight, all + weight));
    (weight > 0.0).then(|| sum / weight)
}

/// Where a node's column is read, for a point near it. A point that is just above the ground gets what is just above
/// the ground at each node, though the nodes stand at other altitudes.
pub(super) fn altitude_at_node_ft(altitude_ft: f32, ground_ft: f32, node_ground_ft: f32) -> f32 {
    let following = ((TERRAIN_REACH_FT - (altitude_ft - ground_ft)) / (TERRAIN_REACH_FT - MAST_FT)).clamp(0.0, 1.0);
    altitude_ft + following * (node_ground_ft - ground_ft)
}

/// How far the air at a height has come from that at the mast to that at the first level, which is above the mast.
pub(super) fn share_of_level(height_ft: f32, level_height_ft: f32) -> f32 {
    let rise = |height_ft: f32| {
        let within_layer = (height_ft.clamp(MAST_FT, BOUNDARY_LAYER_FT) / MAST_FT).ln();
        within_layer + (height_ft / BOUNDARY_LAYER_FT - 1.0).max(0.0)
    };
    rise(height_ft) / rise(level_height_ft)
}
