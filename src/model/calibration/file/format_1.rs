//! Reads the calibration of a data folder of format 1.
//!
//! That was these structs in postcard, which has no names or tags, so their fields must stay in this order. A map is
//! read as a list of pairs, which has the same bytes.

use serde::Deserialize;

use super::schema;
use super::write::{name, position};
use crate::types::{AircraftId, Position};

#[derive(Deserialize)]
struct Calibrator {
    aircraft: Vec<(AircraftId, Aircraft)>,
    sources: Vec<(u32, Source)>,
    regions: Vec<Region>,
    cells: Vec<([i8; 4], Vec<Sample>)>,
    _swept_and_clock: [i64; 2],
    published: Publication,
    observed_since: u64,
}

#[derive(Clone, Copy, Deserialize)]
struct Offset {
    mean: f32,
    variance: f32,
}

#[derive(Deserialize)]
struct Aircraft {
    heading: Offset,
    airspeed: Offset,
    misfit: f32,
    comparisons: f32,
    streak: f32,
    region: Option<u16>,
    last_seen: i64,
    /// The minute that it was flying: its number, altitude band, kind, sums and source.
    _minute: (i64, i32, bool, [i64; 13], u32),
}

#[derive(Deserialize)]
struct Source {
    misfit: f32,
    comparisons: f32,
    _streak: f32,
    last_seen: i64,
}

#[derive(Deserialize)]
struct Region {
    centre: Position,
    heading: Offset,
    prior_deg: f32,
    _roughness: f32,
}

#[derive(Deserialize)]
struct Sample {
    aircraft: AircraftId,
    source: u32,
    time: i64,
    position: Position,
    wind: [f32; 2],
    air: [f32; 2],
    _count_and_scatter: [f32; 2],
    _warmth_k: Option<f32>,
}

#[derive(Deserialize)]
struct Publication {
    time: Option<i64>,
    regions: Vec<Region>,
    aircraft: Vec<(AircraftId, PublishedAircraft)>,
    newcomer: PublishedAircraft,
    sources: Vec<PublishedSource>,
    _doubted_sources: Vec<PublishedSource>,
}

#[derive(Deserialize)]
struct PublishedAircraft {
    heading: Offset,
    airspeed: Offset,
    weight: f32,
    last_seen: i64,
}

#[derive(Deserialize)]
struct PublishedSource {
    id: u32,
    weight: f32,
    last_seen: i64,
}

pub(super) fn migrate(bytes: &[u8]) -> Option<schema::State> {
    let old: Calibrator = postcard::from_bytes(bytes).ok()?;
    Some(schema::State {
        regions: old.regions.iter().map(region).collect(),
        aircraft: old.aircraft.iter().map(aircraft).collect(),
        sources: old.sources.iter().map(source).collect(),
        references: old.cells.iter().flat_map(|(_, cell)| cell).map(sample).collect(),
        published: publication(&old.published),
        observed_since_publication: old.observed_since,
        ..schema::State::default()
    })
}

fn offset(Offset { mean, variance }: Offset) -> schema::Offset {
    schema::Offset { mean, variance }
}

fn region(old: &Region) -> schema::Region {
    schema::Region { centre: position(old.centre), heading_deg: offset(old.heading), prior_deg: old.prior_deg }
}

fn aircraft((id, old): &(AircraftId, Aircraft)) -> schema::Aircraft {
    schema::Aircraft {
        name: name(*id),
        heading_deg: offset(old.heading),
        airspeed_kt: offset(old.airspeed),
        misfit: old.misfit,
        comparisons: old.comparisons,
        streak: old.streak,
        region: old.region.map(u32::from),
        last_seen: old.last_seen,
    }
}

fn source((id, old): &(u32, Source)) -> schema::Source {
    schema::Source { id: *id, misfit: old.misfit, comparisons: old.comparisons, last_seen: old.last_seen }
}

fn sample(old: &Sample) -> schema::Sample {
    schema::Sample {
        aircraft: name(old.aircraft),
        source: old.source,
        time: old.time,
        position: position(old.position),
        wind_u_kt: old.wind[0],
        wind_v_kt: old.wind[1],
        air_u_kt: old.air[0],
        air_v_kt: old.air[1],
    }
}

fn publication(old: &Publication) -> schema::Publication {
    let source = |&PublishedSource { id, weight, last_seen }| schema::PublishedSource { id, weight, last_seen };
    schema::Publication {
        time: old.time,
        regions: old.regions.iter().map(region).collect(),
        aircraft: old.aircraft.iter().map(|(id, known)| published_aircraft(name(*id), known)).collect(),
        newcomer: published_aircraft(schema::Name::default(), &old.newcomer),
        sources: old.sources.iter().map(source).collect(),
        probes: Vec::new(),
    }
}

fn published_aircraft(name: schema::Name, old: &PublishedAircraft) -> schema::PublishedAircraft {
    schema::PublishedAircraft {
        name,
        heading_deg: offset(old.heading),
        airspeed_kt: offset(old.airspeed),
        weight: old.weight,
        last_seen: old.last_seen,
    }
}
