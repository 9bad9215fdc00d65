//! The working state to records.

use super::schema;
use crate::model::calibration::calibrator::Calibrator;
use crate::model::calibration::offset::Offset;
use crate::model::calibration::published::{Calibration, KnownAircraft, KnownSource};
use crate::model::calibration::regions::Region;
use crate::model::calibration::trust::{Aircraft, SourceRecord};
use crate::store::means::Sums;
use crate::types::{AirVector, AircraftId, Observation, Position, SourceId, Timestamp};

pub(super) fn state(calibrator: &Calibrator) -> schema::State {
    let Calibrator { filter, references, history, .. } = calibrator;
    let past = &history.states[..history.states.len() - 1];
    schema::State {
        regions: filter.regions.0.iter().map(region).collect(),
        aircraft: filter.aircraft.iter().map(|(&id, state)| aircraft(id, state)).collect(),
        sources: filter.sources.iter().map(|(&id, record)| source(id, record)).collect(),
        references: Vec::new(),
        batches: references.batches.iter().map(|batch| samples(batch.observations())).collect(),
        published: publication(history.current()),
        history: past.iter().map(|state| publication(state)).collect(),
        open_stretches: calibrator.open.values().map(open_stretch).collect(),
        observed_since_publication: calibrator.observed,
        late_since_publication: calibrator.observed_late,
    }
}

fn offset(Offset { mean, variance }: Offset) -> schema::Offset {
    schema::Offset { mean, variance }
}

pub(super) fn position(Position { axes: [x, y, z], altitude_ft }: Position) -> schema::Position {
    schema::Position { x, y, z, altitude_ft }
}

pub(super) fn name(aircraft: AircraftId) -> schema::Name {
    let whole = u128::from_le_bytes(aircraft.to_bytes());
    schema::Name { first_half: whole as u64, second_half: (whole >> u64::BITS) as u64 }
}

fn region(region: &Region) -> schema::Region {
    schema::Region { centre: position(region.centre), heading_deg: offset(region.heading), prior_deg: region.prior_deg }
}

fn aircraft(id: AircraftId, state: &Aircraft) -> schema::Aircraft {
    schema::Aircraft {
        name: name(id),
        heading_deg: offset(state.heading),
        airspeed_kt: offset(state.airspeed),
        misfit: state.agreement.misfit,
        comparisons: state.agreement.comparisons,
        streak: state.streak,
        region: state.region.map(u32::from),
        last_seen: state.last_seen.unix_ms(),
    }
}

fn open_stretch(&(first, sums): &(Observation, Sums)) -> schema::OpenStretch {
    let Sums { count, offset_ms, axes, altitude, wind, air, .. } = sums;
    let sums = [&[count, offset_ms][..], &axes, &[altitude], &wind, &air];
    schema::OpenStretch { first: sample(first), sums: sums.concat() }
}

fn source(id: SourceId, record: &SourceRecord) -> schema::Source {
    schema::Source {
        id: id.0,
        misfit: record.agreement.misfit,
        comparisons: record.agreement.comparisons,
        last_seen: record.last_seen.unix_ms(),
    }
}

fn sample(observation: Observation) -> schema::Sample {
    let Observation { aircraft, time, measurement, .. } = observation;
    let [air_u_kt, air_v_kt] = measurement.air().map_or([0.0; 2], AirVector::components);
    schema::Sample {
        aircraft: name(aircraft),
        source: measurement.source.0,
        time: time.unix_ms(),
        position: position(observation.position),
        wind_u_kt: measurement.wind.u_kt,
        wind_v_kt: measurement.wind.v_kt,
        air_u_kt,
        air_v_kt,
    }
}

fn samples(observations: impl Iterator<Item = Observation>) -> schema::Samples {
    schema::Samples { samples: observations.map(sample).collect() }
}

fn publication(calibration: &Calibration) -> schema::Publication {
    schema::Publication {
        time: calibration.updated.map(Timestamp::unix_ms),
        regions: calibration.regions.0.iter().map(region).collect(),
        aircraft: calibration.aircraft.iter().map(|(&id, known)| published_aircraft(name(id), known)).collect(),
        newcomer: published_aircraft(schema::Name::default(), &calibration.newcomer),
        sources: calibration.sources.iter().map(published_source).collect(),
        probes: calibration.regions.0.iter().map(|region| samples(region.probes.iter().copied())).collect(),
    }
}

fn published_aircraft(name: schema::Name, known: &KnownAircraft) -> schema::PublishedAircraft {
    schema::PublishedAircraft {
        name,
        heading_deg: offset(known.heading),
        airspeed_kt: offset(known.airspeed),
        weight: known.weight,
        last_seen: known.last_seen.unix_ms(),
    }
}

fn published_source(known: &KnownSource) -> schema::PublishedSource {
    schema::PublishedSource { id: known.source.0, weight: known.weight, last_seen: known.last_seen.unix_ms() }
}
