//! A run made in memory, for the tests of any module.

use std::sync::Arc;

use super::run::{Layer, Run, Step, pack_feet, pack_temperature, pack_wind};
use super::surface::Surface;
use super::{Background, Lattice, Options};
use crate::types::atmosphere::pressure_altitude_ft;
use crate::types::{Point, Timestamp, Wind};

impl Background {
    /// One run, with the wind and the temperature that `weather` gives at each node.
    pub fn from_fn(lattice: &Lattice, weather: impl Fn(Point) -> (Wind, Option<f32>)) -> Self {
        Self::from_parts(lattice, weather, |_| Surface::default())
    }

    /// The same with a surface. At each node, `ground` gives the ground's pressure altitude and the wind at 10 m.
    pub fn with_ground(
        lattice: &Lattice,
        weather: impl Fn(Point) -> (Wind, Option<f32>),
        ground: impl Fn(Point) -> (f32, Wind),
    ) -> Self {
        Self::from_parts(lattice, weather, |time| {
            let packed =
                lattice.points(time, 1_000).map(&ground).map(|(feet, wind)| (pack_feet(feet), pack_wind(wind)));
            let (grounds_ft, winds): (Vec<_>, Vec<_>) = packed.unzip();
            Surface {
                ground_ft: Some(Arc::new(grounds_ft.into())),
                wind: Some(Arc::new(winds.into())),
                ..Surface::default()
            }
        })
    }

    fn from_parts(
        lattice: &Lattice,
        weather: impl Fn(Point) -> (Wind, Option<f32>),
        surface_at: impl Fn(Timestamp) -> Surface,
    ) -> Self {
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(format!("{lattice:?}").as_bytes());
        let mut steps = Vec::new();
        for &time in &lattice.times {
            let mut step = Step { time, winds: Vec::new(), temperatures: Vec::new(), surface: surface_at(time) };
            for &level_hpa in &lattice.levels_hpa {
                let altitude_ft = pressure_altitude_ft(f64::from(level_hpa) * 100.0) as f32;
                let packed = lattice
                    .points(time, level_hpa)
                    .map(&weather)
                    .map(|(wind, kelvin)| (pack_wind(wind), pack_temperature(kelvin.unwrap_or(f32::NAN), altitude_ft)));
                let (winds, temperatures): (Vec<_>, Vec<_>) = packed.unzip();
                checksum.update(bytemuck::cast_slice(&winds));
                checksum.update(bytemuck::cast_slice(&temperatures));
                step.winds.push(Layer { altitude_ft, values: Arc::new(winds.into()) });
                step.temperatures.push(Layer { altitude_ft, values: Arc::new(temperatures.into()) });
            }
            steps.push(step);
        }
        let run = Run { reference: lattice.run, id: checksum.finalize(), grid: lattice.grid(), steps };
        Self::of(vec![Arc::new(run)], Options::default().delay)
    }
}
