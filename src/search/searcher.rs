//! Batches of queries, on whichever back end suits them. The neighbours are the same on all.

use rayon::prelude::*;

use super::{Context, CpuSearch, Query, cpu};
use crate::store::Snapshot;

/// Fewer queries than this finish on the calling thread before others could be woken.
const LEAST_PARALLEL: usize = 32;

/// Where the search runs. Forecasts do not depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU for the batches that it is measured to answer faster, and the CPU for the rest.
    #[default]
    Auto,
    /// The CPU alone. No graphics driver is loaded.
    Cpu,
    /// Any adapter, a software one too, for every batch. The CPU stands in while the device is lost.
    Gpu,
}

/// The back end that was asked for cannot be used.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct BackendError(pub(super) String);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct BackendStatus {
    /// `"gpu"` while at least the large batches go there, or else `"cpu"`.
    pub in_use: &'static str,
    pub adapter: Option<String>,
    /// The adapter is emulated on the CPU.
    pub software: bool,
    pub simd: &'static str,
}

pub(crate) struct Searcher {}

impl Searcher {
    pub fn new(_backend: Backend) -> Result<Self, BackendError> {
        Ok(Self {})
    }

    /// Names the snapshot to upload at the next tick. Never blocks.
    pub fn publish(&self, _snapshot: &Snapshot) {}

    /// How many queries to give [`Self::map`] at a time.
    pub fn preferred_batch(&self) -> usize {
        512
    }

    pub fn status(&self) -> BackendStatus {
        BackendStatus { in_use: "cpu", adapter: None, software: false, simd: cpu::instruction_set() }
    }

    /// Calls `each` with the index and the neighbours of every query, and returns the results in order.
    pub fn map<S, T: Send>(
        &self,
        snapshot: &Snapshot,
        queries: &[Query],
        init: impl Fn() -> S + Sync,
        each: impl Fn(&mut S, usize, Context<'_>) -> T + Sync,
    ) -> Vec<T> {
        spread(
            queries.len(),
            || (CpuSearch::new(snapshot), init()),
            |(search, state), index| each(state, index, search.find(&queries[index])),
        )
    }
}

fn spread<S, T: Send>(count: usize, init: impl Fn() -> S + Sync, each: impl Fn(&mut S, usize) -> T + Sync) -> Vec<T> {
    if count < LEAST_PARALLEL {
        let mut state = init();
        return (0..count).map(|index| each(&mut state, index)).collect();
    }
    (0..count).into_par_iter().with_min_len(LEAST_PARALLEL / 2).map_init(&init, &each).collect()
}
