//! What the search and the uploads cost as the store grows.

use super::experiments::{KS, time_cpu};
use super::workload;
use crate::lab::simulate::{Scenario, Simulation};
use crate::search::Searcher;
use crate::search::gpu::DeviceOptions;
use crate::store::{Index, Snapshot};
use crate::types::Observation;
use crate::types::time::{DAY_MS, HOUR_MS, MINUTE_MS};

/// The store as a server builds it, and every hundredth observation.
fn streamed(
    scenario: &Scenario,
    duration_ms: i64,
    mut after_commit: impl FnMut(&Index),
) -> (Snapshot, Vec<Observation>) {
    let (mut index, mut targets, end) = (Index::default(), Vec::new(), scenario.start.plus_ms(duration_ms));
    let mut stream = Simulation::new(scenario).observations().take_while(|seen| seen.time < end).peekable();
    while stream.peek().is_some() {
        let commit: Vec<_> = stream.by_ref().take(1_000).collect();
        index.insert(&commit);
        targets.extend(commit.iter().step_by(100));
        after_commit(&index);
    }
    (index.snapshot(), targets)
}

pub(super) fn scaling() {
    let day = Scenario::paper_day(1);
    let dense = Scenario { airborne: 10 * day.airborne, fleet_size: 10 * day.fleet_size, ..day };
    let stores = [("One day", day, 1), ("35 days", day, 35), ("One day of ten times the traffic", dense, 1)]
        .map(|(name, scenario, days)| (name, streamed(&scenario, days * DAY_MS, |_| ())));
    for (span, span_ms) in [("the newest two hours", 2 * HOUR_MS), ("any time", i64::MAX)] {
        // In turns, so that a busy moment on the machine does not fall on one row.
        let mut least = [[(f64::INFINITY, 0.0); 2]; 3];
        for _ in 0..3 {
            for ((_, (snapshot, targets)), least) in stores.iter().zip(&mut least) {
                let (first, last) = (targets[0].time, targets[targets.len() - 1].time);
                let is_early =
                    |seen: &Observation| seen.time.ms_since(first) < 2 * HOUR_MS || last.ms_since(seen.time) > span_ms;
                let targets = &targets[targets.partition_point(is_early)..];
                for (k, least) in KS.into_iter().zip(least) {
                    let (time, compared) = time_cpu(snapshot, &workload::queries(targets, 4_000, k), 1, false);
                    *least = (time.min(least.0), compared);
                }
            }
        }
        println!("| Asked about {span} | Observations | k = 100, µs | compared | k = 1,000, µs | compared |");
        println!("|---|--:|--:|--:|--:|--:|");
        for ((name, (snapshot, _)), row) in stores.iter().zip(least) {
            let cell = |k: usize| format!("{:.1} (× {:.2}) | {:.0}", row[k].0, row[k].0 / least[0][k].0, row[k].1);
            println!("| {name} | {} | {} | {} |", snapshot.len(), cell(0), cell(1));
        }
        println!();
    }
}

/// A query makes the device take all that is new, as a tick does.
pub(super) fn uploads() {
    let searcher = match Searcher::on_gpu(DeviceOptions::default()) {
        Ok(searcher) => searcher,
        Err(error) => return println!("{error}"),
    };
    let (scenario, mut history) = (Scenario::paper_day(1), Vec::new());
    let query = workload::queries(&scenario.observations(MINUTE_MS), 1, 1);
    streamed(&scenario, 4 * DAY_MS, |index| {
        searcher.map(&index.snapshot(), &query, || (), |(), _, _| ());
        history.push((index.snapshot().len(), searcher.status().gpu.map_or(0, |gpu| gpu.uploaded_bytes)));
    });
    println!("| Observations in the store | Bytes uploaded for each new one |\n|--:|--:|");
    for part in history.chunks(history.len().div_ceil(4)) {
        let (first, last) = (part[0], part[part.len() - 1]);
        println!("| {} to {} | {:.0} |", first.0, last.0, (last.1 - first.1) as f64 / (last.0 - first.0) as f64);
    }
}
