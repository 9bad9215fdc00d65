//! Unpacks the layers that a plan asks for, and keeps them for the next plan.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;
use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::allocation::collect_returnable;
use super::completeness::{Fields, Located, Slot};
use super::inventory::Entry;
use super::plan::{Plan, PlannedRun, Series};
use crate::background::grib::{self, Damage, Field, Level, Messages, Product, Quantity, ReadError};
use crate::background::grid::{Grid, Window};
use crate::background::run::{
    Layer, Run, Step, Values, pack_feet, pack_knots, pack_temperature, pack_wind, unpack_knots,
};
use crate::background::surface::Surface;
use crate::types::atmosphere::{METRES_PER_FOOT, METRES_PER_SECOND_PER_KNOT, pressure_altitude_ft};
use crate::types::{Timestamp, Wind};

const GRAVITY_M_S2: f32 = 9.806_65;

/// Equal keys mean equal values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    series: Series,
    reference: Timestamp,
    time: Timestamp,
    slot: Slot,
    /// Of u and v, or of any other field twice.
    checksums: [u32; 2],
}

/// One field to unpack.
struct Task<'a> {
    key: Key,
    entry: &'a Entry,
    window: &'a Window,
}

#[derive(Default)]
pub(super) struct Layers {
    winds: HashMap<Key, Values<2>>,
    scalars: HashMap<Key, Values<1>>,
}

/// What is needed only while a plan is being carried out.
#[derive(Default)]
struct Scratch {
    /// A u that waits for its v, which may be in another file, or the other way round.
    lone_components: HashMap<Key, Box<[i16]>>,
    /// At each node, the sine and the cosine of the angle from true north to the grid's.
    turns: HashMap<Series, Vec<(f32, f32)>>,
}

impl Layers {
    /// Fails with the numbers of the files that could not be unpacked, and why.
    pub fn runs<R: Read>(
        &mut self,
        plan: &Plan,
        open: impl Fn(usize) -> io::Result<R>,
    ) -> Result<Vec<Arc<Run>>, Vec<(usize, ReadError)>> {
        let mut scratch = Scratch::default();
        let mut faults = Vec::new();
        for (file, mut tasks) in self.tasks_by_file(plan) {
            tasks.sort_by_key(|task| (task.entry.message, task.entry.field));
            let unpacked = open(file).map_err(ReadError::Io).and_then(|input| self.unpack(input, &tasks, &mut scratch));
            faults.extend(unpacked.err().map(|fault| (file, fault)));
        }
        if !faults.is_empty() {
            return Err(faults);
        }
        let mut kept = Self::default();
        let runs = plan.runs.iter().map(|run| Arc::new(self.assemble(run, &mut kept))).collect();
        *self = kept;
        Ok(runs)
    }

    fn tasks_by_file<'a>(&self, plan: &'a Plan) -> BTreeMap<usize, Vec<Task<'a>>> {
        let mut tasks = BTreeMap::<_, Vec<_>>::new();
        for run in &plan.runs {
            for (&time, fields) in &run.steps {
                for (&slot, Located { file, entry }) in fields {
                    let key = Key::of(run, time, fields, slot);
                    if !self.winds.contains_key(&key) && !self.scalars.contains_key(&key) {
                        tasks.entry(*file).or_default().push(Task { key, entry, window: &run.window });
                    }
                }
            }
        }
        tasks
    }

    fn unpack(&mut self, input: impl Read, tasks: &[Task], scratch: &mut Scratch) -> Result<(), ReadError> {
        let changed = || ReadError::Io(io::Error::other("it changed while it was being read"));
        let mut messages = Messages::new(input)?;
        let mut messages_read = 0;
        for tasks in tasks.chunk_by(|a, b| a.entry.message == b.entry.message) {
            while messages_read <= tasks[0].entry.message {
                messages.advance()?.then_some(()).ok_or_else(changed)?;
                messages_read += 1;
            }
            let fields = grib::fields(messages.message()).map_err(|damage| messages.damaged(damage))?;
            for task in tasks {
                let field = fields.get(task.entry.field).and_then(|field| field.as_ref().ok());
                let field = field.filter(|field| task.entry.describes(field)).ok_or_else(changed)?;
                self.add(field, task, scratch).map_err(|damage| messages.damaged(damage))?;
            }
        }
        Ok(())
    }

    fn add(&mut self, field: &Field, task: &Task, scratch: &mut Scratch) -> Result<(), Damage> {
        let mut values = field.values(task.window)?;
        let Product { level, quantity, .. } = field.product;
        let possible = possible_values(quantity);
        for value in values.iter_mut().filter(|value| !value.is_nan() && !possible.contains(&**value)) {
            match (level, quantity) {
                // Some models have a fill value there, and the run is of use without.
                (Level::Surface, _) => *value = f32::NAN,
                (_, Quantity::Temperature) => return Err(Damage("it has temperatures that are impossible in kelvin")),
                _ => return Err(Damage("it has winds that are impossible in m/s")),
            }
        }
        let (level_ft, metres_per_foot) = (altitude_ft(level), METRES_PER_FOOT as f32);
        let each = values.iter().copied();
        let packed = match quantity {
            Quantity::U | Quantity::V => {
                self.add_component(field, &values, task, scratch);
                return Ok(());
            }
            Quantity::Temperature => collect_returnable(each.map(|kelvin| pack_temperature(kelvin, level_ft))),
            Quantity::Pressure | Quantity::SeaLevelPressure => {
                collect_returnable(each.map(|pascals| pack_feet(pressure_altitude_ft(pascals.into()) as f32)))
            }
            Quantity::Elevation => collect_returnable(each.map(|metres| pack_feet(metres / metres_per_foot))),
            Quantity::Geopotential => {
                collect_returnable(each.map(|value| pack_feet(value / GRAVITY_M_S2 / metres_per_foot)))
            }
        };
        self.scalars.insert(task.key, Arc::new(packed));
        Ok(())
    }

    /// The second of a u and a v makes a layer of wind.
    fn add_component(&mut self, field: &Field, values: &[f32], task: &Task, scratch: &mut Scratch) {
        let knots = values.iter().map(|speed| speed / METRES_PER_SECOND_PER_KNOT as f32);
        let Some(other) = scratch.lone_components.remove(&task.key) else {
            scratch.lone_components.insert(task.key, collect_returnable(knots.map(pack_knots)));
            return;
        };
        let winds = knots.zip(other.into_iter().map(unpack_knots)).map(|(this, other)| match field.product.quantity {
            Quantity::U => Wind { u_kt: this, v_kt: other },
            _ => Wind { u_kt: other, v_kt: this },
        });
        let packed = if field.is_grid_relative() {
            let turns = scratch.turns.entry(task.key.series).or_insert_with(|| turns(&task.window.grid));
            collect_returnable(winds.zip(turns.iter()).map(|(wind, &turn)| pack_wind(to_true_north(wind, turn))))
        } else {
            collect_returnable(winds.map(pack_wind))
        };
        self.winds.insert(task.key, Arc::new(packed));
    }

    /// All its layers must have been unpacked. They are added to `kept`.
    fn assemble(&self, run: &PlannedRun, kept: &mut Self) -> Run {
        let mut checksum = crc32fast::Hasher::new();
        run.window.grid.id().hash(&mut checksum);
        let mut steps = Vec::new();
        for (&time, fields) in &run.steps {
            let mut step = Step { time, winds: Vec::new(), temperatures: Vec::new(), surface: Surface::default() };
            for &slot in fields.keys().rev().filter(|slot| slot.quantity != Quantity::V) {
                let (key, altitude_ft) = (Key::of(run, time, fields, slot), altitude_ft(slot.level));
                key.hash(&mut checksum);
                let mut wind = || kept.winds.entry(key).or_insert(self.winds[&key].clone()).clone();
                let mut scalar = || kept.scalars.entry(key).or_insert(self.scalars[&key].clone()).clone();
                let surface = &mut step.surface;
                match (slot.level, slot.quantity) {
                    (Level::Pressure(_), Quantity::U) => step.winds.push(Layer { altitude_ft, values: wind() }),
                    (Level::Pressure(_), _) => step.temperatures.push(Layer { altitude_ft, values: scalar() }),
                    (Level::Surface, Quantity::U | Quantity::V) => surface.wind = Some(wind()),
                    (Level::Surface, Quantity::Temperature) => surface.temperature = Some(scalar()),
                    (Level::Surface, Quantity::Pressure) => surface.ground_ft = Some(scalar()),
                    (Level::Surface, Quantity::SeaLevelPressure) => surface.sea_level_ft = Some(scalar()),
                    (Level::Surface, Quantity::Elevation | Quantity::Geopotential) => {
                        surface.elevation_ft = Some(scalar())
                    }
                }
            }
            steps.push(step);
        }
        Run { reference: run.reference, id: checksum.finalize(), grid: run.window.grid, steps }
    }
}

impl Key {
    /// A level's u and v have one key.
    fn of(run: &PlannedRun, time: Timestamp, fields: &Fields, slot: Slot) -> Self {
        let parts = match slot.quantity {
            Quantity::U | Quantity::V => [Quantity::U, Quantity::V].map(|quantity| Slot { quantity, ..slot }),
            _ => [slot; 2],
        };
        let checksums = parts.map(|part| fields[&part].entry.checksum);
        Self { series: run.series, reference: run.reference, time, slot: parts[0], checksums }
    }
}

/// In the units of GRIB. It has no checksums, so values beyond any weather are the only sign of some damage.
fn possible_values(quantity: Quantity) -> RangeInclusive<f32> {
    match quantity {
        Quantity::U | Quantity::V => -200.0..=200.0,
        Quantity::Temperature => 130.0..=360.0,
        Quantity::Pressure => 32_000.0..=115_000.0,
        Quantity::SeaLevelPressure => 85_000.0..=110_000.0,
        Quantity::Elevation => -500.0..=9_000.0,
        Quantity::Geopotential => -500.0 * GRAVITY_M_S2..=9_000.0 * GRAVITY_M_S2,
    }
}

/// The surface's own altitude differs from node to node, so it counts as 0 here.
fn altitude_ft(level: Level) -> f32 {
    match level {
        Level::Pressure(pascals) => pressure_altitude_ft(pascals.into()) as f32,
        Level::Surface => 0.0,
    }
}

fn turns(grid: &Grid) -> Vec<(f32, f32)> {
    (0..grid.nodes()).map(|node| (grid.projection.grid_north_rad(grid.node(node)) as f32).sin_cos()).collect()
}

fn to_true_north(along_grid: Wind, (sin, cos): (f32, f32)) -> Wind {
    let Wind { u_kt, v_kt } = along_grid;
    Wind { u_kt: cos * u_kt + sin * v_kt, v_kt: cos * v_kt - sin * u_kt }
}
