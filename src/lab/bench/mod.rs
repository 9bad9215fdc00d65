//! Times the search: briefly for an operator, and at length for the docs.

#[cfg(feature = "internals")]
pub(crate) mod experiments;
#[cfg(feature = "internals")]
mod growth;
#[cfg(feature = "internals")]
mod kd_tree;
mod workload;

use std::time::{Duration, Instant};

pub(crate) use self::workload::Workload;
use crate::search::{Query, Searcher, reference};
use crate::store::Snapshot;

/// Seconds for one run: the least of several, as anything else on the machine can only add time.
fn least_seconds(mut run: impl FnMut()) -> f64 {
    const ENOUGH: Duration = Duration::from_millis(700);
    let (started, mut least, mut runs) = (Instant::now(), Duration::MAX, 0);
    while runs < 2 || started.elapsed() < ENOUGH {
        let begun = Instant::now();
        run();
        (least, runs) = (least.min(begun.elapsed()), runs + 1);
    }
    least.as_secs_f64()
}

/// Microseconds for each query, given in batches of this size.
pub(crate) fn time_batches(searcher: &Searcher, snapshot: &Snapshot, queries: &[Query], batch: usize) -> f64 {
    let run = || {
        for batch in queries.chunks(batch) {
            std::hint::black_box(searcher.map(snapshot, batch, || (), |(), _, context| context.len()));
        }
    };
    least_seconds(run) * 1e6 / queries.len() as f64
}

/// Checks a back end's neighbours against the plain linear search.
pub(crate) fn verify(searcher: &Searcher, workload: &Workload, queries: &[Query]) -> Result<(), String> {
    let check = |(): &mut (), index: usize, context: crate::search::Context<'_>| {
        let found: Vec<_> = context.neighbors().map(|neighbor| neighbor.observation()).collect();
        reference::verify(&queries[index], &workload.observations, &found)
    };
    searcher.map(&workload.snapshot, queries, || (), check).into_iter().collect()
}
