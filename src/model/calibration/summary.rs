//! What calibration has learned, for people and for metrics.

use super::Calibration;
use super::known::KnownSource;
use super::regions::Region;
use crate::types::{AircraftId, Timestamp};

/// An offset is the reported heading minus the real one.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct CalibrationSummary {
    /// The best known first.
    pub regions: Vec<RegionSummary>,
    /// By name.
    pub aircraft: Vec<AircraftSummary>,
    pub sources: Vec<KnownSource>,
}

/// The offset that the fleet shares around a place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RegionSummary {
    pub latitude: f64,
    pub longitude: f64,
    pub offset_deg: f32,
    pub sigma_deg: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AircraftSummary {
    pub aircraft: AircraftId,
    /// On top of the fleet's.
    pub offset_deg: f32,
    pub sigma_deg: f32,
    /// The reported true airspeed minus the real one.
    pub airspeed_bias_kt: f32,
    /// From 1, for an aircraft that agrees with the rest, down to 0.
    pub weight: f32,
    pub set_aside: bool,
    pub last_seen: Timestamp,
}

/// Those set aside are not also counted as down-weighted.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct CalibrationCounts {
    pub aircraft: usize,
    pub aircraft_down_weighted: usize,
    pub aircraft_set_aside: usize,
    pub sources: usize,
    pub sources_down_weighted: usize,
    pub sources_set_aside: usize,
    /// Of the best known region.
    pub fleet_offset_deg: Option<f32>,
}

impl Calibration {
    pub fn summary(&self) -> CalibrationSummary {
        let region = |Region { centre, heading, .. }: &Region| RegionSummary {
            latitude: centre.latitude(),
            longitude: centre.longitude(),
            offset_deg: heading.mean,
            sigma_deg: heading.variance.sqrt(),
        };
        let mut regions: Vec<_> = self.regions.0.iter().map(region).collect();
        regions.sort_by(|a, b| a.sigma_deg.total_cmp(&b.sigma_deg));
        let mut aircraft: Vec<_> = (self.aircraft.iter())
            .map(|(&aircraft, known)| AircraftSummary {
                aircraft,
                offset_deg: known.heading.mean,
                sigma_deg: known.heading.variance.sqrt(),
                airspeed_bias_kt: known.airspeed.mean,
                weight: known.weight,
                set_aside: known.weight == 0.0,
                last_seen: known.last_seen,
            })
            .collect();
        aircraft.sort_unstable_by_key(|each| each.aircraft);
        CalibrationSummary { regions, aircraft, sources: self.sources.clone() }
    }

    pub fn counts(&self) -> CalibrationCounts {
        let tally = |[down_weighted, set_aside]: [usize; 2], weight: f32| {
            [down_weighted + usize::from(weight > 0.0 && weight < 1.0), set_aside + usize::from(weight == 0.0)]
        };
        let [aircraft_down_weighted, aircraft_set_aside] =
            self.aircraft.values().map(|known| known.weight).fold([0; 2], tally);
        let [sources_down_weighted, sources_set_aside] =
            self.sources.iter().map(|known| known.weight).fold([0; 2], tally);
        let best_known = self.regions.0.iter().min_by(|a, b| a.heading.variance.total_cmp(&b.heading.variance));
        CalibrationCounts {
            aircraft: self.aircraft.len(),
            aircraft_down_weighted,
            aircraft_set_aside,
            sources: self.sources.len(),
            sources_down_weighted,
            sources_set_aside,
            fleet_offset_deg: best_known.map(|region| region.heading.mean),
        }
    }
}
