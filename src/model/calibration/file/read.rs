//! Records to the working state. Each function gives `None` for a time or a place that cannot be.

use std::sync::Arc;

use super::schema;
use crate::model::calibration::calibrator::Calibrator;
use crate::model::calibration::history::History;
use crate::model::calibration::offset::Offset;
use crate::model::calibration::published::{Calibration, KnownAircraft, KnownSource};
use crate::model::calibration::references::References;
use crate::model::calibration::regions::{MAX_PROBES, Region, Regions};
use crate::model::calibration::trust::{Agreement, Aircraft, SourceRecord};
use crate::model::calibration::update::Filter;
use crate::store::means::{Stretch, Sums};
use crate::types::{AirVector, AircraftId, Measurement, Observation, Position, SourceId, Timestamp, Wind};

pub(super) fn calibrator(state: &schema::State) -> Option<Calibrator> {
    let mut references = References::default();
    if !state.references.is_empty() {
        references.add(&observations(&state.references)?);
    }
    for batch in &state.batches {
        references.add(&observations(&batch.samples)?);
    }
    let filter = Filter {
        aircraft: state.aircraft.iter().map(aircraft).collect::<Option<_>>()?,
        sources: state.sources.iter().map(source).collect::<Option<_>>()?,
        // Probes change only at a publication, so the last one has them all.
        regions: regions(&state.regions, &state.published.probes)?,
    };
    let states = state.history.iter().chain([&state.published]).map(|record| publication(record).map(Arc::new));
    Some(Calibrator {
        filter,
        references,
        history: Arc::new(History { states: states.collect::<Option<_>>()? }),
        open: state.open_stretches.iter().map(open_stretch).collect::<Option<_>>()?,
        observed: state.observed_since_publication,
        observed_late: state.late_since_publication,
    })
}

fn time(unix_ms: i64) -> Option<Timestamp> {
    Timestamp::from_unix_ms(unix_ms)
}

fn offset(schema::Offset { mean, variance }: schema::Offset) -> Offset {
    Offset { mean, variance }
}

fn position(record: schema::Position) -> Option<Position> {
    Position::from_stored([record.x, record.y, record.z], record.altitude_ft)
}

fn name(record: schema::Name) -> AircraftId {
    let whole = u128::from(record.second_half) << u64::BITS | u128::from(record.first_half);
    AircraftId::from_bytes(whole.to_le_bytes())
}

fn regions(records: &[schema::Region], probes: &[schema::Samples]) -> Option<Regions> {
    let region = |(number, record): (usize, &schema::Region)| {
        let probes = probes.get(number).map_or(&[][..], |list| &list.samples);
        Some(Region {
            centre: position(record.centre)?,
            heading: offset(record.heading_deg),
            prior_deg: record.prior_deg,
            probes: Arc::new(observations(&probes[probes.len().saturating_sub(MAX_PROBES)..])?),
        })
    };
    records.iter().enumerate().map(region).collect::<Option<_>>().map(Regions)
}

fn aircraft(record: &schema::Aircraft) -> Option<(AircraftId, Aircraft)> {
    let state = Aircraft {
        heading: offset(record.heading_deg),
        airspeed: offset(record.airspeed_kt),
        agreement: Agreement { misfit: record.misfit, comparisons: record.comparisons },
        streak: record.streak,
        region: record.region.and_then(|region| region.try_into().ok()),
        last_seen: time(record.last_seen)?,
    };
    Some((name(record.name), state))
}

fn open_stretch(record: &schema::OpenStretch) -> Option<(Stretch, (Observation, Sums))> {
    let [count, offset_ms, x, y, z, altitude, u, v, air_u, air_v] = *record.sums.first_chunk()?;
    let (axes, wind, air) = ([x, y, z], [u, v], [air_u, air_v]);
    let sums = Sums { count, offset_ms, axes, altitude, wind, air, ..Sums::default() };
    let first = observation(&record.first)?;
    Some((Stretch::of(&first), (first, sums)))
}

fn source(record: &schema::Source) -> Option<(SourceId, SourceRecord)> {
    let agreement = Agreement { misfit: record.misfit, comparisons: record.comparisons };
    Some((SourceId(record.id), SourceRecord { agreement, last_seen: time(record.last_seen)? }))
}

fn observation(record: &schema::Sample) -> Option<Observation> {
    let wind = Wind { u_kt: record.wind_u_kt, v_kt: record.wind_v_kt };
    let air = AirVector::from_components([record.air_u_kt, record.air_v_kt]);
    Some(Observation {
        time: time(record.time)?,
        aircraft: name(record.aircraft),
        position: position(record.position)?,
        measurement: Measurement::new(wind, SourceId(record.source), air, None),
    })
}

fn observations(records: &[schema::Sample]) -> Option<Vec<Observation>> {
    records.iter().map(observation).collect()
}

fn publication(record: &schema::Publication) -> Option<Calibration> {
    let aircraft = record.aircraft.iter().map(|each| Some((name(each.name), known_aircraft(each)?)));
    Some(Calibration::new(
        record.time.and_then(time),
        regions(&record.regions, &record.probes)?,
        aircraft.collect::<Option<_>>()?,
        known_aircraft(&record.newcomer)?,
        record.sources.iter().map(known_source).collect::<Option<_>>()?,
    ))
}

fn known_aircraft(record: &schema::PublishedAircraft) -> Option<KnownAircraft> {
    Some(KnownAircraft {
        heading: offset(record.heading_deg),
        airspeed: offset(record.airspeed_kt),
        weight: record.weight,
        last_seen: time(record.last_seen)?,
    })
}

fn known_source(record: &schema::PublishedSource) -> Option<KnownSource> {
    Some(KnownSource { source: SourceId(record.id), weight: record.weight, last_seen: time(record.last_seen)? })
}
