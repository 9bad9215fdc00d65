//! Airports and their runways, by code and by place, and the altimeter setting that ties heights to pressure altitudes.
//!
//! The binary holds an extract of OurAirports, which `scripts/basemap.py` makes. A user's files add to it.

mod index;
mod qnh;
mod runway;
mod sheet;
mod suggestions;
mod table;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::fs::File;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock};

use anyhow::{Context, ensure};

use self::index::Index;
pub(crate) use self::qnh::Qnh;
pub(crate) use self::runway::{CROSSING_HEIGHT_FT, FEET_PER_NM, Runway, designator};
use self::table::{Table, Threshold};
use crate::types::{InvalidField, Position};

const BUILT_IN_TABLES: [&[u8]; 2] = [include_bytes!("airports.csv.gz"), include_bytes!("runways.csv.gz")];

/// A threshold that is further from its airport has a wrong position.
const FARTHEST_THRESHOLD_KM: f64 = 15.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Airport {
    /// In capitals. It is the ICAO code, where there is one.
    pub code: String,
    /// Such as its IATA code.
    other_codes: Vec<String>,
    pub name: String,
    /// The reference point. Its altitude is the elevation, and so no pressure altitude.
    pub position: Position,
    /// One for each direction of landing. There are none where the thresholds are not known.
    pub runways: Vec<Runway>,
}

impl Airport {
    /// Above sea level.
    pub fn elevation_ft(&self) -> f64 {
        self.position.altitude_ft()
    }

    /// Takes `06L`, `6l` or `RWY06L`. The error lists the runways that there are.
    pub fn runway(&self, name: &str) -> Result<&Runway, InvalidField> {
        let names = self.runways.iter().map(|runway| runway.name.as_str());
        Ok(&self.runways[find_runway(&self.code, names, name)?])
    }
}

/// The place of the wanted runway among those of the airport with this code.
pub(crate) fn find_runway<'a>(
    code: &str,
    names: impl Iterator<Item = &'a str>,
    wanted: &str,
) -> Result<usize, InvalidField> {
    let (names, designator) = (Vec::from_iter(names), designator(wanted));
    names.iter().position(|&name| name == designator).ok_or_else(|| {
        let problem = match (names.is_empty(), designator.is_empty()) {
            (true, _) => format!("no threshold of {code} is known: give them to the server with --airports"),
            (false, true) => format!("is required: {code} has {}", names.join(", ")),
            (false, false) => format!("{code} has no runway {}: it has {}", quoted(wanted), names.join(", ")),
        };
        InvalidField::new("runway", problem)
    })
}

#[derive(Clone, Default)]
pub(crate) struct Airports {
    /// The built-in ones come first, by falling importance.
    all: Vec<Airport>,
    by_code: HashMap<String, usize>,
    index: Index,
}

impl Airports {
    /// They are read at the first call, and then shared.
    pub fn built_in() -> Arc<Self> {
        static BUILT_IN: LazyLock<Arc<Airports>> = LazyLock::new(|| {
            let tables = BUILT_IN_TABLES.map(|bytes| Table::read(bytes).expect("a test reads the built-in tables"));
            let mut airports = Airports::default();
            for table in tables {
                airports.add(table).expect("a test adds the built-in tables");
            }
            Arc::new(airports)
        });
        BUILT_IN.clone()
    }

    /// The built-in ones, with those of each file in turn added or put in their place.
    pub fn with_files(paths: &[PathBuf]) -> anyhow::Result<Arc<Self>> {
        let mut airports = Self::built_in();
        for path in paths {
            let mut add_file = || Arc::make_mut(&mut airports).add(Table::read(File::open(path)?)?);
            let left_out = add_file().with_context(|| format!("cannot use the airports in {}", path.display()))?;
            if left_out > 0 {
                let file = path.display();
                tracing::warn!(
                    "{file}: {left_out} rows are left out: closed, for helicopters, incomplete or misplaced"
                );
            }
        }
        Ok(airports)
    }

    /// By its ICAO or IATA code, in any case. The error lists the near matches.
    pub fn find(&self, code: &str) -> Result<&Airport, InvalidField> {
        let wanted = code.trim().to_uppercase();
        if wanted.is_empty() {
            return Err(InvalidField::new("airport", "is required: give its code, such as EHAM"));
        }
        let by_own_code = self.by_code.get(&wanted).map(|&number| &self.all[number]);
        let by_other_code = || self.all.iter().rfind(|airport| airport.other_codes.contains(&wanted));
        by_own_code.or_else(by_other_code).ok_or_else(|| {
            let describe = |airport: &Airport| format!("{} ({})", airport.code, airport.name);
            let near = Vec::from_iter(suggestions::near_matches(&self.all, &wanted).map(describe));
            let advice = if near.is_empty() {
                "The server's --airports adds your own".to_owned()
            } else {
                format!("Near matches: {}", near.join(", "))
            };
            InvalidField::new("airport", format!("{} is not a known code. {advice}", quoted(code)))
        })
    }

    /// Those whose reference points are within the radius, each with its distance in km, in no particular order.
    pub fn within(&self, place: &Position, radius_km: f64) -> impl Iterator<Item = (&Airport, f64)> {
        self.index.within(*place, radius_km).map(|(number, distance_km)| (&self.all[number], distance_km))
    }

    /// Returns how many rows were left out.
    fn add(&mut self, table: Table) -> anyhow::Result<usize> {
        let mut left_out = table.left_out;
        table.airports.into_iter().for_each(|airport| self.put_airport(airport));
        for threshold in table.thresholds {
            match self.put_runway(&threshold) {
                Ok(()) => {}
                Err(_) if table.may_have_gaps => left_out += 1,
                Err(problem) => return Err(problem.context(format!("line {}", threshold.line))),
            }
        }
        self.index = Index::of(self.all.iter().map(|airport| airport.position));
        Ok(left_out)
    }

    /// One that is known already keeps what the new one leaves out, and the runways that are still near it.
    fn put_airport(&mut self, mut airport: Airport) {
        let Some(&number) = self.by_code.get(&airport.code) else {
            self.by_code.insert(airport.code.clone(), self.all.len());
            self.all.push(airport);
            return;
        };
        let known = &mut self.all[number];
        known.position = airport.position;
        known.runways.retain(|runway| runway.threshold.chord_km(&airport.position) <= FARTHEST_THRESHOLD_KM);
        if !airport.name.is_empty() {
            known.name = std::mem::take(&mut airport.name);
        }
        if !airport.other_codes.is_empty() {
            known.other_codes = airport.other_codes;
        }
    }

    /// The first threshold of an unknown airport stands for its reference point.
    fn put_runway(&mut self, threshold: &Threshold) -> anyhow::Result<()> {
        let code = &threshold.airport;
        let known = self.by_code.get(code).map(|&number| &self.all[number]);
        let elevation_ft = threshold.elevation_ft.or(known.map(Airport::elevation_ft));
        let runway =
            threshold.runway(elevation_ft.with_context(|| format!("{code} is new, and needs an elevation"))?)?;
        if let Some(airport) = known {
            let distance_km = runway.threshold.chord_km(&airport.position);
            ensure!(
                distance_km <= FARTHEST_THRESHOLD_KM,
                "the threshold is {distance_km:.0} km from {code}. Are latitude and longitude the right way round?"
            );
        } else {
            let (code, position) = (code.clone(), runway.threshold);
            self.put_airport(Airport { name: code.clone(), code, other_codes: Vec::new(), position, runways: vec![] });
        }
        let runways = &mut self.all[self.by_code[code]].runways;
        match runways.binary_search_by(|other| other.name.cmp(&runway.name)) {
            Ok(place) => runways[place] = runway,
            Err(place) => runways.insert(place, runway),
        }
        Ok(())
    }
}

/// A user's text in a message, cut short.
fn quoted(text: &str) -> String {
    format!("{:?}", String::from_iter(text.trim().chars().take(40)))
}
