//! What calibration knew at one moment. It never changes, so forecasts read it without a lock.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::offset::Offset;
use super::regions::Regions;
use super::trust::{Aircraft, SourceRecord};
use crate::types::{AircraftId, Observation, SourceId, Timestamp};

/// A source is judged, and is a yardstick for others, after this many comparisons.
const LEAST_SOURCE_COMPARISONS: f32 = 20.0;

/// The default corrects nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Calibration {
    /// By the data's clock. It has seen nothing later.
    pub(in crate::model) updated: Option<Timestamp>,
    pub(super) regions: Regions,
    pub(super) aircraft: Arc<HashMap<AircraftId, KnownAircraft>>,
    /// What is expected of an aircraft that has not been compared.
    pub(super) newcomer: KnownAircraft,
    /// By id.
    pub(super) sources: Vec<KnownSource>,
    /// Those of them with a weight under 1. There are seldom any.
    pub(super) doubted_sources: Vec<KnownSource>,
    /// The aircraft with a weight of 0, which are few too.
    pub(super) set_aside: Arc<HashSet<AircraftId>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct KnownAircraft {
    pub heading: Offset,
    pub airspeed: Offset,
    /// From 1 down to 0, which is set aside.
    pub weight: f32,
    pub last_seen: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct KnownSource {
    pub source: SourceId,
    /// From 1 down to 0, which is set aside.
    pub weight: f32,
    pub last_seen: Timestamp,
}

impl Default for KnownAircraft {
    fn default() -> Self {
        Self::from(&Aircraft::new(Timestamp::default()))
    }
}

impl From<&Aircraft> for KnownAircraft {
    fn from(state: &Aircraft) -> Self {
        Self { heading: state.heading, airspeed: state.airspeed, weight: state.weight(), last_seen: state.last_seen }
    }
}

impl KnownAircraft {
    /// The filter works under fixed priors. This swaps them for the ones learned, except where it is set aside.
    fn under(self, newcomer: &Self) -> Self {
        if self.weight == 0.0 {
            return self;
        }
        Self {
            heading: self.heading.under(Offset::HEADING_PRIOR, newcomer.heading.variance),
            airspeed: self.airspeed.under(Offset::AIRSPEED_PRIOR, newcomer.airspeed.variance),
            ..self
        }
    }
}

impl Calibration {
    /// The publication that follows this one.
    pub(super) fn renewed(
        &self,
        now: Timestamp,
        regions: &Regions,
        aircraft: &HashMap<AircraftId, Aircraft>,
        sources: &HashMap<SourceId, SourceRecord>,
    ) -> Self {
        let trusted = aircraft.values().filter(|state| state.weight() > 0.0);
        let headings = trusted.clone().map(|state| state.heading);
        let airspeeds = trusted.map(|state| state.airspeed);
        let mut newcomer = self.newcomer;
        newcomer.heading.variance =
            Offset::likelier_variance(headings, Offset::HEADING_PRIOR, newcomer.heading.variance);
        newcomer.airspeed.variance =
            Offset::likelier_variance(airspeeds, Offset::AIRSPEED_PRIOR, newcomer.airspeed.variance);

        let aircraft = aircraft.iter().map(|(&id, state)| (id, KnownAircraft::from(state).under(&newcomer)));
        Self::new(Some(now), regions.clone(), aircraft.collect(), newcomer, weigh_sources(sources))
    }

    pub(super) fn new(
        updated: Option<Timestamp>,
        regions: Regions,
        aircraft: HashMap<AircraftId, KnownAircraft>,
        newcomer: KnownAircraft,
        mut sources: Vec<KnownSource>,
    ) -> Self {
        sources.sort_unstable_by_key(|known| known.source);
        let doubted_sources = sources.iter().filter(|known| known.weight < 1.0).copied().collect();
        let set_aside = aircraft.iter().filter(|(_, known)| known.weight == 0.0).map(|(&id, _)| id);
        let set_aside = Arc::new(set_aside.collect());
        Self { updated, regions, aircraft: Arc::new(aircraft), newcomer, sources, doubted_sources, set_aside }
    }

    /// With what `revise` makes of each region's offset and probes.
    pub(in crate::model) fn with_fleet_offsets(
        &self,
        mut revise: impl FnMut(Offset, &[Observation]) -> Offset,
    ) -> Self {
        let mut revised = self.clone();
        revised.regions.0.iter_mut().for_each(|region| region.heading = revise(region.heading, &region.probes));
        revised
    }
}

/// Judges each source against the median one.
fn weigh_sources(sources: &HashMap<SourceId, SourceRecord>) -> Vec<KnownSource> {
    let is_judged = |record: &SourceRecord| record.agreement.comparisons >= LEAST_SOURCE_COMPARISONS;
    let judged = sources.values().filter(|record| is_judged(record));
    let mut misfits: Vec<f32> = judged.map(|record| record.agreement.misfit).collect();
    misfits.sort_unstable_by(f32::total_cmp);
    // The lower median, so a lone source is its own yardstick and is never doubted.
    let usual = misfits.get(misfits.len().saturating_sub(1) / 2).copied().unwrap_or(1.0);
    let known = |(&source, record): (&SourceId, &SourceRecord)| KnownSource {
        source,
        weight: if is_judged(record) { record.agreement.weight(usual) } else { 1.0 },
        last_seen: record.last_seen,
    };
    sources.iter().map(known).collect()
}
