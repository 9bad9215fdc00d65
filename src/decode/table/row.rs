//! Reads the values in one row.

use std::borrow::Cow;

use super::cells::Record;
use super::columns::Columns;
use super::coordinates::{LATITUDE, LONGITUDE};
use super::names::{FLIGHT_LEVELS, Field};
use super::numbers::{self, Marks, NumberError};
use crate::decode::PointRow;
use crate::decode::output::quoted;
use crate::decode::registers::CELSIUS_ZERO_K;
use crate::types::atmosphere::pressure_altitude_ft;
use crate::types::{AircraftId, Position, Report, Source, Timestamp, Wind};

/// No air is this cold in kelvin, or this hot in Celsius.
const KELVIN_FROM: f64 = 150.0;
/// No air is this thin in pascals where aircraft fly, or this dense in hectopascals.
const PASCALS_FROM: f64 = 2_000.0;

/// How programs write a flag, and spreadsheets in the commonest languages. BaseStation's true is -1.
const YES: [&str; 13] =
    ["true", "t", "yes", "y", "1", "1.0", "1,0", "-1", "ground", "vrai", "wahr", "verdadero", "vero"];
const NO: [&str; 12] = ["false", "f", "no", "n", "0", "0.0", "0,0", "air", "airborne", "faux", "falsch", "falso"];

pub(super) struct Row<'a> {
    cells: &'a dyn Record,
    columns: &'a Columns,
    /// How the table writes decimals, as far as that has shown.
    pub marks: Marks,
}

impl<'a> Row<'a> {
    /// `marks` is what the rows before have shown.
    pub fn new(cells: &'a dyn Record, columns: &'a Columns, marks: Marks) -> Self {
        let row = Self { cells, columns, marks };
        Self { marks: row.decimal_mark().map_or(marks, Marks::Decimal), ..row }
    }

    /// `None` where the table has no such column, or the cell says that it has no value.
    pub fn text(&self, field: Field) -> Option<Cow<'_, str>> {
        Some(self.cells.cell(self.columns.get(field)?.index)).filter(|cell| !numbers::is_missing(cell))
    }

    /// Coordinates are never in the thousands, so any mark in them is the decimal one.
    fn decimal_mark(&self) -> Option<char> {
        let mark = |field| self.text(field)?.chars().find(|character| matches!(character, '.' | ','));
        mark(Field::Latitude).or_else(|| mark(Field::Longitude))
    }

    /// Everything but the time.
    pub fn report(&self, source: Source) -> Result<Report, String> {
        let single = |field| self.number(field).map(|number| number.map(|number| number as f32));
        let components = single(Field::WindU)?.zip(single(Field::WindV)?).map(|(u_kt, v_kt)| Wind { u_kt, v_kt });
        let polar = single(Field::WindSpeed)?.zip(single(Field::WindDirection)?);
        if let (None, Some((speed, from))) = (components, polar)
            && (speed < 0.0 || from.abs() > 360.0)
        {
            return Err(format!("a wind cannot have the speed {speed} and the direction {from}"));
        }
        let background = single(Field::BackgroundU)?.zip(single(Field::BackgroundV)?);
        Ok(Report {
            time: None,
            aircraft: self.text(Field::Aircraft).and_then(|name| AircraftId::new(&name)),
            source: self.text(Field::Source).map_or(source, |name| Source::new(&name)),
            latitude: self.coordinate(Field::Latitude)?,
            longitude: self.coordinate(Field::Longitude)?,
            altitude_ft: self.altitude_ft()?.map(|feet| feet as f32),
            wind: components.or(polar.map(|(speed, from)| Wind::from_speed_and_direction(speed, from))),
            ground_speed_kt: single(Field::GroundSpeed)?,
            track_deg: single(Field::Track)?,
            true_airspeed_kt: single(Field::TrueAirspeed)?,
            magnetic_heading_deg: single(Field::MagneticHeading)?,
            true_heading_deg: single(Field::TrueHeading)?,
            roll_deg: single(Field::Roll)?,
            track_rate_deg_s: single(Field::TrackRate)?,
            mach: single(Field::Mach)?,
            temperature_k: single(Field::Temperature)?,
            vertical_rate_ft_min: single(Field::VerticalRate)?,
            on_ground: self.on_ground()?,
            background: background.map(|(u_kt, v_kt)| Wind { u_kt, v_kt }),
        })
    }

    /// From a column of its own, or from readsb's word for an altitude on the ground.
    fn on_ground(&self) -> Result<Option<bool>, String> {
        let cell = |field| Some(self.cells.cell(self.columns.get(field)?.index));
        if cell(Field::Altitude).is_some_and(|altitude| altitude.eq_ignore_ascii_case("ground")) {
            return Ok(Some(true));
        }
        let Some(column) = self.columns.get(Field::OnGround) else { return Ok(None) };
        let flag = self.cells.cell(column.index);
        let is_among = |words: &[&str]| words.iter().any(|word| flag.eq_ignore_ascii_case(word));
        if is_among(&YES) {
            Ok(Some(true))
        } else if is_among(&NO) {
            Ok(Some(false))
        } else if numbers::is_missing(&flag) {
            Ok(None)
        } else {
            Err(format!("{} in column {} is neither true nor false", quoted(&flag), quoted(&column.header)))
        }
    }

    pub fn point(&self, time: Option<Timestamp>) -> Result<PointRow, String> {
        // A name such as NIL or NA is a name, and no missing value.
        let name =
            |field| Some(self.cells.cell(self.columns.get(field)?.index).into_owned()).filter(|name| !name.is_empty());
        Ok(PointRow {
            time,
            position: self.position()?,
            name: name(Field::Name),
            route: name(Field::Route),
            true_airspeed_kt: self.number(Field::TrueAirspeed)?,
            calibrated_airspeed_kt: self.number(Field::CalibratedAirspeed)?,
            mach: self.number(Field::Mach)?,
        })
    }

    fn position(&self) -> Result<Position, String> {
        let latitude = self.coordinate(Field::Latitude)?.ok_or("latitude has no value")?;
        let longitude = self.coordinate(Field::Longitude)?.ok_or("longitude has no value")?;
        let altitude_ft = self.altitude_ft()?.ok_or("altitude_ft has no value")?;
        Position::new(latitude, longitude, altitude_ft).map_err(|problem| problem.to_string())
    }

    fn coordinate(&self, field: Field) -> Result<Option<f64>, String> {
        let (axis, hemisphere, negative) = match field {
            Field::Latitude => (LATITUDE, Field::NorthOrSouth, ["S", "South"]),
            _ => (LONGITUDE, Field::EastOrWest, ["W", "West"]),
        };
        let spelt_out = || self.text(field).and_then(|cell| axis.parse(&cell));
        let degrees = self.number(field).or_else(|problem| spelt_out().map(Some).ok_or(problem))?;
        let hemisphere = self.text(hemisphere).unwrap_or_default();
        let is_negative = negative.iter().any(|word| hemisphere.eq_ignore_ascii_case(word));
        Ok(degrees.map(|degrees| if is_negative { -degrees.abs() } else { degrees }))
    }

    fn altitude_ft(&self) -> Result<Option<f64>, String> {
        let from_pressure = self.number(Field::Pressure)?.filter(|&pascals| pascals > 0.0).map(pressure_altitude_ft);
        Ok(self.number(Field::Altitude)?.or(from_pressure))
    }

    /// In aloft's own unit.
    pub fn number(&self, field: Field) -> Result<Option<f64>, String> {
        let (Some(column), Some(cell)) = (self.columns.get(field), self.text(field)) else { return Ok(None) };
        let level = cell.strip_prefix("FL").or_else(|| cell.strip_prefix("fl")).filter(|_| field == Field::Altitude);
        let (digits, unit) = level.map_or((&*cell, column.unit), |level| (level.trim_start(), Some(FLIGHT_LEVELS)));
        let reaches_thousands =
            matches!(field, Field::Altitude | Field::Pressure | Field::VerticalRate) && unit != Some(FLIGHT_LEVELS);
        let number = numbers::parse(digits, if reaches_thousands { self.marks } else { Marks::AlwaysDecimal });
        let number = number.map_err(|error| {
            let problem = match error {
                NumberError::Invalid => "is not a number",
                NumberError::Ambiguous => "could have a decimal mark or a thousands mark: write it without",
            };
            format!("{} in column {} {problem}", quoted(&cell), quoted(&column.header))
        })?;
        if is_fill_value(number, field) {
            return Ok(None);
        }
        Ok(Some(match unit {
            Some(unit) => number * unit.scale + unit.offset,
            None if field == Field::Pressure => number * if number < PASCALS_FROM { 100.0 } else { 1.0 },
            None if number < KELVIN_FROM => number + f64::from(CELSIUS_ZERO_K),
            None => number,
        }))
    }
}

/// Weather services write a row of nines for a missing value. Some would pass for a descent, or for a heading.
fn is_fill_value(number: f64, field: Field) -> bool {
    let is_nines = [999.0, 999.9, 9_999.0, 9_999.9, 99_999.0].contains(&number.abs());
    let can_be_so_high = matches!(field, Field::Altitude | Field::Pressure | Field::VerticalRate | Field::PositionAge);
    is_nines && (number < 0.0 || !can_be_so_high)
}
