//! What calibration knew at one moment, as forecasts read it.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::regions::Regions;
use super::{Aircraft, Calibrator, Offset};
use crate::model::sample::{Vector, dot, noses};
use crate::types::{AircraftId, Observation, Position, SourceId, Timestamp, Wind};

/// A source is judged, and is a yardstick for others, after this many comparisons.
const LEAST_SOURCE_COMPARISONS: f32 = 20.0;

/// The default corrects nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Calibration {
    /// By the data's clock.
    pub(super) updated: Option<Timestamp>,
    pub(super) regions: Regions,
    pub(super) aircraft: HashMap<AircraftId, KnownAircraft>,
    /// What is expected of an aircraft that has not been compared.
    stranger: KnownAircraft,
    /// By id.
    pub(super) sources: Vec<KnownSource>,
    /// Those of them with a weight under 1. There are seldom any.
    doubted_sources: Vec<KnownSource>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct KnownAircraft {
    pub heading: Offset,
    pub airspeed: Offset,
    pub weight: f32,
    pub last_seen: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct KnownSource {
    pub source: SourceId,
    /// From 1 down to 0, which is set aside.
    pub weight: f32,
    pub last_seen: Timestamp,
}

/// How to mend one aircraft's winds in one place, and what doubt remains.
#[derive(Clone, Copy, Debug)]
pub(in crate::model) struct Correction {
    heading_rad: f32,
    airspeed_kt: f32,
    /// Square degrees, of the aircraft's own part.
    pub heading_variance: f32,
    pub airspeed_variance: f32,
    /// From 1 down to 0, which is set aside.
    pub weight: f32,
}

impl Default for KnownAircraft {
    fn default() -> Self {
        let (heading, airspeed) = (Offset::HEADING_PRIOR, Offset::AIRSPEED_PRIOR);
        Self { heading, airspeed, weight: 1.0, last_seen: Timestamp::default() }
    }
}

impl KnownAircraft {
    /// The filter works under fixed priors. This swaps them for the ones learned.
    fn under(self, stranger: &Self) -> Self {
        Self {
            heading: self.heading.under(Offset::HEADING_PRIOR, stranger.heading.variance),
            airspeed: self.airspeed.under(Offset::AIRSPEED_PRIOR, stranger.airspeed.variance),
            ..self
        }
    }
}

impl From<&Aircraft> for KnownAircraft {
    fn from(state: &Aircraft) -> Self {
        Self { heading: state.heading, airspeed: state.airspeed, weight: state.weight(), last_seen: state.last_seen }
    }
}

impl Correction {
    pub(super) fn new(aircraft: impl Into<KnownAircraft>, fleet: Offset) -> Self {
        let KnownAircraft { heading, airspeed, weight, .. } = aircraft.into();
        Self {
            heading_rad: (fleet.mean + heading.mean).to_radians(),
            airspeed_kt: airspeed.mean,
            heading_variance: heading.variance,
            airspeed_variance: airspeed.variance,
            weight,
        }
    }

    pub fn weighted(self, by: f32) -> Self {
        Self { weight: self.weight * by, ..self }
    }

    /// Swaps the reported air velocity in a wind for the real one. A ready-made wind has none, and stays as it is.
    #[inline]
    pub fn apply(&self, wind: Vector, air: Vector) -> Vector {
        // The sine and one less the cosine, which these series give within 0.1 kt up to 15°.
        let (angle, squared) = (self.heading_rad, self.heading_rad * self.heading_rad);
        let (across, along) =
            (angle - angle * squared / 6.0, squared / 2.0 + self.airspeed_kt / dot(air, air).sqrt().max(1.0));
        [wind[0] + across * air[1] + along * air[0], wind[1] - across * air[0] + along * air[1]]
    }
}

impl Calibration {
    pub(super) fn of(calibrator: &Calibrator) -> Self {
        let is_judged = |comparisons: f32| comparisons >= LEAST_SOURCE_COMPARISONS;
        let judged = calibrator.sources.values().filter(|record| is_judged(record.agreement.comparisons));
        let mut misfits: Vec<f32> = judged.map(|record| record.agreement.misfit).collect();
        misfits.sort_unstable_by(f32::total_cmp);
        // The lower median, so a lone source is its own yardstick and is never doubted.
        let usual = misfits.get(misfits.len().saturating_sub(1) / 2).copied().unwrap_or(1.0);
        let mut sources: Vec<_> = (calibrator.sources.iter())
            .map(|(&source, record)| KnownSource {
                source,
                weight: if is_judged(record.agreement.comparisons) { record.agreement.weight(usual) } else { 1.0 },
                last_seen: record.last_seen,
            })
            .collect();
        sources.sort_unstable_by_key(|known| known.source);
        let trusted = || calibrator.aircraft.values().filter(|state| state.weight() > 0.0);
        let mut stranger = calibrator.published.stranger;
        let (heading, airspeed) = (&mut stranger.heading.variance, &mut stranger.airspeed.variance);
        *heading = Offset::likelier_variance(trusted().map(|state| state.heading), Offset::HEADING_PRIOR, *heading);
        *airspeed = Offset::likelier_variance(trusted().map(|state| state.airspeed), Offset::AIRSPEED_PRIOR, *airspeed);
        let known = |state: &Aircraft| match KnownAircraft::from(state) {
            set_aside if set_aside.weight == 0.0 => set_aside,
            known => known.under(&stranger),
        };
        Self {
            stranger,
            updated: Some(calibrator.clock),
            regions: calibrator.regions.clone(),
            aircraft: calibrator.aircraft.iter().map(|(&id, state)| (id, known(state))).collect(),
            doubted_sources: sources.iter().filter(|known| known.weight < 1.0).copied().collect(),
            sources,
        }
    }

    pub(in crate::model) fn fleet_at(&self, position: &Position) -> Offset {
        self.regions.offset_at(position)
    }

    #[inline]
    pub(in crate::model) fn correction(&self, aircraft: AircraftId, fleet: Offset) -> Correction {
        Correction::new(self.aircraft.get(&aircraft).copied().unwrap_or(self.stranger), fleet)
    }

    #[inline]
    pub(in crate::model) fn source_weight(&self, source: SourceId) -> f32 {
        let doubted = self.doubted_sources.binary_search_by_key(&source, |known| known.source);
        doubted.map_or(1.0, |index| self.doubted_sources[index].weight)
    }

    /// The wind as `gka` takes it. `None` for what is set aside.
    pub fn corrected(&self, Observation { aircraft, position, measurement, .. }: &Observation) -> Option<Wind> {
        let correction = self.correction(*aircraft, self.fleet_at(position));
        let [u_kt, v_kt] =
            correction.apply([measurement.wind.u_kt, measurement.wind.v_kt], noses().air_velocity(measurement));
        let is_used = measurement.air().is_none() || correction.weight * self.source_weight(measurement.source) > 0.0;
        is_used.then_some(Wind { u_kt, v_kt })
    }
}
