//! What a caller chooses: once for an engine, and again for each forecast.

use std::path::PathBuf;
use std::time::Duration;

use crate::model::Choice;
use crate::search::{Backend, MAX_NEIGHBORS};
use crate::store::Retention;
use crate::types::time::duration_ms;
use crate::types::{InvalidField, LengthScales, ModelKind};

/// How an [`Engine`](super::Engine) runs. Start from the default and set what matters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EngineOptions {
    /// How long observations are kept, counted back from the newest over the hours that hold data, so that a jump in
    /// time expires nothing. The default is 48 hours.
    pub retention: Duration,
    /// Beyond this many observations the oldest hours are dropped early. The default is 100 million.
    pub max_observations: usize,
    /// Where the search runs.
    pub backend: Backend,
    /// What `aloft train` wrote. The models work without one.
    pub model_file: Option<PathBuf>,
    /// Tables of airports and runways, which add to the built-in ones or replace them.
    pub airport_files: Vec<PathBuf>,
}

impl Default for EngineOptions {
    fn default() -> Self {
        Self {
            retention: Duration::from_hours(48),
            max_observations: 100_000_000,
            backend: Backend::default(),
            model_file: None,
            airport_files: Vec::new(),
        }
    }
}

impl EngineOptions {
    pub(super) fn retention(&self) -> Retention {
        Retention { age_ms: duration_ms(self.retention), max_observations: self.max_observations }
    }
}

/// How to forecast. Start from the default and set what matters.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ForecastOptions {
    /// Which model.
    pub model: ModelKind,
    /// What was measured later than this long before a point's time is not used.
    pub lead: Duration,
    /// How many of the nearest observations to use, from 1 to 4,096. `None` leaves it to the model.
    pub neighbors: Option<usize>,
    /// The metric that "nearest" is measured in. `None` leaves it to the model.
    pub length_scales: Option<LengthScales>,
}

impl ForecastOptions {
    pub(crate) fn choice(&self) -> Result<Choice, InvalidField> {
        if let Some(neighbors) = self.neighbors.filter(|neighbors| !(1..=MAX_NEIGHBORS).contains(neighbors)) {
            return Err(InvalidField::new("neighbors", format!("must be from 1 to {MAX_NEIGHBORS}, got {neighbors}")));
        }
        Ok(Choice {
            kind: self.model,
            lead_ms: duration_ms(self.lead),
            neighbors: self.neighbors,
            scales: self.length_scales,
        })
    }
}
