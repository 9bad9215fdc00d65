//! What calibration has learned, for people and for metrics.

use crate::types::{AircraftId, SourceId, Timestamp};

/// An offset is the reported heading minus the real one.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct CalibrationSummary {
    /// The data's time when it was last updated.
    pub updated: Option<Timestamp>,
    /// The best known first.
    pub regions: Vec<RegionSummary>,
    /// By name.
    pub aircraft: Vec<AircraftSummary>,
    pub sources: Vec<SourceSummary>,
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SourceSummary {
    pub source: SourceId,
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
