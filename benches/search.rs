//! The search against its baselines and against kiddo. `cargo bench --bench search -- NAME` runs one experiment.

use std::num::NonZero;

use aloft::internals::{Peer, run_experiments};
use kiddo::{ImmutableKdTree, SquaredEuclidean};

struct Kiddo(ImmutableKdTree<f32, 4>);

impl Peer for Kiddo {
    const NAME: &str = "kiddo";
    const MODES: usize = 2;

    fn build(points: &[[f32; 4]]) -> Self {
        Self(ImmutableKdTree::new_from_slice(points).unwrap())
    }

    fn find(&self, at: &[f32; 4], k: usize, mode: usize) -> usize {
        let query = self.0.query(at).nearest_n::<SquaredEuclidean<f32>>(NonZero::new(k).unwrap());
        if mode == 0 { query.execute().len() } else { query.within(f32::MAX).unsorted().execute().len() }
    }
}

fn main() {
    run_experiments::<Kiddo>(&std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default());
}
