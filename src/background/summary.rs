//! What each run covers, for people to read.

use super::Background;
use super::grid::Grid;
use super::projection::shortest_turn_deg;
use super::run::{Layer, Run, Step};
use super::surface::Surface;
use crate::types::atmosphere::pressure_pa;
use crate::types::{Position, Timestamp};

pub(crate) struct RunSummary {
    pub reference: Timestamp,
    /// Of its steps, in order. There is at least one.
    pub times: Vec<Timestamp>,
    /// Such as "Lambert conformal, 185 x 129 nodes, 41 km apart".
    pub grid: String,
    /// Such as "12.2 N to 61.3 N, 152.9 W to 49.4 W".
    pub extent: String,
    /// Of its first step, from the lowest up.
    pub wind_levels_hpa: Vec<f64>,
    pub temperature_levels_hpa: Vec<f64>,
    /// What its first step has there, such as "wind at 10 m".
    pub surface: Vec<&'static str>,
    pub memory_bytes: usize,
}

impl Background {
    /// The newest run first.
    pub fn summaries(&self) -> impl Iterator<Item = RunSummary> {
        self.runs().iter().map(|run| summary(run))
    }

    pub fn run_count(&self) -> usize {
        self.runs().len()
    }

    /// Whether some run has a step within three hours of the time, or steps on both sides of it.
    pub fn reaches(&self, time: Timestamp) -> bool {
        self.runs().iter().any(|run| run.reaches(time))
    }

    /// The time of the last step of any run.
    pub fn last_step(&self) -> Option<Timestamp> {
        self.runs().iter().filter_map(|run| run.steps.last()).map(|step| step.time).max()
    }

    pub fn memory_bytes(&self) -> usize {
        self.runs().iter().map(|run| memory_bytes(run)).sum()
    }
}

fn summary(run: &Run) -> RunSummary {
    let (grid, first_step) = (&run.grid, run.steps.first());
    let (kind, spacing_km) = (grid.projection.name(), (grid.spacing_km() * 10.0).round() / 10.0);
    RunSummary {
        reference: run.reference,
        times: run.steps.iter().map(|step| step.time).collect(),
        grid: format!("{kind}, {} x {} nodes, {spacing_km} km apart", grid.x.count, grid.y.count),
        extent: extent(grid),
        wind_levels_hpa: first_step.map(|step| levels_hpa(&step.winds)).unwrap_or_default(),
        temperature_levels_hpa: first_step.map(|step| levels_hpa(&step.temperatures)).unwrap_or_default(),
        surface: first_step.map(|step| surface_fields(&step.surface)).unwrap_or_default(),
        memory_bytes: memory_bytes(run),
    }
}

fn memory_bytes(run: &Run) -> usize {
    let of_step = |step: &Step| 2 * step.winds.len() + step.temperatures.len() + step.surface.values_at_a_node();
    let values_at_a_node: usize = run.steps.iter().map(of_step).sum();
    values_at_a_node * run.grid.nodes() * size_of::<i16>()
}

fn surface_fields(surface: &Surface) -> Vec<&'static str> {
    let fields = [
        (surface.ground_ft.is_some(), "pressure"),
        (surface.wind.is_some(), "wind at 10 m"),
        (surface.temperature.is_some(), "temperature at 2 m"),
        (surface.elevation_ft.is_some(), "elevation"),
        (surface.sea_level_ft.is_some(), "sea level pressure"),
    ];
    fields.into_iter().filter_map(|(is_there, name)| is_there.then_some(name)).collect()
}

fn levels_hpa<const N: usize>(layers: &[Layer<N>]) -> Vec<f64> {
    layers.iter().map(|layer| pressure_pa(layer.altitude_ft.into()).round() / 100.0).collect()
}

/// The latitudes and longitudes between which the grid's outer nodes lie.
fn extent(grid: &Grid) -> String {
    let (columns, nodes) = (grid.x.count, grid.nodes());
    let position = |node| Position::from_direction(grid.projection.unproject(grid.node(node)), 0.0);
    let sides = (0..nodes).step_by(columns).flat_map(|first| [first, first + columns - 1]);
    let outer: Vec<Position> = (0..columns).chain(nodes - columns..nodes).chain(sides).filter_map(position).collect();
    let range = |values: &mut dyn Iterator<Item = f64>| {
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), value| (least.min(value), most.max(value)))
    };
    let (south, north) = range(&mut outer.iter().map(Position::latitude));
    let [has_south_pole, has_north_pole] = [-1.0, 1.0].map(|z| grid.locate([0.0, 0.0, z]).is_some());
    let south = degrees(if has_south_pole { -90.0 } else { south }, 'N', 'S');
    let north = degrees(if has_north_pole { 90.0 } else { north }, 'N', 'S');
    if grid.is_closed() || has_south_pole || has_north_pole {
        return format!("{south} to {north}, all longitudes");
    }
    let middle = position(grid.y.count / 2 * columns + columns / 2).map_or(0.0, |middle| middle.longitude());
    let (west, east) = range(&mut outer.iter().map(|place| shortest_turn_deg(place.longitude() - middle)));
    let [west, east] =
        [west, east].map(|offset| degrees(shortest_turn_deg(middle + offset.clamp(-180.0, 180.0)), 'E', 'W'));
    format!("{south} to {north}, {west} to {east}")
}

fn degrees(value: f64, positive: char, negative: char) -> String {
    format!("{:.1} {}", value.abs(), if value < 0.0 { negative } else { positive })
}
