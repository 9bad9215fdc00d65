//! How far an aircraft or a source is believed, from how it has agreed with the rest.

use serde::{Deserialize, Serialize};

use crate::types::Timestamp;

/// An aircraft that is further off than this has a fault, not an old declination table.
pub(super) const WORST_HEADING_DEG: f32 = 5.0;

/// Misfits are squared errors in units of what was expected, so 1 is usual.
const TOLERATED_MISFIT: f32 = 2.5;
const INTOLERABLE_MISFIT: f32 = 12.0;
/// One wild comparison must not condemn.
const WORST_COUNTED: f32 = 25.0;
/// A newcomer starts as if it had agreed this many times.
const BENEFIT_OF_DOUBT: f32 = 2.0;
const FORGIVEN_IN_HOURS: f32 = 48.0;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Agreement {
    pub misfit: f32,
    pub comparisons: f32,
    /// About how many times in a row it has agreed.
    pub credit: f32,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct SourceRecord {
    pub agreement: Agreement,
    pub last_seen: Timestamp,
}

impl Default for Agreement {
    fn default() -> Self {
        Self { misfit: 1.0, comparisons: BENEFIT_OF_DOUBT, credit: 0.0 }
    }
}

impl Agreement {
    /// `memory` is about how many comparisons count.
    pub fn record(&mut self, misfit: f32, memory: f32) {
        self.comparisons = (self.comparisons + 1.0).min(memory);
        self.misfit += (misfit.min(WORST_COUNTED) - self.misfit) / self.comparisons;
    }

    pub fn fade(&mut self, hours: f32) {
        self.misfit += (1.0 - self.misfit) * hours / (hours + FORGIVEN_IN_HOURS);
    }

    /// From 1 down to 0, which is set aside. `usual` is the misfit of its peers.
    pub fn weight(&self, usual: f32) -> f32 {
        let misfit = self.misfit / usual.max(1.0);
        if misfit > INTOLERABLE_MISFIT { 0.0 } else { (TOLERATED_MISFIT / misfit).min(1.0) }
    }
}
