//! A context to a wind and its uncertainty.

pub(crate) mod atmosphere;
mod average;
mod calibration;
mod file;
mod kriging;
pub(crate) mod network;
mod parameters;
mod support;

pub(crate) use calibration::{
    AircraftSummary, Calibration, CalibrationCounts, CalibrationSummary, Calibrator, RegionSummary, SourceSummary,
};
pub(crate) use kriging::Kriging;
pub(crate) use network::Network;
pub(crate) use parameters::{Averaging, Choice, Parameters, Scratch};
