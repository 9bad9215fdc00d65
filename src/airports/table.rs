//! The three kinds of table: OurAirports' `airports.csv`, its `runways.csv`, and a plain one that has both.

use std::collections::HashMap;
use std::io::Read;

use anyhow::{Context, bail, ensure};

use super::runway::FEET_PER_NM;
use super::runway::{self, Runway};
use super::sheet::{self, Column, Sheet};
use super::{Airport, quoted};
use crate::types::Position;
use crate::types::angles::angle_between_deg;
use crate::types::atmosphere::METRES_PER_FOOT;

const CODE: Column<'_> = &["airport", "ident", "icao", "code"];
const OTHER_CODES: [Column<'_>; 3] = [&["icaocode"], &["gpscode"], &["iatacode", "iata"]];
const NAME: Column<'_> = &["name"];
const RUNWAY: Column<'_> = &["runway", "rwy"];
const LATITUDE: Column<'_> = &["latitude", "latitudedeg", "lat"];
const LONGITUDE: Column<'_> = &["longitude", "longitudedeg", "lon"];
const ELEVATION_FT: Column<'_> = &["elevationft"];
const ELEVATION_M: Column<'_> = &["elevationm"];
const COURSE: Column<'_> = &["coursedeg", "course"];

/// Only OurAirports has these.
const KIND: Column<'_> = &["type"];
const RUNWAYS_AIRPORT: Column<'_> = &["airportident"];
const CLOSED: Column<'_> = &["closed"];
const KINDS_LEFT_OUT: [&str; 3] = ["closed", "heliport", "balloonport"];

const EXPECTED_HEADER: &str = "found no header with the columns airport, latitude, longitude and elevation_ft (or \
    elevation_m), nor that of OurAirports' airports.csv or runways.csv";

const MAX_ROWS: usize = 500_000;
const MAX_CODE_BYTES: usize = 16;
const MAX_NAME_CHARACTERS: usize = 100;
/// From the Dead Sea to Tibet, with room to spare.
const ELEVATIONS_FT: std::ops::RangeInclusive<f64> = -1_500.0..=20_000.0;

/// Two ends that are closer give no course to speak of.
const SHORTEST_RUNWAY_KM: f64 = 0.1;
/// A runway is numbered by its magnetic course. Up to this latitude, that is within this angle of the true one.
const NUMBERED_UP_TO_LATITUDE: f64 = 60.0;
const LARGEST_DECLINATION_DEG: f32 = 60.0;

#[derive(Default)]
pub(super) struct Table {
    /// With no runways.
    pub airports: Vec<Airport>,
    pub thresholds: Vec<Threshold>,
    /// OurAirports has many rows that are of no use, which are left out. In a plain table, such a row is an error.
    pub may_have_gaps: bool,
    pub left_out: usize,
}

/// One end of a runway, as a table gives it.
pub(super) struct Threshold {
    pub line: usize,
    pub airport: String,
    name: String,
    /// At sea level.
    end: Position,
    /// How far from that end the part for landing begins.
    displacement_ft: f64,
    pub elevation_ft: Option<f64>,
    course_deg: Option<f64>,
}

impl Table {
    pub fn read(file: impl Read) -> anyhow::Result<Self> {
        let text = sheet::read_text(file)?;
        let any_elevation = [ELEVATION_FT, ELEVATION_M].concat();
        let of_places = Sheet::find(&text, &[CODE, LATITUDE, LONGITUDE, &any_elevation]);
        let of_runways = || Sheet::find(&text, &[RUNWAYS_AIRPORT, &["leident"], &["lelatitudedeg"]]);
        let mut sheet = of_places.or_else(of_runways).context(EXPECTED_HEADER)?;

        let has_both_ends = sheet.has(&["leident"]);
        let may_have_gaps = has_both_ends || (sheet.has(KIND) && sheet.has(&["ident"]));
        let mut table = Self { may_have_gaps, ..Self::default() };
        let mut rows = 0;
        while sheet.next_row()? {
            rows += 1;
            ensure!(rows <= MAX_ROWS, "it has over {MAX_ROWS} rows");
            let is_used = if has_both_ends { table.read_both_ends(&sheet) } else { table.read_place(&sheet) };
            table.left_out += usize::from(!is_used.with_context(|| format!("line {}", sheet.line))?);
        }
        ensure!(rows > table.left_out, "it has no airport or runway that can be used");
        table.find_courses();
        Ok(table)
    }

    /// An airport's reference point, or with a runway that runway's threshold. False if the row is left out.
    fn read_place(&mut self, row: &Sheet<'_>) -> anyhow::Result<bool> {
        if self.may_have_gaps && row.text(KIND).is_some_and(|kind| KINDS_LEFT_OUT.contains(&kind)) {
            return Ok(false);
        }
        let Some(code) = self.airport_code(row, CODE)? else { return Ok(false) };
        let place = place(row, LATITUDE, LONGITUDE)?.context("the latitude or the longitude is missing")?;
        let from_metres = row.length(ELEVATION_M)?.map(|metres| metres / METRES_PER_FOOT);
        let elevation_ft = checked_elevation(row.length(ELEVATION_FT)?.or(from_metres))?;

        if let Some(runway) = row.text(RUNWAY) {
            let course_deg = row.degrees(COURSE)?;
            ensure!(course_deg.is_none_or(|degrees| (0.0..=360.0).contains(&degrees)), "a course is from 0 to 360");
            self.thresholds.push(Threshold {
                line: row.line,
                airport: code,
                name: self::code(&runway::designator(runway))?,
                end: place,
                displacement_ft: 0.0,
                elevation_ft,
                course_deg,
            });
            return Ok(true);
        }
        ensure!(row.text(COURSE).is_none(), "the row has a course, but names no runway in a column `runway`");
        let Some(elevation_ft) = elevation_ft else {
            ensure!(self.may_have_gaps, "the elevation is missing");
            return Ok(false);
        };
        let other_codes = OTHER_CODES.iter().filter_map(|column| self::code(row.text(column)?).ok());
        let name = row.text(NAME).unwrap_or_default().chars().filter(|character| !character.is_control());
        self.airports.push(Airport {
            other_codes: other_codes.filter(|other| *other != code).collect(),
            code,
            name: name.take(MAX_NAME_CHARACTERS).collect(),
            position: Position { altitude_ft: elevation_ft as f32, ..place },
            runways: Vec::new(),
        });
        Ok(true)
    }

    /// A row of `runways.csv`, whose columns begin with `le` and `he` for the low and the high end.
    fn read_both_ends(&mut self, row: &Sheet<'_>) -> anyhow::Result<bool> {
        let Some(airport) = self.airport_code(row, RUNWAYS_AIRPORT)? else { return Ok(false) };
        let read_end = |end: &str| -> anyhow::Result<Option<Threshold>> {
            let column = |name: &str| format!("{end}{name}");
            let place = place(row, &[&column("latitudedeg")], &[&column("longitudedeg")])?;
            let name = row.text(&[&column("ident")]).and_then(|name| code(&runway::designator(name)).ok());
            let Some((name, end)) = name.zip(place) else { return Ok(None) };
            Ok(Some(Threshold {
                line: row.line,
                airport: airport.clone(),
                name,
                end,
                displacement_ft: row.length(&[&column("displacedthresholdft")])?.unwrap_or(0.0),
                elevation_ft: row.length(&[&column("elevationft")])?.filter(|feet| ELEVATIONS_FT.contains(feet)),
                course_deg: None,
            }))
        };
        let (Some(mut low), Some(mut high)) = (read_end("le")?, read_end("he")?) else { return Ok(false) };
        if row.text(CLOSED) == Some("1") {
            return Ok(false);
        }
        // The file's own headings are rounded, and some are magnetic.
        (low.course_deg, high.course_deg) = (low.course_to(&high.end), high.course_to(&low.end));
        self.thresholds.extend([low, high]);
        Ok(true)
    }

    /// `None` if the row is to be left out.
    fn airport_code(&self, row: &Sheet<'_>, column: Column<'_>) -> anyhow::Result<Option<String>> {
        let read = row.text(column).context("the airport's code is missing").and_then(code);
        if self.may_have_gaps { Ok(read.ok()) } else { read.map(Some) }
    }

    /// A runway with no course of its own points at the threshold of its other end.
    fn find_courses(&mut self) {
        let key = |threshold: &Threshold, name: String| (threshold.airport.clone(), name);
        let ends: HashMap<_, _> = self.thresholds.iter().map(|each| (key(each, each.name.clone()), each.end)).collect();
        for threshold in self.thresholds.iter_mut().filter(|threshold| threshold.course_deg.is_none()) {
            let other_end = runway::reciprocal(&threshold.name).and_then(|name| ends.get(&key(threshold, name)));
            threshold.course_deg = other_end.and_then(|other_end| threshold.course_to(other_end));
        }
    }
}

impl Threshold {
    pub fn runway(&self, elevation_ft: f64) -> anyhow::Result<Runway> {
        let name = &self.name;
        let Some(course_deg) = self.course_deg else {
            bail!("runway {name} needs a course_deg, or a row for the threshold at its other end");
        };
        if let Some(tens) = runway::number(name).filter(|_| self.end.latitude().abs() <= NUMBERED_UP_TO_LATITUDE) {
            let fits_number = angle_between_deg(course_deg as f32, 10.0 * f32::from(tens)) <= LARGEST_DECLINATION_DEG;
            ensure!(fits_number, "runway {name} cannot have a course of {course_deg:.0}°. Are its ends swapped?");
        }
        let from_end = Runway::new(name.clone(), self.end, course_deg);
        let threshold = from_end.on_centre_line(-self.displacement_ft / FEET_PER_NM, elevation_ft);
        Ok(Runway::new(from_end.name, threshold.context("the threshold is not on Earth")?, course_deg))
    }

    fn course_to(&self, other_end: &Position) -> Option<f64> {
        (self.end.chord_km(other_end) >= SHORTEST_RUNWAY_KM).then(|| runway::bearing_deg(&self.end, other_end))
    }
}

fn code(text: &str) -> anyhow::Result<String> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    let is_code = (1..=MAX_CODE_BYTES).contains(&text.len()) && text.bytes().all(is_allowed);
    ensure!(is_code, "a code has from 1 to {MAX_CODE_BYTES} letters, digits or hyphens, got {}", quoted(text));
    Ok(text.to_uppercase())
}

/// At sea level.
fn place(row: &Sheet<'_>, latitude: Column<'_>, longitude: Column<'_>) -> anyhow::Result<Option<Position>> {
    let Some((latitude, longitude)) = row.degrees(latitude)?.zip(row.degrees(longitude)?) else { return Ok(None) };
    Ok(Some(Position::new(latitude, longitude, 0.0)?))
}

fn checked_elevation(elevation_ft: Option<f64>) -> anyhow::Result<Option<f64>> {
    match elevation_ft.filter(|feet| !ELEVATIONS_FT.contains(feet)) {
        Some(feet) => bail!("no airport has an elevation of {feet} ft"),
        None => Ok(elevation_ft),
    }
}
