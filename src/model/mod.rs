//! A context to a wind and its uncertainty.

mod average;
mod calibration;
mod calibrations;
pub(crate) mod cholesky;
mod file;
mod first_guess;
mod flat_map;
mod forecaster;
mod ground;
mod kriging;
pub(crate) mod network;
mod no_data;
mod parameters;
mod regression;
mod support;
#[cfg(test)]
pub(crate) mod testing;
mod vector;

pub(crate) use crate::types::atmosphere;
pub(crate) use calibration::{Calibration, CalibrationCounts, Calibrator, MOST_BEHIND_MS};
pub(crate) use calibrations::Calibrations;
pub(crate) use first_guess::FirstGuesses;
pub(crate) use forecaster::{Basis, Forecaster, searched};
pub(crate) use ground::traffic_qnh;
pub(crate) use kriging::{Fitted, Kriging, Memo};
pub(crate) use network::Network;
pub(crate) use parameters::{Averaging, Choice, Parameters};
pub(crate) use vector::trusted_axes;
