//! Where the models get a weather model's values from.

use crate::background::{Background, FirstGuess};
use crate::store::means::Sample;
use crate::types::{Observation, Point};

/// A gridded [`Background`], or in an evaluation the values that a table gives beside its observations.
pub(crate) trait FirstGuesses: Send + Sync {
    fn at_point(&self, point: &Point) -> Option<FirstGuess>;

    /// For the mean of a stretch of flight or of a part of one. Finding its members is slow.
    fn at_sample(&self, sample: &Sample, members: &dyn Fn() -> Vec<Observation>) -> Option<FirstGuess>;
}

impl FirstGuesses for Background {
    fn at_point(&self, point: &Point) -> Option<FirstGuess> {
        self.at(point)
    }

    fn at_sample(&self, sample: &Sample, _: &dyn Fn() -> Vec<Observation>) -> Option<FirstGuess> {
        self.at(&Point { time: sample.time, position: sample.position })
    }
}
