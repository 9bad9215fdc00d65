//! Calibration as forecasts use it: each state of its history, with the fleet's offsets checked against a weather model.
//!
//! Where all traffic flies one way, only a weather model can show the fleet's offset. Its correction is made on reading,
//! and never fed back. So a model's errors do not build up in the offsets, and they go when its run goes.

use std::sync::{Arc, OnceLock};

use super::calibration::{Calibration, History};
use super::kriging::checked_fleet_offset;
use crate::background::Background;
use crate::types::Timestamp;

#[derive(Default)]
pub(crate) struct Calibrations {
    history: Arc<History>,
    background: Background,
    /// One for each state, made when it is first asked for. Empty without a weather model.
    checked: Vec<OnceLock<Arc<Calibration>>>,
}

impl Calibrations {
    /// The same again, unless the history or the weather model has changed.
    pub fn renewed(self: &Arc<Self>, history: &Arc<History>, background: &Background) -> Arc<Self> {
        if Arc::ptr_eq(history, &self.history) && background.id() == self.background.id() {
            return self.clone();
        }
        let count = if background.is_empty() { 0 } else { history.states.len() };
        let checked = vec![OnceLock::new(); count];
        Arc::new(Self { history: history.clone(), background: background.clone(), checked })
    }

    pub fn current(&self) -> &Arc<Calibration> {
        self.state(self.history.states.len() - 1)
    }

    /// What forecasts used at `cutoff`, or the oldest state if that one has been dropped.
    pub fn at(&self, cutoff: Timestamp) -> &Calibration {
        self.state(self.history.index_at(cutoff).unwrap_or(0))
    }

    /// Whether [`Self::at`] is free of anything later than `cutoff`.
    pub fn reaches(&self, cutoff: Timestamp) -> bool {
        self.history.index_at(cutoff).is_some()
    }

    fn state(&self, index: usize) -> &Arc<Calibration> {
        let state = &self.history.states[index];
        let check = || {
            let background = self.background.as_of(state.updated.unwrap_or_default());
            Arc::new(state.with_fleet_offsets(|fleet, probes| checked_fleet_offset(state, fleet, probes, &background)))
        };
        self.checked.get(index).map_or(state, |checked| checked.get_or_init(check))
    }
}
