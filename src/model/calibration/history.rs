//! Each state that forecasts have used lately, so that a forecast with a lead can use the very same.

use std::sync::Arc;

use super::published::{Calibration, KnownAircraft};
use crate::store::means::period_of;
use crate::types::Timestamp;
use crate::types::time::DAY_MS;

/// The present one, and two and a half hours before it: more where the data have gaps.
pub(super) const MAX_STATES: usize = 52;

/// A past state keeps only the aircraft whose observations a forecast of its time could use.
const RECENT_MS: i64 = DAY_MS;
/// Several times as many as Europe has in the air.
pub(super) const MAX_AIRCRAFT_PER_STATE: usize = 10_000;

pub(crate) struct History {
    /// In time order, and never empty.
    pub(in crate::model) states: Vec<Arc<Calibration>>,
}

impl Default for History {
    fn default() -> Self {
        Self { states: vec![Arc::default()] }
    }
}

impl History {
    pub fn current(&self) -> &Arc<Calibration> {
        &self.states[self.states.len() - 1]
    }

    /// The place of the state that was in use at `cutoff`. `None` if that has been dropped.
    pub(in crate::model) fn index_at(&self, cutoff: Timestamp) -> Option<usize> {
        self.states.iter().rposition(|state| state.updated <= Some(cutoff))
    }

    pub(super) fn followed_by(&self, next: Calibration) -> Self {
        let (retired, mut states) = (self.current(), self.states[..self.states.len() - 1].to_vec());
        // Late observations can bring many publications in one period, and must not push the rest out.
        if states.last().is_none_or(|last| last.updated.map(period_of) != retired.updated.map(period_of)) {
            states.push(Arc::new(with_recent_aircraft(retired, &next)));
        }
        // The clock goes back when the first few reports turn out to be strays.
        states.retain(|state| state.updated <= next.updated);
        states.push(Arc::new(next));
        states.drain(..states.len().saturating_sub(MAX_STATES));
        Self { states }
    }
}

/// Those that came back while `state` was in use count as recent too, and `next` knows of them.
fn with_recent_aircraft(state: &Calibration, next: &Calibration) -> Calibration {
    let now = state.updated.unwrap_or_default();
    let silence_ms = |id, known: &KnownAircraft| now.ms_since(next.aircraft.get(id).unwrap_or(known).last_seen);
    let all = state.aircraft.iter().map(|(id, known)| (silence_ms(id, known), *id, *known));
    let mut recent: Vec<_> = all.filter(|&(silence_ms, ..)| silence_ms <= RECENT_MS).collect();
    if recent.len() > MAX_AIRCRAFT_PER_STATE {
        recent.select_nth_unstable_by_key(MAX_AIRCRAFT_PER_STATE, |&(silence_ms, id, _)| (silence_ms, id));
        recent.truncate(MAX_AIRCRAFT_PER_STATE);
    }
    let aircraft = recent.into_iter().map(|(_, id, known)| (id, known)).collect();
    Calibration::new(state.updated, state.regions.clone(), aircraft, state.newcomer, state.sources.clone())
}
