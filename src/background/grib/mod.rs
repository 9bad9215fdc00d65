//! GRIB editions 1 and 2 (WMO FM 92), as far as wind and temperature on pressure levels and at the ground need.
//!
//! A file is a row of *messages*. A message holds one *field* or, in edition 2, several: the values of one quantity at
//! one time and level. Octets are numbered from 1 within each section, as in the WMO Manual on Codes.

mod edition1;
mod edition2;
mod framing;
mod layout;
mod octets;
mod packing;
pub(crate) mod write;

use std::fmt;

pub(super) use self::framing::{Messages, ReadError};
use self::layout::Layout;
use self::octets::Octets;
use self::packing::Packing;
use super::grid::{Grid, Window};
use crate::types::Timestamp;

/// Above this level, in pascals, no position can be.
const HIGHEST_LEVEL_PA: u32 = 1_000;
const LOWEST_LEVEL_PA: u32 = 110_000;

/// What is wrong with a message.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub(super) struct Damage(pub &'static str);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Quantity {
    U,
    V,
    Temperature,
    /// These four come only at [`Level::Surface`].
    Pressure,
    SeaLevelPressure,
    /// Of the ground above sea level, in metres.
    Elevation,
    /// The same, times gravity.
    Geopotential,
}

/// In order from the top down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Level {
    /// In pascals.
    Pressure(u32),
    /// The ground, or where a weather station measures: 10 m above it for the wind, and 2 m for the temperature.
    Surface,
}

impl Quantity {
    /// The level of a field that is given so many metres above the ground.
    fn level_at_height(self, metres: f64) -> Result<Level, Unused> {
        match self {
            Self::U | Self::V if metres == 10.0 => Ok(Level::Surface),
            Self::Temperature if metres == 2.0 => Ok(Level::Surface),
            _ => Err(Unused::OtherLevel),
        }
    }

    fn is_only_at_surface(self) -> bool {
        !matches!(self, Self::U | Self::V | Self::Temperature)
    }
}

impl fmt::Display for Level {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Pressure(pascals) => write!(formatter, "{} hPa", f64::from(pascals) / 100.0),
            Self::Surface => formatter.write_str("the surface"),
        }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::U => "u",
            Self::V => "v",
            Self::Temperature => "temperature",
            Self::Pressure => "pressure",
            Self::SeaLevelPressure => "sea level pressure",
            Self::Elevation => "elevation",
            Self::Geopotential => "geopotential",
        })
    }
}

/// Why a sound field is not used. Those that come later in this list are nearer to being usable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Unused {
    OtherQuantity,
    OtherLevel,
    /// An average over time, a spread or the like.
    Statistic,
    ModelLevel,
    Grid(&'static str),
    Packing(&'static str),
}

/// Why a field gives no [`Field`].
enum Skip {
    Unused(Unused),
    Damage(Damage),
}

impl From<Unused> for Skip {
    fn from(unused: Unused) -> Self {
        Self::Unused(unused)
    }
}

impl From<Damage> for Skip {
    fn from(damage: Damage) -> Self {
        Self::Damage(damage)
    }
}

/// What a field is of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Product {
    pub quantity: Quantity,
    /// The weather service, in WMO's common code table C-11.
    pub centre: u16,
    pub reference: Timestamp,
    pub time: Timestamp,
    pub level: Level,
    /// In order of preference: 0 for a run that is no ensemble's, and then the members from the control on.
    pub member: u16,
}

impl Product {
    /// A run does without the surface, so a grid or a packing that cannot be read is no fault there.
    fn excuse(&self, skip: Skip) -> Skip {
        match skip {
            Skip::Unused(_) if self.level == Level::Surface => Unused::OtherLevel.into(),
            _ => skip,
        }
    }
}

/// The number that [`Product::member`] gives an ensemble's mean.
const ENSEMBLE_MEAN: u16 = 1_000;

/// A usable field, still packed.
pub(super) struct Field<'a> {
    pub product: Product,
    layout: Layout,
    /// One bit for each node, set where it has a value.
    bitmap: Option<&'a [u8]>,
    packing: Packing<'a>,
    /// The sections that its values depend on.
    sections: Vec<Octets<'a>>,
}

/// The fields of a message as [`Messages`] gives it.
pub(super) fn fields(message: &[u8]) -> Result<Vec<Result<Field<'_>, Unused>>, Damage> {
    let is_edition1 = message.get(7) == Some(&1);
    let fields = if is_edition1 { vec![edition1::field(message)] } else { edition2::fields(message)? };
    let sorted = fields.into_iter().map(|field| match field {
        Ok(field) => Ok(Ok(field)),
        Err(Skip::Unused(unused)) => Ok(Err(unused)),
        Err(Skip::Damage(damage)) => Err(damage),
    });
    sorted.collect()
}

impl Field<'_> {
    pub fn grid(&self) -> Grid {
        self.layout.grid
    }

    /// Whether u and v are along the grid's axes, and not toward east and north.
    pub fn is_grid_relative(&self) -> bool {
        self.layout.is_grid_relative
    }

    pub fn checksum(&self) -> u32 {
        let mut checksum = crc32fast::Hasher::new();
        self.sections.iter().for_each(|section| checksum.update(section.0));
        checksum.finalize()
    }

    /// The values in a window of the field's grid, in SI units and in the window's order. NaN where there is none.
    pub fn values(&self, window: &Window) -> Result<Vec<f32>, Damage> {
        let columns: Vec<usize> = window.columns().collect();
        let rows = window.rows.first..window.rows.first + window.rows.count;
        let places = || rows.clone().flat_map(|row| columns.iter().map(move |&column| self.layout.place(column, row)));
        // Unpacking stops after the last value that the window needs.
        let wanted = places().max().map_or(0, |last| last + 1);
        let stored = match self.bitmap {
            None => self.packing.unpack(wanted)?,
            Some(bitmap) => {
                let mut present = self.packing.unpack(count_present(bitmap, wanted))?.into_iter();
                let value = |place| if is_present(bitmap, place) { present.next() } else { None };
                (0..wanted).map(value).map(|value| value.unwrap_or(f32::NAN)).collect()
            }
        };
        let mut values = Vec::with_capacity(window.grid.nodes());
        places().for_each(|place| values.push(stored[place]));
        Ok(values)
    }
}

/// How many values a field must have packed.
fn packed_count(bitmap: Option<&[u8]>, nodes: usize) -> Result<usize, Damage> {
    match bitmap {
        None => Ok(nodes),
        Some(bitmap) if bitmap.len() * 8 < nodes => Err(Damage("its bitmap is shorter than its grid")),
        Some(bitmap) => Ok(count_present(bitmap, nodes)),
    }
}

fn is_present(bitmap: &[u8], place: usize) -> bool {
    bitmap[place / 8] & (0x80 >> (place % 8)) != 0
}

fn count_present(bitmap: &[u8], places: usize) -> usize {
    let in_whole_bytes: usize = bitmap[..places / 8].iter().map(|byte| byte.count_ones() as usize).sum();
    in_whole_bytes + (places / 8 * 8..places).filter(|&place| is_present(bitmap, place)).count()
}

fn usable_pressure(pascals: f64) -> Result<Level, Unused> {
    let pascals = pascals.round() as u32;
    (HIGHEST_LEVEL_PA..=LOWEST_LEVEL_PA)
        .contains(&pascals)
        .then_some(Level::Pressure(pascals))
        .ok_or(Unused::OtherLevel)
}

/// From the year, month, day, hour, minute and second.
fn timestamp(parts: [u32; 6]) -> Result<Timestamp, Damage> {
    crate::types::time::from_calendar(parts).ok_or(Damage("its date is not one from 1970 to 2999"))
}

/// The length of a unit of forecast time, for the codes that both editions share.
fn time_unit_ms(code: u32) -> Result<i64, Unused> {
    use crate::types::time::{DAY_MS, HOUR_MS, MINUTE_MS};
    match code {
        0 => Ok(MINUTE_MS),
        1 => Ok(HOUR_MS),
        2 => Ok(DAY_MS),
        10 => Ok(3 * HOUR_MS),
        11 => Ok(6 * HOUR_MS),
        12 => Ok(12 * HOUR_MS),
        // Months and longer are for climate.
        _ => Err(Unused::Statistic),
    }
}
