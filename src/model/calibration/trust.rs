//! What is known of one aircraft or source, and how far it is believed.
//!
//! A *misfit* is a squared difference from the references, in units of what was expected: 1 is usual. Each aircraft
//! and source has a running mean of its misfits. Its weight falls from 1 as that grows, and at 0 it is *set aside*.

use super::offset::Offset;
use crate::types::Timestamp;
use crate::types::time::{DAY_MS, HOUR_MS};

/// After a longer silence an address may belong to another airframe, so what was learned of it no longer counts.
pub(super) const FORGET_AFTER_MS: i64 = 90 * DAY_MS;

/// An aircraft that is further off than this has a fault, not an old declination table.
const WORST_HEADING_DEG: f32 = 5.0;

const TOLERATED_MISFIT: f32 = 2.5;
const INTOLERABLE_MISFIT: f32 = 12.0;
/// Limits what one wild comparison can do.
const WORST_COUNTED_MISFIT: f32 = 25.0;
/// A newcomer starts as if it had agreed this many times.
const PRIOR_COMPARISONS: f32 = 2.0;
/// Half of a bad record is forgiven after a silence of this length.
const FORGIVEN_IN_HOURS: f32 = 48.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Aircraft {
    /// In degrees, on top of the fleet's.
    pub heading: Offset,
    /// In knots.
    pub airspeed: Offset,
    pub agreement: Agreement,
    /// About how many comparisons in a row it has passed.
    pub streak: f32,
    /// The number of the region where it was last compared.
    pub region: Option<u16>,
    pub last_seen: Timestamp,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct SourceRecord {
    pub agreement: Agreement,
    pub last_seen: Timestamp,
}

/// A running mean of misfits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Agreement {
    pub misfit: f32,
    pub comparisons: f32,
}

impl Aircraft {
    pub fn new(now: Timestamp) -> Self {
        Self {
            heading: Offset::HEADING_PRIOR,
            airspeed: Offset::AIRSPEED_PRIOR,
            agreement: Agreement::default(),
            streak: 0.0,
            region: None,
            last_seen: now,
        }
    }

    /// Brings it up to `now`. Errors wander, and instruments get mended.
    pub fn age(&mut self, now: Timestamp) {
        let silence_ms = now.ms_since(self.last_seen);
        if silence_ms.abs() > FORGET_AFTER_MS {
            *self = Self::new(now);
            return;
        }
        let hours = silence_ms.max(0) as f32 / HOUR_MS as f32;
        self.heading.wander(hours, Offset::HEADING_PRIOR);
        self.airspeed.wander(hours, Offset::AIRSPEED_PRIOR);
        self.agreement.fade(hours);
        self.last_seen = self.last_seen.max(now);
    }

    pub fn weight(&self) -> f32 {
        if self.heading.mean.abs() > WORST_HEADING_DEG { 0.0 } else { self.agreement.weight(1.0) }
    }
}

impl Default for Agreement {
    fn default() -> Self {
        Self { misfit: 1.0, comparisons: PRIOR_COMPARISONS }
    }
}

impl Agreement {
    /// `memory` is about how many comparisons count.
    pub fn record(&mut self, misfit: f32, memory: f32) {
        self.comparisons = (self.comparisons + 1.0).min(memory);
        self.misfit += (misfit.min(WORST_COUNTED_MISFIT) - self.misfit) / self.comparisons;
    }

    fn fade(&mut self, hours: f32) {
        self.misfit += (1.0 - self.misfit) * hours / (hours + FORGIVEN_IN_HOURS);
    }

    /// From 1 down to 0, which is set aside. `usual` is the misfit of its peers.
    pub fn weight(&self, usual: f32) -> f32 {
        let misfit = self.misfit / usual.max(1.0);
        if misfit > INTOLERABLE_MISFIT { 0.0 } else { (TOLERATED_MISFIT / misfit).min(1.0) }
    }
}
