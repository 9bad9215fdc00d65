//! GRIB edition 1: one field to a message, in sections for the product (1), grid (2), bitmap (3) and data (4).

use super::layout::{ALTERNATING, Cone, Corner, Layout, Shape};
use super::packing::{Method, Packing, Scale};
use super::{Damage, ENSEMBLE_MEAN, Field, Level, Octets, Product, Quantity, Skip, Unused};
use super::{packed_count, time_unit_ms, timestamp, usable_pressure};
use crate::background::projection::{Earth, Projection};
use crate::types::time::{MINUTE_MS, SECOND_MS};

/// A stated length from here on may be in units of [`LARGE_UNIT`], by ECMWF's convention for messages over 8 MB.
pub(super) const LARGE_MESSAGE: u64 = 0x80_0000;
const LARGE_UNIT: u64 = 120;

const ECMWF: u32 = 98;
const NCEP: u32 = 7;

/// Table 3: kinds of level.
const GROUND: u32 = 1;
const ISOBARIC: u32 = 100;
const SEA_LEVEL: u32 = 102;
const ABOVE_SEA_LEVEL: u32 = 103;
const ABOVE_GROUND: u32 = 105;

/// The sections before the data, and all that follows them.
struct Sections<'a> {
    product: Octets<'a>,
    grid: Option<Octets<'a>>,
    bitmap: Option<Octets<'a>>,
    rest: Octets<'a>,
}

impl<'a> Sections<'a> {
    fn of(message: &'a [u8]) -> Result<Self, Damage> {
        let mut rest = Octets(Octets(message).rest(9)?);
        let product = rest.take_section(3)?;
        let flags = product.octet(8)?;
        let grid = (flags & 0x80 != 0).then(|| rest.take_section(3)).transpose()?;
        let bitmap = (flags & 0x40 != 0).then(|| rest.take_section(3)).transpose()?;
        Ok(Self { product, grid, bitmap, rest })
    }
}

/// The true length of a large message, from its start. In one, the data's length field holds the rounding.
pub(super) fn large_length(start: &[u8]) -> Result<u64, Damage> {
    let stated = u64::from(Octets(start).unsigned(5, 7)?);
    let rounding = u64::from(Sections::of(start)?.rest.unsigned(1, 3)?);
    if rounding >= LARGE_UNIT {
        return Ok(stated);
    }
    Ok(((stated - LARGE_MESSAGE) * LARGE_UNIT + 4).saturating_sub(rounding))
}

pub(super) fn field(message: &[u8]) -> Result<Field<'_>, Skip> {
    let mut sections = Sections::of(&message[..message.len().saturating_sub(4)])?;
    let is_large = message.len() as u64 >= LARGE_MESSAGE;
    let data = if is_large { sections.rest } else { sections.rest.take_section(3)? };
    let product = product(sections.product)?;
    field_of(product, &sections, data).map_err(|skip| product.excuse(skip))
}

fn field_of<'a>(product: Product, sections: &Sections<'a>, data: Octets<'a>) -> Result<Field<'a>, Skip> {
    let grid = sections.grid.ok_or(Unused::Grid("a grid that is only named by its number"))?;
    let mut layout = layout(grid)?;
    let bitmap = sections.bitmap.map(bitmap).transpose()?;

    let (method, is_alternating) = method(data)?;
    if is_alternating {
        if bitmap.is_some() {
            // GRIBEX and ecCodes differ on whether the bitmap alternates too.
            return Err(Unused::Packing("second-order packing with a bitmap and alternating rows").into());
        }
        layout.scanning_mode |= ALTERNATING;
    }
    let scale = Scale {
        reference: data.ibm_float(7)?,
        binary: data.signed(5, 6)?,
        decimal: sections.product.signed(27, 28)?,
        width: data.octet(11)?,
    };
    let packing = Packing::new(method, scale, packed_count(bitmap, layout.grid.nodes())?, data.rest(12)?)?;
    let sections = [sections.product, grid, data].into_iter().chain(sections.bitmap).collect();
    Ok(Field { product, layout, bitmap, packing, sections })
}

fn quantity_and_level(section: Octets) -> Result<(Quantity, Level), Skip> {
    let (kind, value) = (section.octet(10)?, section.unsigned(11, 12)?);
    let is_at_ground = kind == GROUND || (kind, value) == (ABOVE_GROUND, 0);
    let is_at_sea_level = kind == SEA_LEVEL || (kind, value) == (ABOVE_SEA_LEVEL, 0);
    let quantity = match (section.octet(4)?, section.octet(9)?) {
        // WMO's table, and the local ones of JMA and of ALADIN and HARMONIE, which keep its numbers.
        (0..=127 | 200 | 253, number) => match number {
            33 => Quantity::U,
            34 => Quantity::V,
            11 => Quantity::Temperature,
            1 if is_at_ground => Quantity::Pressure,
            1 | 2 if is_at_sea_level => Quantity::SeaLevelPressure,
            6 if is_at_ground => Quantity::Geopotential,
            7 | 8 if is_at_ground => Quantity::Elevation,
            _ => return Err(Unused::OtherQuantity.into()),
        },
        // ECMWF's table, which has numbers of their own for the wind at 10 m and the temperature at 2 m.
        (128, 131) => Quantity::U,
        (128, 132) => Quantity::V,
        (128, 130) => Quantity::Temperature,
        (128, 165) => return Ok((Quantity::U, Level::Surface)),
        (128, 166) => return Ok((Quantity::V, Level::Surface)),
        (128, 167) => return Ok((Quantity::Temperature, Level::Surface)),
        (128, 134) => Quantity::Pressure,
        (128, 151) => Quantity::SeaLevelPressure,
        (128, 129) if is_at_ground => Quantity::Geopotential,
        _ => return Err(Unused::OtherQuantity.into()),
    };
    let level = match kind {
        _ if quantity.is_only_at_surface() => Level::Surface,
        ISOBARIC => usable_pressure(f64::from(value) * 100.0)?,
        ABOVE_GROUND => quantity.level_at_height(value.into())?,
        107..=110 | 119 | 120 => return Err(Unused::ModelLevel.into()),
        _ => return Err(Unused::OtherLevel.into()),
    };
    Ok((quantity, level))
}

fn product(section: Octets) -> Result<Product, Skip> {
    let (quantity, level) = quantity_and_level(section)?;
    let steps = match section.octet(21)? {
        0 => section.octet(19)?,
        1 => 0,
        10 => section.unsigned(19, 20)?,
        _ => return Err(Unused::Statistic.into()),
    };
    let unit_ms = match section.octet(18)? {
        13 => 15 * MINUTE_MS,
        14 => 30 * MINUTE_MS,
        254 => SECOND_MS,
        code => time_unit_ms(code)?,
    };
    let year = section.octet(25)?.saturating_sub(1) * 100 + section.octet(13)?;
    let reference =
        timestamp([year, section.octet(14)?, section.octet(15)?, section.octet(16)?, section.octet(17)?, 0])?;
    let time = reference.plus_ms(i64::from(steps) * unit_ms);
    Ok(Product { quantity, centre: section.octet(5)? as u16, reference, time, level, member: member(section)? })
}

/// Edition 1 leaves ensembles to each centre's local extension of the section.
fn member(section: Octets) -> Result<u16, Skip> {
    let (centre, subcentre) = (section.octet(5)?, section.octet(26)?);
    let Ok(definition) = section.octet(41) else { return Ok(0) };
    if centre == NCEP && subcentre == 2 && definition == 1 {
        return match (section.octet(42)?, section.octet(44)?) {
            (1..=3, 1) => Ok((section.unsigned(42, 43)? - 255) as u16),
            (5, 1 | 2) => Ok(ENSEMBLE_MEAN),
            _ => Err(Unused::Statistic.into()),
        };
    }
    let Some(mars_type) = section.octet(43).ok().filter(|_| centre == ECMWF || subcentre == ECMWF) else {
        return Ok(0);
    };
    match (mars_type, definition) {
        // Gradients, errors, deviations, probabilities and increments.
        (7 | 8 | 12 | 13 | 15 | 16 | 18 | 27..=30 | 33 | 35 | 44 | 46 | 48, _) => Err(Unused::Statistic.into()),
        (17, _) => Ok(ENSEMBLE_MEAN),
        (_, 1 | 26 | 30 | 36) => Ok(section.octet(50).unwrap_or(0) as u16),
        _ => Ok(0),
    }
}

fn layout(section: Octets) -> Result<Layout, Skip> {
    let kind = section.octet(6)?;
    let refusal = match kind {
        0 | 10 if section.unsigned(7, 8)? == 0xFFFF => Some("a reduced grid"),
        0 | 3 | 10 => None,
        1 => Some("a Mercator grid"),
        4 | 14 => Some("a Gaussian grid"),
        5 => Some("a polar stereographic grid"),
        50 | 60 | 70 | 80 => Some("spherical harmonics"),
        _ => Some("a grid of an unknown kind"),
    };
    if let Some(name) = refusal {
        return Err(Unused::Grid(name).into());
    }
    let degrees = |first: usize| section.signed(first, first + 2).map(|milli| f64::from(milli) / 1e3);
    let corner = |first: usize| Ok::<_, Damage>(Corner { latitude: degrees(first)?, longitude: degrees(first + 3)? });
    let shape = Shape {
        columns: section.unsigned(7, 8)? as usize,
        rows: section.unsigned(9, 10)? as usize,
        first: corner(11)?,
        component_flags: section.octet(17)?,
        // The other bits have no meaning in this edition.
        scanning_mode: section.octet(28)? & 0xE0,
    };
    match kind {
        0 => shape.angular(Projection::LatLon, corner(18)?),
        10 => shape.rotated(corner(33)?, section.ibm_float(39)?, corner(18)?),
        _ => {
            let is_oblate = shape.component_flags & 0x40 != 0;
            let kilometres =
                |first: usize| section.signed(first, first + 2).map(|metres| f64::from(metres.abs()) / 1e3);
            shape.lambert(&Cone {
                earth: if is_oblate { Earth::ellipsoid(6_378.160, 6_356.775) } else { Earth::sphere(6_367.47) },
                meridian_deg: degrees(18)?,
                parallels_deg: [degrees(29)?, degrees(32)?],
                steps_km: [kilometres(21)?, kilometres(24)?],
            })
        }
    }
}

fn bitmap(section: Octets<'_>) -> Result<&[u8], Skip> {
    if section.unsigned(5, 6)? != 0 {
        return Err(Unused::Packing("a bitmap that is only named by its number").into());
    }
    Ok(section.rest(7)?)
}

/// Also whether every other row is stored backward.
fn method(data: Octets<'_>) -> Result<(Method<'_>, bool), Skip> {
    const HARMONICS: u32 = 0x80;
    const SECOND_ORDER: u32 = 0x40;
    const MORE_FLAGS: u32 = 0x10;
    let flags = data.octet(4)?;
    if flags & (HARMONICS | SECOND_ORDER | MORE_FLAGS) == 0 {
        return Ok((Method::Simple, false));
    }
    let is_second_order = flags & (HARMONICS | SECOND_ORDER) == SECOND_ORDER;
    // Groups of differing widths in the general extended form, with no matrix and no secondary bitmap.
    if is_second_order && data.octet(14)? & 0x78 == 0x18 {
        return Ok((Method::SecondOrder(data), data.octet(14)? & 0x04 != 0));
    }
    Err(Unused::Packing("a rare packing of edition 1").into())
}
