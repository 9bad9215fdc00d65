//! GRIB edition 2. A field is made of the latest sections for identification (1), grid (3), product (4), packing (5),
//! bitmap (6) and data (7). A message may repeat them from the second, third or fourth on.

use super::layout::{Cone, Corner, Layout, Shape};
use super::packing::{Method, Packing, Scale};
use super::{Damage, ENSEMBLE_MEAN, Field, Level, Octets, Product, Quantity, Skip, Unused};
use super::{packed_count, time_unit_ms, timestamp, usable_pressure};
use crate::background::projection::{Earth, Projection};
use crate::types::time::SECOND_MS;

const MAX_FIELDS: usize = 20_000;

const METEOROLOGY: u32 = 0;
const MISSING_OCTET: u32 = 0xFF;

/// Code table 4.5: kinds of level.
const GROUND: u32 = 1;
const ISOBARIC: u32 = 100;
const SEA_LEVEL: u32 = 101;
const ABOVE_GROUND: u32 = 103;

/// The bitmap indicator.
const BITMAP_FOLLOWS: u32 = 0;
const BITMAP_AS_BEFORE: u32 = 254;
const NO_BITMAP: u32 = 255;

#[derive(Clone, Copy)]
struct Sections<'a> {
    /// By their numbers.
    latest: [Octets<'a>; 8],
    /// The last section 6 that held a bitmap.
    bitmap: Octets<'a>,
}

pub(super) fn fields(message: &[u8]) -> Result<Vec<Result<Field<'_>, Skip>>, Damage> {
    let mut rest = Octets(Octets(&message[..message.len().saturating_sub(4)]).rest(17)?);
    let mut sections = Sections { latest: [Octets(message); 8], bitmap: Octets(&[]) };
    let (mut fields, mut previous) = (Vec::new(), 0);
    while !rest.0.is_empty() {
        let section = rest.take_section(4)?;
        let number = section.octet(5)? as usize;
        if !matches!((previous, number), (0, 1) | (1, 2 | 3) | (2, 3) | (3, 4) | (4, 5) | (5, 6) | (6, 7) | (7, 2..=4))
        {
            return Err(Damage("its sections are out of order"));
        }
        sections.latest[number] = section;
        previous = number;
        if number == 6 && section.octet(6)? == BITMAP_FOLLOWS {
            sections.bitmap = section;
        }
        if number == 7 {
            fields.push(field(sections));
        }
        if fields.len() > MAX_FIELDS {
            return Err(Damage("a message has over 20,000 fields, which is the limit"));
        }
    }
    if previous == 7 { Ok(fields) } else { Err(Damage("a message ends before its data")) }
}

fn field(sections: Sections<'_>) -> Result<Field<'_>, Skip> {
    let [indicator, identification, _, _, definition, ..] = sections.latest;
    let product = product(indicator.octet(7)?, identification, definition)?;
    field_of(product, sections).map_err(|skip| product.excuse(skip))
}

fn field_of(product: Product, sections: Sections<'_>) -> Result<Field<'_>, Skip> {
    let [.., grid, _, representation, bitmap_section, data] = sections.latest;
    let layout = layout(grid)?;
    let (bitmap_section, bitmap) = match bitmap_section.octet(6)? {
        NO_BITMAP => (bitmap_section, None),
        BITMAP_FOLLOWS | BITMAP_AS_BEFORE => (sections.bitmap, Some(sections.bitmap.rest(7)?)),
        _ => return Err(Unused::Packing("a bitmap that is only named by its number").into()),
    };
    let count = packed_count(bitmap, layout.grid.nodes())?;
    if grid.unsigned(7, 10)? as usize != layout.grid.nodes() || representation.unsigned(6, 9)? as usize != count {
        return Err(Damage("the number of its values does not fit its grid").into());
    }
    let packing = packing(representation, count, data.rest(6)?)?;
    Ok(Field { product, layout, bitmap, packing, sections: vec![grid, representation, bitmap_section, data] })
}

fn product(discipline: u32, identification: Octets, section: Octets) -> Result<Product, Skip> {
    let quantity = match (discipline, section.octet(10)?, section.octet(11)?) {
        (METEOROLOGY, 2, 2) => Quantity::U,
        (METEOROLOGY, 2, 3) => Quantity::V,
        (METEOROLOGY, 0, 0) => Quantity::Temperature,
        (METEOROLOGY, 3, number) => match (number, section.octet(23)) {
            (0, Ok(GROUND)) => Quantity::Pressure,
            (0 | 1, Ok(SEA_LEVEL)) => Quantity::SeaLevelPressure,
            (4, Ok(GROUND)) => Quantity::Geopotential,
            (5 | 6, Ok(GROUND)) => Quantity::Elevation,
            _ => return Err(Unused::OtherQuantity.into()),
        },
        _ => return Err(Unused::OtherQuantity.into()),
    };
    let member = match section.unsigned(8, 9)? {
        0 => 0,
        1 => 1 + section.octet(36)? as u16,
        // Code table 4.7: the mean, plain or weighted.
        2 if section.octet(35)? <= 1 => ENSEMBLE_MEAN,
        _ => return Err(Unused::Statistic.into()),
    };
    // Code table 4.3: probabilities, errors, climatologies and differences.
    if matches!(section.octet(12)?, 5..=7 | 9 | 10 | 17 | 20 | 21) {
        return Err(Unused::Statistic.into());
    }
    let is_layer = !matches!(section.octet(29)?, 0 | MISSING_OCTET);
    let level = match section.octet(23)? {
        _ if quantity.is_only_at_surface() => Level::Surface,
        ISOBARIC if !is_layer => usable_pressure(section.scaled(24)?)?,
        ABOVE_GROUND if !is_layer => quantity.level_at_height(section.scaled(24)?)?,
        104 | 105 | 111 | 113 | 118 | 119 | 150 => return Err(Unused::ModelLevel.into()),
        _ => return Err(Unused::OtherLevel.into()),
    };
    let unit_ms = match section.octet(18)? {
        13 => SECOND_MS,
        code => time_unit_ms(code)?,
    };
    let part = |number| identification.octet(number);
    let stated = timestamp([identification.unsigned(13, 14)?, part(15)?, part(16)?, part(17)?, part(18)?, part(19)?])?;
    let lead_ms = i64::from(section.signed(19, 22)?) * unit_ms;
    // Code table 1.2: the stated time may be the one that the forecast is for.
    let reference = if part(12)? == 2 { stated.plus_ms(-lead_ms) } else { stated };
    let centre = identification.unsigned(6, 7)? as u16;
    Ok(Product { quantity, centre, reference, time: reference.plus_ms(lead_ms), level, member })
}

fn layout(section: Octets) -> Result<Layout, Skip> {
    let template = section.unsigned(13, 14)?;
    let refusal = match template {
        0 | 1 if section.octet(11)? != 0 => "a reduced grid",
        0 | 1 => return angular_layout(section, template == 1),
        // Template 3.33 only adds to 3.30.
        30 | 33 => return lambert_layout(section),
        10 => "a Mercator grid",
        20 => "a polar stereographic grid",
        40..=43 => "a Gaussian grid",
        50..=53 => "spherical harmonics",
        100 | 101 => "an icosahedral or unstructured grid",
        _ => "a grid of an unknown kind",
    };
    Err(Unused::Grid(refusal).into())
}

fn angular_layout(section: Octets, is_rotated: bool) -> Result<Layout, Skip> {
    let is_set = |number: &u32| ![0, u32::MAX].contains(number);
    let basic_angle = Some(section.unsigned(39, 42)?).filter(is_set).map_or(1.0, f64::from);
    let subdivisions = Some(section.unsigned(43, 46)?).filter(is_set).map_or(1e6, f64::from);
    let degrees = |first| section.signed(first, first + 3).map(|units| f64::from(units) * basic_angle / subdivisions);
    let corner = |first: usize| Ok::<_, Damage>(Corner { latitude: degrees(first)?, longitude: degrees(first + 4)? });
    let shape = Shape {
        columns: section.unsigned(31, 34)? as usize,
        rows: section.unsigned(35, 38)? as usize,
        first: corner(47)?,
        component_flags: section.octet(55)?,
        scanning_mode: section.octet(72)?,
    };
    if is_rotated {
        shape.rotated(corner(73)?, section.ieee_float(81)?, corner(56)?)
    } else {
        shape.angular(Projection::LatLon, corner(56)?)
    }
}

fn lambert_layout(section: Octets) -> Result<Layout, Skip> {
    let millionths = |first: usize| section.signed(first, first + 3).map(|units| f64::from(units) / 1e6);
    let shape = Shape {
        columns: section.unsigned(31, 34)? as usize,
        rows: section.unsigned(35, 38)? as usize,
        first: Corner { latitude: millionths(39)?, longitude: millionths(43)? },
        component_flags: section.octet(47)?,
        scanning_mode: section.octet(65)?,
    };
    shape.lambert(&Cone {
        earth: earth(section)?,
        meridian_deg: millionths(52)?,
        parallels_deg: [millionths(66)?, millionths(70)?],
        steps_km: [millionths(56)?.abs(), millionths(60)?.abs()],
    })
}

/// Code table 3.2.
fn earth(section: Octets) -> Result<Earth, Skip> {
    Ok(match section.octet(15)? {
        0 => Earth::sphere(6_367.47),
        1 => Earth::sphere(section.scaled(16)? / 1e3),
        2 => Earth::ellipsoid(6_378.160, 6_356.775),
        3 => Earth::ellipsoid(section.scaled(21)?, section.scaled(26)?),
        4 | 5 | 10 => Earth::ellipsoid(6_378.137, 6_356.752_314),
        6 => Earth::sphere(6_371.229),
        7 => Earth::ellipsoid(section.scaled(21)? / 1e3, section.scaled(26)? / 1e3),
        8 => Earth::sphere(6_371.2),
        9 => Earth::ellipsoid(6_377.563_396, 6_356.256_909),
        _ => return Err(Unused::Grid("a map of an Earth of unknown shape").into()),
    })
}

fn packing<'a>(section: Octets<'a>, count: usize, data: &'a [u8]) -> Result<Packing<'a>, Skip> {
    let method = match section.unsigned(10, 11)? {
        0 => Method::Simple,
        2 | 3 => Method::Complex(section),
        4 if section.octet(12)? == 1 => return Ok(Packing::new(Method::Ieee, Scale::unit(32), count, data)?),
        4 if section.octet(12)? == 2 => return Ok(Packing::new(Method::Ieee, Scale::unit(64), count, data)?),
        40 | 40_000 => Method::Jpeg2000,
        41 | 40_010 => Method::Png,
        42 => Method::Ccsds(section),
        _ => return Err(Unused::Packing("a rare packing of edition 2").into()),
    };
    let scale = Scale {
        reference: section.ieee_float(12)?,
        binary: section.signed(16, 17)?,
        decimal: section.signed(18, 19)?,
        width: section.octet(20)?,
    };
    Ok(Packing::new(method, scale, count, data)?)
}
