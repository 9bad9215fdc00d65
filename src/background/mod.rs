//! A weather model's forecast, as the first guess that observations improve on.
//!
//! A *run* is one forecast of a model, named by its *reference time*, the time that it starts from. It has *steps* at
//! later times, and each step has *layers*: the wind or the temperature on one pressure level. It may also have a
//! *surface*: the pressure at the ground, and the wind just above it.

pub(crate) mod grib;
mod grid;
mod lattice;
mod load;
mod mix;
mod options;
mod projection;
mod run;
mod summary;
mod surface;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use self::lattice::Lattice;
#[cfg(feature = "internals")]
pub use self::load::fuzz::check_grib;
pub(crate) use self::load::{Loaded, Loader};
pub(crate) use self::options::Options;
use self::run::Run;
pub(crate) use self::summary::RunSummary;
use crate::types::time::duration_ms;
use crate::types::{Point, Timestamp, Wind};

/// What the weather model says at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FirstGuess {
    pub wind: Wind,
    pub temperature_k: Option<f32>,
    /// The reference time of the run that has the largest share in it.
    pub run: Timestamp,
    /// From the reference time to the point's time, and not below 0.
    pub lead_hours: f32,
    /// How far the point's time is outside the run's steps, from 0 to 3.
    pub held_hours: f32,
    /// 1 well inside the model. It falls toward 0 at the grid's edge, at missing nodes, beyond the highest and lowest
    /// levels, and at the end of a hold. The wind is not scaled by it.
    pub coverage: f32,
    /// The distance to the nearest level that has a wind.
    pub level_gap_ft: f32,
    /// The pressure altitude of the model's ground, if the run has a surface pressure. That ground is smoother than the
    /// real one, so among mountains a valley can lie thousands of feet under it. There the wind is that at 10 m.
    pub ground_ft: Option<f32>,
}

/// Any number of runs. A clone shares them.
#[derive(Clone, Default)]
pub(crate) struct Background {
    /// The newest first, and of equally new ones the finest.
    runs: Arc<[Arc<Run>]>,
    /// How many of the newest are hidden, as they were not yet published.
    hidden: usize,
    /// From a run's reference time until it is published.
    delay_ms: i64,
}

impl Background {
    fn of(mut runs: Vec<Arc<Run>>, delay: Duration) -> Self {
        runs.sort_by_key(|run| (Reverse(run.reference), run.grid.spacing_km().round() as u64, run.id));
        Self { runs: runs.into(), hidden: 0, delay_ms: duration_ms(delay) }
    }

    /// All the runs of the parts, with the usual delay.
    #[cfg(test)]
    pub fn merged(parts: impl IntoIterator<Item = Self>) -> Self {
        let runs = parts.into_iter().flat_map(|part| part.runs().to_vec());
        Self::of(runs.collect(), Options::default().delay)
    }

    /// The same runs, each published this long after its reference time.
    #[cfg(test)]
    pub fn with_delay(self, delay: Duration) -> Self {
        Self { delay_ms: duration_ms(delay), ..self }
    }

    /// `None` where no run reaches.
    pub fn at(&self, point: &Point) -> Option<FirstGuess> {
        mix::first_guess(self.runs(), point)
    }

    /// As [`Self::at`], from only the runs that had been published by `known`.
    pub fn at_known(&self, point: &Point, known: Timestamp) -> Option<FirstGuess> {
        mix::first_guess(&self.runs[self.unpublished_at(known)..], point)
    }

    /// The QNH at a place and time, in hectopascals, from the newest run whose steps reach the time best. The point's
    /// altitude is not used. `None` where no run has the fields for it.
    pub fn qnh_hpa(&self, point: &Point) -> Option<f64> {
        let (pascals, _) = self.runs().iter().filter_map(|run| run.qnh(point)).min_by_key(|&(_, held_ms)| held_ms)?;
        Some(pascals / 100.0)
    }

    /// Only the runs that had been published by then.
    pub fn known_at(&self, known: Timestamp) -> Self {
        Self { hidden: self.unpublished_at(known), ..self.clone() }
    }

    /// Only the runs that had started by then.
    pub fn as_of(&self, time: Timestamp) -> Self {
        Self { hidden: self.runs.partition_point(|run| run.reference > time).max(self.hidden), ..self.clone() }
    }

    /// Equal for equal content, whatever files it came from. 0 when empty.
    pub fn id(&self) -> u64 {
        const FNV_PRIME: u64 = 0x0100_0000_01B3;
        self.runs().iter().fold(0, |id, run| (id ^ u64::from(run.id) ^ 1 << 32).wrapping_mul(FNV_PRIME))
    }

    pub fn is_empty(&self) -> bool {
        self.runs().is_empty()
    }

    /// The reference time of the newest run.
    pub fn newest_run(&self) -> Option<Timestamp> {
        self.runs().first().map(|run| run.reference)
    }

    /// The reference time of the newest run that is not from after this time.
    pub fn started_by(&self, time: Timestamp) -> Option<Timestamp> {
        self.runs().iter().map(|run| run.reference).find(|&reference| reference <= time)
    }

    fn runs(&self) -> &[Arc<Run>] {
        &self.runs[self.hidden..]
    }

    fn unpublished_at(&self, known: Timestamp) -> usize {
        self.runs.partition_point(|run| known.ms_since(run.reference) < self.delay_ms).max(self.hidden)
    }
}

impl fmt::Debug for Background {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.runs().iter().map(|run| run.reference.to_string())).finish()
    }
}
