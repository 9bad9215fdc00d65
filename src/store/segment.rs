//! Where one aircraft's trajectory is cut into segments.

use super::Hour;
use crate::types::Observation;
use crate::types::time::{MINUTE_MS, SECOND_MS};

/// The usual number of observations in a full segment: two vectors of 16 lanes.
pub(crate) const SEGMENT_POINTS: usize = 32;

/// The most that the search can address, for the benchmark that varies the size.
pub(crate) const MAX_SEGMENT_POINTS: usize = 128;

/// Across a longer silence the aircraft may be anywhere, and one box around both sides would prune nothing.
pub(super) const MAX_GAP_MS: i64 = 90 * SECOND_MS;

const MAX_AGE_MS: i64 = 7 * MINUTE_MS;

/// Cuts one aircraft's observations, in time order, on size, age, a gap and the change of hour.
pub(super) fn cut(mut trajectory: &[Observation], most_points: usize) -> impl Iterator<Item = &[Observation]> {
    std::iter::from_fn(move || {
        let start = trajectory.first()?.time;
        let continues = |pair: &&[Observation]| {
            pair[1].time.ms_since(pair[0].time) <= MAX_GAP_MS
                && pair[1].time.ms_since(start) <= MAX_AGE_MS
                && Hour::of(pair[1].time) == Hour::of(start)
        };
        let length = 1 + trajectory.windows(2).take(most_points - 1).take_while(continues).count();
        trajectory.split_off(..length)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::testing::observation;

    fn lengths(seconds: impl Iterator<Item = i64>) -> Vec<usize> {
        let trajectory: Vec<_> = seconds.map(|second| observation(1, second * 1_000)).collect();
        cut(&trajectory, SEGMENT_POINTS).map(<[_]>::len).collect()
    }

    #[test]
    fn segments_end_on_size_age_gap_and_hour() {
        assert_eq!(lengths(0..70), [32, 32, 6]);
        assert_eq!(lengths((0..10).map(|minute| minute * 60)), [8, 2]);
        assert_eq!(lengths([0, 4, 100, 104, 108].into_iter()), [2, 3]);
        assert_eq!(lengths(3_597..3_602), [3, 2]);
    }
}
