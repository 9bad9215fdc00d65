//! One run in memory, and its interpolation: bilinear across the grid, and linear in pressure altitude and in time.
//! Near the ground, `surface` has a say.

use std::sync::Arc;

use super::FirstGuess;
use super::grid::{Cell, Grid};
use super::surface::{self, MAST_FT, Surface, TERRAIN_REACH_FT};
use crate::types::atmosphere::standard_temperature_k;
use crate::types::time::{HOUR_MS, MINUTE_MS};
use crate::types::{Point, Timestamp, Wind};

/// The first and last steps are held for this long. The minute more leaves a little coverage at three hours.
pub(super) const HOLD_MS: i64 = 3 * HOUR_MS + MINUTE_MS;

/// Coverage falls to 0 over this last part of a hold.
const HOLD_FADE_MS: i64 = HOUR_MS;

/// Steps that are further apart are each held, and not interpolated.
const LONGEST_INTERVAL_MS: i64 = 12 * HOUR_MS;

/// The highest and lowest levels are held for this far, while coverage falls to 0.
const LEVEL_FADE_FT: f32 = 2_000.0;

/// Stored in place of a node that the model has no value for.
pub(super) const MISSING: i16 = i16::MIN;

const WIND_STEP_KT: f32 = 0.02;
const TEMPERATURE_STEP_K: f32 = 0.01;

/// East and north.
pub(super) fn pack_wind(wind: Wind) -> [i16; 2] {
    if wind.u_kt.is_nan() || wind.v_kt.is_nan() {
        return [MISSING; 2];
    }
    [wind.u_kt, wind.v_kt].map(pack_knots)
}

pub(super) fn pack_knots(knots: f32) -> i16 {
    if knots.is_nan() { MISSING } else { pack(knots / WIND_STEP_KT) }
}

pub(super) fn unpack_knots(packed: i16) -> f32 {
    if packed == MISSING { f32::NAN } else { f32::from(packed) * WIND_STEP_KT }
}

/// What is stored is the departure from the standard atmosphere, which bends less between levels.
pub(super) fn pack_temperature(kelvin: f32, altitude_ft: f32) -> [i16; 1] {
    let departure_k = kelvin - standard_temperature_k(altitude_ft.into()) as f32;
    [if kelvin.is_nan() { MISSING } else { pack(departure_k / TEMPERATURE_STEP_K) }]
}

pub(super) fn pack_feet(feet: f32) -> [i16; 1] {
    [if feet.is_nan() { MISSING } else { pack(feet) }]
}

/// Still in the steps in which it is packed. `None` where the model has no value.
pub(super) fn present<const N: usize>(packed: [i16; N]) -> Option<[f32; N]> {
    (packed[0] != MISSING).then(|| packed.map(f32::from))
}

fn pack(steps: f32) -> i16 {
    ((steps + 0.5_f32.copysign(steps)) as i16).max(MISSING + 1)
}

/// `N` packed values for each node of the run's grid. The box keeps the allocation that they were made in.
pub(super) type Values<const N: usize> = Arc<Box<[[i16; N]]>>;

/// One pressure level.
#[derive(Clone)]
pub(super) struct Layer<const N: usize> {
    pub altitude_ft: f32,
    pub values: Values<N>,
}

/// Layers are in order from the lowest up.
pub(super) struct Step {
    pub time: Timestamp,
    pub winds: Vec<Layer<2>>,
    pub temperatures: Vec<Layer<1>>,
    pub surface: Surface,
}

pub(super) struct Run {
    pub reference: Timestamp,
    /// A checksum of its content.
    pub id: u32,
    pub grid: Grid,
    /// In time order.
    pub steps: Vec<Step>,
}

/// The steps that make up an instant, with their weights.
struct Moment<'a> {
    steps: [(&'a Step, f32); 2],
    held_ms: i64,
}

impl Run {
    pub fn at(&self, point: &Point) -> Option<FirstGuess> {
        let moment = self.moment(point.time)?;
        let cell = self.grid.locate(point.position.unit_vector())?;
        let altitude_ft = point.position.altitude_ft;
        let (mut wind, mut temperature) = (Mean::default(), Mean::default());
        let ground_ft = moment.ground_ft(&cell);
        for (step, weight) in moment.steps() {
            let nodes: [Node; 4] =
                std::array::from_fn(|at| Node { index: cell.nodes[at], weight: weight * cell.weights[at] });
            let Some(ground_ft) = ground_ft.filter(|&ground_ft| step.feels_ground(&cell, altitude_ft, ground_ft))
            else {
                wind.add_levels(&step.winds, &nodes, altitude_ft);
                temperature.add_levels(&step.temperatures, &nodes, altitude_ft);
                continue;
            };
            for node in nodes {
                let Some(node_ground_ft) = step.surface.ground_ft(node.index) else {
                    wind.add_levels(&step.winds, &[node], altitude_ft);
                    temperature.add_levels(&step.temperatures, &[node], altitude_ft);
                    continue;
                };
                let column = Column { node, ground_ft: node_ground_ft };
                let read_at_ft = surface::altitude_at_node_ft(altitude_ft, ground_ft, node_ground_ft);
                wind.add_column(&step.winds, surface::value_at(&step.surface.wind, node.index), column, read_at_ft);
                temperature.add_column(&step.temperatures, step.surface_departure(column), column, read_at_ft);
            }
        }
        let [u_kt, v_kt] = wind.value()?.map(|steps| steps * WIND_STEP_KT);
        let standard_k = standard_temperature_k(altitude_ft.into()) as f32;
        let hold_coverage = ((HOLD_MS - moment.held_ms) as f32 / HOLD_FADE_MS as f32).min(1.0);
        Some(FirstGuess {
            wind: Wind { u_kt, v_kt },
            temperature_k: temperature.value().map(|[steps]| standard_k + steps * TEMPERATURE_STEP_K),
            run: self.reference,
            lead_hours: hours(point.time.ms_since(self.reference).max(0)),
            held_hours: hours(moment.held_ms).min(3.0),
            coverage: cell.coverage * wind.coverage() * hold_coverage,
            level_gap_ft: wind.level_gap_ft(),
            ground_ft,
        })
    }

    /// In pascals, and how long the step that gives it is held for.
    pub fn qnh(&self, point: &Point) -> Option<(f64, i64)> {
        let moment = self.moment(point.time)?;
        let cell = self.grid.locate(point.position.unit_vector())?;
        let parts = moment.steps().map(|(step, weight)| Some(f64::from(weight) * step.surface.qnh_pa(&cell)?));
        Some((parts.sum::<Option<f64>>()?, moment.held_ms))
    }

    /// Whether the time is among the steps, or within the hold.
    pub fn reaches(&self, time: Timestamp) -> bool {
        self.moment(time).is_some()
    }

    fn moment(&self, time: Timestamp) -> Option<Moment<'_>> {
        let (earlier, later) = self.steps.split_at(self.steps.partition_point(|step| step.time <= time));
        let nearest = match (earlier.last(), later.first()) {
            (Some(before), Some(after)) => {
                let interval_ms = after.time.ms_since(before.time);
                let share = time.ms_since(before.time) as f32 / interval_ms as f32;
                if interval_ms <= LONGEST_INTERVAL_MS {
                    return Some(Moment { steps: [(before, 1.0 - share), (after, share)], held_ms: 0 });
                }
                if share < 0.5 { before } else { after }
            }
            (before, after) => before.or(after)?,
        };
        let held_ms = time.ms_since(nearest.time).abs();
        (held_ms < HOLD_MS).then_some(Moment { steps: [(nearest, 1.0), (nearest, 0.0)], held_ms })
    }
}

impl<'a> Moment<'a> {
    fn steps(&self) -> impl Iterator<Item = (&'a Step, f32)> {
        self.steps.into_iter().filter(|&(_, weight)| weight > 0.0)
    }

    fn ground_ft(&self, cell: &Cell) -> Option<f32> {
        let of_step = |(step, step_weight): (&'a Step, f32)| {
            let nodes = cell.nodes.into_iter().zip(cell.weights);
            nodes.filter_map(move |(node, weight)| Some((step.surface.ground_ft(node)?, step_weight * weight)))
        };
        surface::weighted_mean(self.steps().flat_map(of_step))
    }
}

impl Step {
    /// `false` where the four nodes can be read together, as they would be with no surface. Most points are so high.
    fn feels_ground(&self, cell: &Cell, altitude_ft: f32, ground_ft: f32) -> bool {
        let node_grounds_ft = cell.nodes.into_iter().filter_map(|node| self.surface.ground_ft(node));
        let highest_ground_ft = node_grounds_ft.fold(ground_ft, f32::max);
        altitude_ft < ground_ft + TERRAIN_REACH_FT
            || above_mast(&self.winds, highest_ground_ft).first().is_none_or(|first| altitude_ft < first.altitude_ft)
            || above_mast(&self.temperatures, highest_ground_ft)
                .first()
                .is_none_or(|first| altitude_ft < first.altitude_ft)
    }

    /// The temperature at 2 m, as a layer at the ground's altitude would hold it.
    fn surface_departure(&self, column: Column) -> Option<[f32; 1]> {
        let [from_sea_level] = surface::value_at(&self.surface.temperature, column.node.index)?;
        let cooling_k = standard_temperature_k(0.0) - standard_temperature_k(column.ground_ft.into());
        Some([from_sea_level + cooling_k as f32 / TEMPERATURE_STEP_K])
    }
}

/// The levels that are more than a rounding above the wind at 10 m.
fn above_mast<const N: usize>(layers: &[Layer<N>], ground_ft: f32) -> &[Layer<N>] {
    &layers[layers.partition_point(|layer| layer.altitude_ft < ground_ft + MAST_FT + 1.0)..]
}

fn hours(milliseconds: i64) -> f32 {
    milliseconds as f32 / HOUR_MS as f32
}

/// A node of one step, and its part in a point's value.
#[derive(Clone, Copy)]
struct Node {
    index: usize,
    weight: f32,
}

/// The air above a node whose ground is known.
#[derive(Clone, Copy)]
struct Column {
    node: Node,
    ground_ft: f32,
}

/// A weighted mean over the nodes around a point that have a value.
struct Mean<const N: usize> {
    sum: [f32; N],
    /// The weight of all the nodes: 1, or less beyond the highest and lowest levels.
    weight: f32,
    missing_weight: f32,
    weighted_gap_ft: f32,
}

impl<const N: usize> Default for Mean<N> {
    fn default() -> Self {
        Self { sum: [0.0; N], weight: 0.0, missing_weight: 0.0, weighted_gap_ft: 0.0 }
    }
}

impl<const N: usize> Mean<N> {
    fn add_levels(&mut self, layers: &[Layer<N>], nodes: &[Node], altitude_ft: f32) {
        let (lower, higher) = layers.split_at(layers.partition_point(|layer| layer.altitude_ft <= altitude_ft));
        match (lower.last(), higher.first()) {
            (Some(below), Some(above)) => {
                let (from_below_ft, to_above_ft) = (altitude_ft - below.altitude_ft, above.altitude_ft - altitude_ft);
                let (share, gap_ft) = (from_below_ft / (from_below_ft + to_above_ft), from_below_ft.min(to_above_ft));
                self.add_layer(below, nodes, 1.0 - share, gap_ft);
                self.add_layer(above, nodes, share, gap_ft);
            }
            (Some(outer), None) | (None, Some(outer)) => {
                let gap_ft = (altitude_ft - outer.altitude_ft).abs();
                self.add_layer(outer, nodes, held_share(gap_ft), gap_ft);
            }
            (None, None) => {}
        }
    }

    /// Leaves out the levels under the ground. Under the mast, and under the ground too, the mast's value is held.
    fn add_column(&mut self, layers: &[Layer<N>], at_mast: Option<[f32; N]>, column: Column, altitude_ft: f32) {
        let Column { node, ground_ft } = column;
        let in_air = above_mast(layers, ground_ft);
        let Some(first) = in_air.first().filter(|first| altitude_ft < first.altitude_ft) else {
            return self.add_levels(in_air, &[node], altitude_ft);
        };
        let to_first_ft = first.altitude_ft - altitude_ft;
        let Some(at_mast) = at_mast else {
            // The first level is held down as far as the model would reach if it knew no ground.
            let under_lowest_ft = (layers[0].altitude_ft - altitude_ft).max(0.0);
            return self.add_layer(first, &[node], held_share(under_lowest_ft), to_first_ft);
        };
        let height_ft = altitude_ft - ground_ft;
        let share = surface::share_of_level(height_ft, first.altitude_ft - ground_ft);
        let gap_ft = (height_ft - MAST_FT).clamp(0.0, to_first_ft);
        self.add_layer(first, &[node], share, gap_ft);
        self.add(Some(at_mast), node.weight * (1.0 - share), gap_ft);
    }

    fn add_layer(&mut self, layer: &Layer<N>, nodes: &[Node], share: f32, gap_ft: f32) {
        for node in nodes {
            self.add(present(layer.values[node.index]), share * node.weight, gap_ft);
        }
    }

    fn add(&mut self, values: Option<[f32; N]>, weight: f32, gap_ft: f32) {
        self.weight += weight;
        self.weighted_gap_ft += weight * gap_ft;
        match values {
            Some(values) => self.sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value),
            None => self.missing_weight += weight,
        }
    }

    /// It reaches 0 halfway to a missing node.
    fn coverage(&self) -> f32 {
        // The weights of up to 16 values add up to 1 only nearly.
        const ROUNDING: f32 = 1e-6;
        ((self.weight - 2.0 * self.missing_weight) * (1.0 + ROUNDING)).min(1.0)
    }

    fn value(&self) -> Option<[f32; N]> {
        (self.coverage() > 0.0).then(|| self.sum.map(|sum| sum / (self.weight - self.missing_weight)))
    }

    fn level_gap_ft(&self) -> f32 {
        self.weighted_gap_ft / self.weight
    }
}

/// What is left of the highest or the lowest level, this far beyond it.
fn held_share(gap_ft: f32) -> f32 {
    (1.0 - gap_ft / LEVEL_FADE_FT).max(0.0)
}
