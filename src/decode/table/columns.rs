//! Decides which column holds what, or says what the user must settle.

use std::str::FromStr;

use super::digit_times::Digits;
use super::names::{Certainty, Field, Meaning, NAMINGS, Unit, meaning_of, simplify};
use crate::decode::output::quoted;
use crate::decode::{Decoded, Unreadable};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::decode) enum Purpose {
    Reports,
    /// Places and times to forecast.
    Points,
    /// Points with speeds, which may belong to several routes.
    Waypoints,
}

impl Purpose {
    fn reads(self, field: Field) -> bool {
        use Field::*;
        match field {
            Time | Date | Latitude | Longitude | NorthOrSouth | EastOrWest | Altitude | Pressure | Aircraft => true,
            PlannedTime | Name | Route => self != Self::Reports,
            CalibratedAirspeed => self == Self::Waypoints,
            TrueAirspeed | Mach => self != Self::Points,
            _ => self == Self::Reports,
        }
    }

    /// Each pair is a field, and another whose column is read for it if it has none of its own.
    fn stand_ins(self) -> &'static [(Field, Field)] {
        use Field::*;
        match self {
            Self::Reports => &[],
            Self::Points => &[(Time, PlannedTime), (Name, Route), (Name, Aircraft)],
            Self::Waypoints => &[(Time, PlannedTime), (Route, Aircraft)],
        }
    }
}

/// The user's word on a column: `NAME=HEADER`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ColumnMapping {
    meaning: Meaning,
    /// Empty to leave the field unread.
    header: String,
}

impl FromStr for ColumnMapping {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, header) = text.split_once('=').ok_or("expected NAME=HEADER, such as aircraft=TA")?;
        let meaning = meaning_of(name, false).filter(|meaning| !meaning.certainty.is_unclear());
        let meaning = meaning.ok_or_else(|| {
            let names: Vec<_> = NAMINGS.iter().flat_map(|naming| naming.own).copied().collect();
            format!("{name:?} is not one of {}", names.join(", "))
        })?;
        Ok(Self { meaning: Meaning { certainty: Certainty::Stated, ..meaning }, header: header.trim().to_owned() })
    }
}

impl ColumnMapping {
    pub(super) fn is_for(&self, field: Field) -> bool {
        self.meaning.field == field
    }

    /// The closest match, as `TIME` and `time` may both be there.
    fn find(&self, headers: &[String]) -> Option<usize> {
        let simple = simplify(&self.header);
        let exact = headers.iter().position(|header| !header.is_empty() && *header == self.header);
        exact.or_else(|| headers.iter().position(|header| !simple.is_empty() && simplify(header) == simple))
    }
}

/// What each column could mean. The user's mappings come first, and take their fields from all other columns.
pub(super) fn meanings(headers: &[String], units: &[String], mappings: &[ColumnMapping]) -> Vec<Option<Meaning>> {
    let has = |name: &str| headers.iter().any(|header| simplify(header) == name);
    let is_traffic = has("icao24") && has("groundspeed") && has("track");
    let by_name = |(index, header): (usize, &String)| {
        let with_unit = units.get(index).and_then(|unit| meaning_of(&format!("{header} {unit}"), is_traffic));
        let meaning = with_unit.or_else(|| meaning_of(header, is_traffic));
        meaning.filter(|meaning| mappings.iter().all(|mapping| mapping.meaning.field != meaning.field))
    };
    let mut meanings: Vec<_> = headers.iter().enumerate().map(by_name).collect();
    for mapping in mappings {
        if let Some(index) = mapping.find(headers) {
            meanings[index] = Some(mapping.meaning);
        }
    }
    meanings
}

/// The columns that could hold a field, each with its meaning.
fn candidates(field: Field, meanings: &[Option<Meaning>]) -> Vec<(usize, Meaning)> {
    let known = meanings.iter().enumerate().filter_map(|(index, &meaning)| Some((index, meaning?)));
    known.filter(|(_, meaning)| meaning.field == field).collect()
}

/// The columns that could hold the time, likeliest first.
pub(super) fn time_columns(meanings: &[Option<Meaning>]) -> Vec<usize> {
    let mut times = candidates(Field::Time, meanings);
    times.sort_by_key(|(_, meaning)| meaning.preference);
    times.into_iter().map(|(index, _)| index).collect()
}

/// The column that most surely holds the time.
pub(in crate::decode) fn time_column(headers: &[String], mappings: &[ColumnMapping]) -> Option<usize> {
    time_columns(&meanings(headers, &[], mappings)).first().copied()
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub index: usize,
    pub header: String,
    pub unit: Option<Unit>,
    pub digits: Option<Digits>,
    pub certainty: Certainty,
}

/// The column of each field that is read.
pub(super) struct Columns {
    of_field: [Option<Column>; NAMINGS.len()],
    /// A row with fewer cells lacks something that it needs.
    pub fewest_cells: usize,
}

impl Default for Columns {
    fn default() -> Self {
        Self { of_field: [const { None }; NAMINGS.len()], fewest_cells: 0 }
    }
}

impl Columns {
    pub fn get(&self, field: Field) -> Option<&Column> {
        self.of_field[field as usize].as_ref()
    }

    /// Takes the fields that no column held before.
    pub fn add_missing(&mut self, other: Self) {
        for (own, other) in self.of_field.iter_mut().zip(other.of_field) {
            *own = own.take().or(other);
        }
    }

    /// `units` is the row of units below the header, if there is one.
    pub fn resolve(
        headers: &[String],
        units: &[String],
        mappings: &[ColumnMapping],
        purpose: Purpose,
        out: &mut Decoded,
    ) -> Result<Self, Unreadable> {
        check_mappings(headers, mappings)?;
        let meanings = meanings(headers, units, mappings);
        let mut columns = Self::default();
        let mut unclear = Self::default();
        for field in fields_to_read(&meanings, mappings, purpose) {
            let Some(column) = best_column(field, headers, &meanings)? else { continue };
            let holder = if column.certainty.is_unclear() { &mut unclear } else { &mut columns };
            holder.of_field[field as usize] = Some(column);
        }
        columns.choose_among_stand_ins(purpose);
        // Alone, a column called "date" holds the time of day too.
        if columns.get(Field::Time).is_none() {
            columns.of_field.swap(Field::Time as usize, Field::Date as usize);
        }

        let mut advice = Vec::new();
        for field in columns.needed(purpose, &unclear) {
            match columns.get(field) {
                Some(column) => columns.fewest_cells = columns.fewest_cells.max(column.index + 1),
                None => advice.push(advise(field, &unclear)),
            }
        }
        if !advice.is_empty() {
            return Err(Unreadable(format!("{}. The columns are {}", advice.join("; "), listed(headers))));
        }
        columns.tell_assumptions(out);
        if purpose != Purpose::Reports {
            columns.tell_unused(headers, out);
        }
        Ok(columns)
    }

    /// Of the ways to a wind, the one that the table comes closest to.
    fn needed(&self, purpose: Purpose, unclear: &Self) -> Vec<Field> {
        use Field::*;
        let has = |field| self.get(field).is_some();
        let place = [Latitude, Longitude, if has(Pressure) { Pressure } else { Altitude }];
        if purpose != Purpose::Reports {
            return place.to_vec();
        }
        let heading = if has(TrueHeading) { TrueHeading } else { MagneticHeading };
        let airspeed = if !has(TrueAirspeed) && has(Mach) && has(Temperature) { Mach } else { TrueAirspeed };
        let ways: [&[Field]; 3] =
            [&[WindU, WindV], &[WindSpeed, WindDirection], &[GroundSpeed, Track, heading, airspeed]];
        // A way that is whole comes first, and then the one with the most quarters of its columns named.
        let closeness = |way: &&[Field]| {
            let is_whole = way.iter().all(|&field| has(field));
            let is_named = |&&field: &&Field| has(field) || unclear.get(field).is_some();
            let quarters_named = 4 * way.iter().filter(is_named).count() / way.len();
            std::cmp::Reverse((is_whole, quarters_named))
        };
        let way = ways.into_iter().min_by_key(closeness).unwrap_or_default();
        [&[Time, Aircraft], &place[..], way].concat()
    }

    /// Leaves one column for the time of a point, and one for its name.
    fn choose_among_stand_ins(&mut self, purpose: Purpose) {
        for &(field, stand_in) in purpose.stand_ins() {
            let column = self.of_field[stand_in as usize].take();
            if self.get(field).is_none() {
                self.of_field[field as usize] = column;
            }
        }
    }

    fn tell_unused(&self, headers: &[String], out: &mut Decoded) {
        let is_used = |index: usize| self.of_field.iter().flatten().any(|column| column.index == index);
        let unused = headers.iter().enumerate().filter(|&(index, header)| !header.is_empty() && !is_used(index));
        let names = Vec::from_iter(unused.take(40).map(|(_, header)| quoted(header)));
        if !names.is_empty() {
            let remedy = "--column NAME=HEADER says what one holds, as in --column time=ETA";
            out.advise(format!("these columns are not used: {}. {remedy}", names.join(", ")));
        }
    }

    fn tell_assumptions(&self, out: &mut Decoded) {
        let assumption = |column: &Column| match column.certainty {
            Certainty::Customary(reading) => Some(format!("{} as {reading}", quoted(&column.header))),
            _ => None,
        };
        let assumed: Vec<_> = self.of_field.iter().flatten().filter_map(assumption).collect();
        if !assumed.is_empty() {
            out.note(format!("reading {}; --column NAME=HEADER says otherwise", assumed.join(", ")));
        }
    }
}

fn listed(headers: &[String]) -> String {
    let names: Vec<_> = headers.iter().take(40).map(|header| quoted(header)).collect();
    names.join(", ")
}

/// Each header that the user names must be there.
fn check_mappings(headers: &[String], mappings: &[ColumnMapping]) -> Result<(), Unreadable> {
    let is_lost = |mapping: &&ColumnMapping| !mapping.header.is_empty() && mapping.find(headers).is_none();
    let Some(lost) = mappings.iter().find(is_lost) else { return Ok(()) };
    let header = quoted(&lost.header);
    Err(Unreadable(format!("--column names {header}, but the columns are {}", listed(headers))))
}

fn fields_to_read(meanings: &[Option<Meaning>], mappings: &[ColumnMapping], purpose: Purpose) -> Vec<Field> {
    use Field::*;
    // The altitude comes from a pressure only if the user says so, or if there is no other.
    let chooses_pressure = |mapping: &ColumnMapping| mapping.is_for(Pressure) && !mapping.header.is_empty();
    let uses_pressure = mappings.iter().any(chooses_pressure) || candidates(Altitude, meanings).is_empty();
    let unused = if uses_pressure { Altitude } else { Pressure };
    let fields = NAMINGS.iter().map(|naming| naming.field);
    fields.filter(|&field| purpose.reads(field) && field != unused).collect()
}

fn best_column(field: Field, headers: &[String], meanings: &[Option<Meaning>]) -> Result<Option<Column>, Unreadable> {
    let mut candidates = candidates(field, meanings);
    // False sorts first, so stated meanings lead, and unclear ones come last.
    candidates.sort_by_key(|(_, meaning)| {
        (meaning.certainty.is_unclear(), meaning.certainty != Certainty::Stated, meaning.preference)
    });
    // One quantity in two units is no conflict.
    if let [(first, best), (second, next), ..] = candidates[..]
        && best == next
        && !best.certainty.is_unclear()
    {
        let (name, header) = (field.naming().own[0], quoted(&headers[first]));
        let (first, second) = (first + 1, second + 1);
        return Err(Unreadable(format!(
            "columns {first} ({header}) and {second} could both be {name}: rename one, or add --column {name}=HEADER"
        )));
    }
    let Some(&(index, meaning)) = candidates.first() else { return Ok(None) };
    let Meaning { unit, digits, certainty, .. } = meaning;
    Ok(Some(Column { index, header: headers[index].clone(), unit, digits, certainty }))
}

fn advise(field: Field, unclear: &Columns) -> String {
    let own = field.naming().own;
    let Some(Column { header, certainty: Certainty::Unclear(doubt), .. }) = unclear.get(field) else {
        return format!("no column for {0}: add --column {0}=HEADER", own[0]);
    };
    let header = quoted(header);
    let names = if field == Field::MagneticHeading { &["magnetic_heading_deg", "true_heading_deg"] } else { own };
    let choices: Vec<_> = names.iter().map(|name| format!("--column {name}={header}")).collect();
    format!("column {header} could be {doubt}: add {}", choices.join(" or "))
}
