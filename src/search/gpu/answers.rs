//! What the shaders found, and the way from there back to the store's segments.

use std::ops::Range;

use super::layout::{FINISHED, Pair, Plan, RESULT_HEADER, TOO_MANY_TIES, UNFINISHED};
use crate::search::{Context, Hits};
use crate::store::Snapshot;

pub(crate) struct Answers {
    pairs: Vec<Pair>,
    /// For each query. `None` where too many points tied for the device to hold them.
    found: Vec<Option<Range<usize>>>,
    /// How many points all the queries were compared with.
    #[cfg_attr(not(feature = "internals"), expect(dead_code, reason = "for benchmarks and tests"))]
    pub compared: u64,
}

impl Answers {
    /// `None` while some search needs another round.
    pub(super) fn read(plan: &Plan, pairs: Vec<Pair>) -> Result<Option<Self>, String> {
        let (mut found, mut compared) = (Vec::with_capacity(plan.queries.len()), 0);
        for query in &plan.queries {
            let (header, first) = (query.result as usize, query.result as usize + RESULT_HEADER);
            let [outcome, count] = pairs[header];
            match outcome {
                UNFINISHED => return Ok(None),
                FINISHED if first + count as usize <= pairs.len() => found.push(Some(first..first + count as usize)),
                TOO_MANY_TIES => found.push(None),
                _ => return Err("the driver ended the shader's loops early".into()),
            }
            compared += u64::from(pairs[header + 1][0]);
        }
        Ok(Some(Self { pairs, found, compared }))
    }

    pub fn neighbors(&self, query: usize) -> Option<&[Pair]> {
        Some(&self.pairs[self.found.get(query)?.clone()?])
    }
}

/// One thread's way to turn the device's neighbours into contexts.
pub(crate) struct Resolver<'a> {
    snapshot: &'a Snapshot,
    /// The number of each block's first observation, and then the total.
    first_points: Vec<u32>,
    sorted: Vec<u64>,
    hits: Hits<'a>,
}

impl<'a> Resolver<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        let ends = snapshot.blocks().iter().scan(0, |total, block| {
            *total += block.len() as u32;
            Some(*total)
        });
        Self {
            snapshot,
            first_points: [0].into_iter().chain(ends).collect(),
            sorted: Vec::new(),
            hits: Hits::default(),
        }
    }

    /// `None` if a neighbour is not in the snapshot, which only a faulty device can cause.
    pub fn context(&mut self, neighbors: &[Pair], k: usize) -> Option<Context<'_>> {
        self.sorted.clear();
        self.sorted.extend(neighbors.iter().map(|&[squared, point]| u64::from(point) << 32 | u64::from(squared)));
        self.sorted.sort_unstable();
        self.hits.clear();
        let point_of = |key: u64| (key >> 32) as u32;
        let mut rest = &self.sorted[..];
        while let Some(&key) = rest.first() {
            let number = self.first_points.partition_point(|&first| first <= point_of(key)) - 1;
            let (block, block_start) = (self.snapshot.blocks().get(number)?, self.first_points[number]);
            let segment = block.starts.partition_point(|&first| block_start + first <= point_of(key)) - 1;
            let [start, end] = [segment, segment + 1].map(|segment| block_start + block.starts[segment]);
            let run = rest.split_off(..rest.iter().take_while(|&&key| point_of(key) < end).count())?;
            let hits = run.iter().map(|&key| ((point_of(key) - start) as usize, f32::from_bits(key as u32)));
            self.hits.push_run(block.segment(segment as u32), hits);
        }
        self.hits.keep_nearest(k);
        Some(self.hits.context())
    }
}
