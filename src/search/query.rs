//! What is searched for, and the same in the units of the kernels.

use crate::store::Hour;
use crate::types::time::{HOUR_MS, MINUTE_MS};
use crate::types::{KM_PER_UNIT, LengthScales, Point, Timestamp};

pub(crate) const MAX_NEIGHBORS: usize = 4_096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Query {
    pub point: Point,
    /// Only what was measured at least this long before the point's time is seen. Not negative.
    pub lead_ms: i64,
    pub scales: LengthScales,
    /// At most [`MAX_NEIGHBORS`].
    pub k: usize,
}

impl Query {
    /// The latest time that is not masked. `None` when that is before 1970.
    pub fn cutoff(&self) -> Option<Timestamp> {
        Timestamp::from_unix_ms(self.point.time.unix_ms() - self.lead_ms.max(0))
    }
}

/// A query as the kernels take it.
///
/// They compute `((dx² + dy² + dz²) · horizontal + dalt² · vertical) + dt² · time` in `f32`, from differences taken
/// exactly in integers. A box's bound is the same expression of its gaps. Every step of it is monotonic under
/// rounding, so a bound never exceeds the distance of a point inside the box, and needs no safety margin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Probe {
    pub axes: [i32; 3],
    pub altitude_ft: f32,
    pub horizontal_weight: f32,
    pub vertical_weight: f32,
    pub time_weight: f32,
    time: Timestamp,
    lead_ms: i64,
}

/// A probe's time as seen from one hour. For an observation at `t`, `dt = f32(time_ms - t) + beyond_ms`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HourWindow {
    /// Observations later than this many milliseconds into the hour are masked.
    pub cutoff_ms: i32,
    pub time_ms: i32,
    /// Zero unless the point is more than 24 days after the hour.
    pub beyond_ms: f32,
}

impl Probe {
    pub fn new(query: &Query) -> Self {
        let weight = |scale: f64| scale.powi(-2) as f32;
        Self {
            axes: query.point.position.axes,
            altitude_ft: query.point.position.altitude_ft,
            horizontal_weight: weight(query.scales.horizontal_km / KM_PER_UNIT),
            vertical_weight: weight(query.scales.vertical_ft),
            time_weight: weight(query.scales.time_minutes * MINUTE_MS as f64),
            time: query.point.time,
            lead_ms: query.lead_ms.max(0),
        }
    }

    #[inline]
    pub fn window(&self, hour: Hour) -> HourWindow {
        let time_ms = self.time.ms_since(hour.start()).max(-1);
        let cutoff_ms = (time_ms - self.lead_ms).clamp(-1, HOUR_MS - 1) as i32;
        match i32::try_from(time_ms) {
            Ok(time_ms) => HourWindow { cutoff_ms, time_ms, beyond_ms: 0.0 },
            Err(_) => HourWindow { cutoff_ms, time_ms: HOUR_MS as i32, beyond_ms: (time_ms - HOUR_MS) as f32 },
        }
    }

    /// No observation of this hour, or of an earlier one, is nearer.
    #[inline]
    pub fn hour_bound(&self, window: HourWindow) -> f32 {
        // Far from the hour, rounding could put this a step above a distance in the hour before.
        const ROUNDING_MARGIN: f32 = 1.0 - 1e-6;
        let gap = (window.time_ms - window.cutoff_ms) as f32 + window.beyond_ms;
        gap * gap * self.time_weight * ROUNDING_MARGIN
    }
}
