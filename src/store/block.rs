//! An immutable set of segments from one hour, laid out for the search.

use std::cmp::Ordering;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use super::order::{self, Key};
use super::tree::{self, ALTITUDE, AXES, Extent, FANOUT, Node, TIME};
use super::{Hour, MAX_SEGMENT_POINTS, segment};
use crate::types::{AircraftId, Measurement, Observation, Position, Timestamp};

/// Keeps a merge to milliseconds, and a block well inside one GPU buffer.
pub(crate) const MAX_BLOCK_POINTS: usize = 1 << 18;

/// A segment costs 67 bytes besides its observations, at 40 each. So in a block whose pieces are mostly this short,
/// those that lie near each other share a segment, which is called a pool.
const SHORT_PIECE_POINTS: usize = 2;
const PIECES_IN_A_POOL: usize = 16;
/// In a smaller block there is little to save, and a pool would span most of it.
const LEAST_PIECES_TO_POOL: usize = 256;

pub(crate) struct Block {
    /// Never reused within a process, so that the GPU can tell what it already holds.
    pub id: u64,
    pub hour: Hour,
    /// The root is first.
    pub nodes: Vec<Node>,
    /// Segment `s` is observations `starts[s]..starts[s + 1]`.
    pub starts: Vec<u32>,
    /// A segment's coordinates begin at `AXES * starts[s]`: all its x, then y, z, altitude bits and milliseconds
    /// into the hour. Sixteen spare words at the end let a vector load run past the last column.
    pub coordinates: Vec<i32>,
    measurements: Vec<Measurement>,
    /// One for each segment, but for a pool one for each observation.
    aircraft: Vec<AircraftId>,
    /// Segment `s` has the names `first_names[s]..first_names[s + 1]`. Empty in a block without pools.
    first_names: Vec<u32>,
    /// Where each piece is, by aircraft and then in [order](super::order).
    by_aircraft: Vec<PiecePlace>,
}

/// A stretch of one aircraft's trajectory. Most fill a segment of their own.
#[derive(Clone, Copy)]
struct Piece<'a> {
    points: &'a [Observation],
    /// Its place in `by_aircraft`.
    rank: usize,
}

/// A segment's number, and the first and last index of a piece within it, packed as there may be one for each
/// observation.
#[derive(Clone, Copy, Default)]
struct PiecePlace(u32);

impl PiecePlace {
    const INDEX_BITS: u32 = MAX_SEGMENT_POINTS.ilog2();

    fn new(segment: usize, first: usize, last: usize) -> Self {
        const { assert!(MAX_BLOCK_POINTS.ilog2() + 2 * Self::INDEX_BITS <= u32::BITS) };
        Self(((segment << Self::INDEX_BITS | first) << Self::INDEX_BITS | last) as u32)
    }

    fn segment(self) -> u32 {
        self.0 >> (2 * Self::INDEX_BITS)
    }

    fn first(self) -> usize {
        (self.0 >> Self::INDEX_BITS) as usize % MAX_SEGMENT_POINTS
    }

    fn last(self) -> usize {
        self.0 as usize % MAX_SEGMENT_POINTS
    }
}

impl Block {
    /// All of `observations` must lie in `hour`; their order is free.
    pub(super) fn build(hour: Hour, observations: &[Observation], segment_points: usize) -> Self {
        let sorted = by_aircraft_and_time(observations);
        let trajectories = sorted.chunk_by(|a, b| a.aircraft == b.aircraft);
        let most_points = segment_points.clamp(1, MAX_SEGMENT_POINTS);
        let pieces = ranked(trajectories.flat_map(|trajectory| segment::cut(trajectory, most_points)));
        let is_thin = pieces.len() >= LEAST_PIECES_TO_POOL && sorted.len() < (SHORT_PIECE_POINTS + 1) * pieces.len();
        let has_pools = is_thin && segment_points >= SHORT_PIECE_POINTS * PIECES_IN_A_POOL;
        Self::of_pieces(hour, pieces, sorted.len(), has_pools)
    }

    /// For observations that lie too far apart along their trajectories to be bounded together: all are pooled.
    pub(super) fn build_pooled(hour: Hour, observations: &[Observation]) -> Self {
        let sorted = by_aircraft_and_time(observations);
        Self::of_pieces(hour, ranked(sorted.chunks(1)), sorted.len(), true)
    }

    /// False if it has nothing from `first` to `last`.
    pub(super) fn may_hold(&self, first: Timestamp, last: Timestamp) -> bool {
        let root = &self.nodes[0];
        let [first_ms, last_ms] = [first, last].map(|time| time.ms_since(self.hour.start()));
        let mut children = root.low[TIME].iter().zip(&root.high[TIME]);
        children.any(|(&low, &high)| i64::from(low) <= last_ms && i64::from(high) >= first_ms)
    }

    fn of_pieces(hour: Hour, mut pieces: Vec<(Extent, Piece<'_>)>, point_count: usize, has_pools: bool) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let piece_count = pieces.len();
        let mut segments = into_segments(&mut pieces, has_pools);
        let mut block = Self {
            id: NEXT_ID.fetch_add(1, Relaxed),
            hour,
            nodes: tree::build(&mut segments),
            starts: Vec::with_capacity(segments.len() + 1),
            coordinates: Vec::with_capacity(AXES * point_count + FANOUT),
            measurements: Vec::with_capacity(point_count),
            aircraft: Vec::with_capacity(segments.len()),
            first_names: Vec::new(),
            by_aircraft: vec![PiecePlace::default(); piece_count],
        };
        block.starts.push(0);
        block.first_names.extend(has_pools.then_some(0));
        for (_, pieces) in segments {
            block.push_segment(pieces);
            block.first_names.extend(has_pools.then_some(block.aircraft.len() as u32));
        }
        block.aircraft.shrink_to_fit();
        block.first_names.shrink_to_fit();
        block.coordinates.extend([0; FANOUT]);
        block
    }

    fn push_segment(&mut self, pieces: &[(Extent, Piece<'_>)]) {
        let (number, mut first) = (self.segment_count(), 0);
        for (_, Piece { points, rank }) in pieces {
            self.by_aircraft[*rank] = PiecePlace::new(number, first, first + points.len() - 1);
            first += points.len();
        }
        if let [(_, piece)] = pieces {
            self.aircraft.push(piece.points[0].aircraft);
            self.push_points(piece.points);
        } else {
            let points: Vec<_> = pieces.iter().flat_map(|(_, piece)| piece.points).copied().collect();
            self.aircraft.extend(points.iter().map(|point| point.aircraft));
            self.push_points(&points);
        }
    }

    fn push_points(&mut self, points: &[Observation]) {
        for axis in 0..ALTITUDE {
            self.coordinates.extend(points.iter().map(|point| point.position.axes[axis]));
        }
        self.coordinates.extend(points.iter().map(|point| point.position.altitude_ft.to_bits() as i32));
        self.coordinates.extend(points.iter().map(|point| Hour::offset_ms(point.time)));
        self.measurements.extend(points.iter().map(|point| point.measurement));
        self.starts.push(self.measurements.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.measurements.len()
    }

    pub fn segment_count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn segment(&self, number: u32) -> Segment<'_> {
        let (first, end) = (self.starts[number as usize], self.starts[number as usize + 1]);
        Segment { block: self, number, first, len: end - first }
    }

    pub fn segments(&self) -> impl Iterator<Item = Segment<'_>> {
        (0..self.segment_count() as u32).map(|number| self.segment(number))
    }

    pub fn observations(&self) -> impl Iterator<Item = Observation> {
        self.segments().flat_map(Segment::observations)
    }

    /// One aircraft's observations, in order, from `first` on.
    pub(super) fn trajectory(&self, aircraft: AircraftId, first: Key) -> impl Iterator<Item = Observation> {
        let skipped = self.by_aircraft.partition_point(|place| {
            let segment = self.segment(place.segment());
            match segment.aircraft(place.last()).cmp(&aircraft) {
                Ordering::Equal => first.is_after(&segment.observation(place.last())),
                other => other.is_lt(),
            }
        });
        let later = self.by_aircraft[skipped..].iter().flat_map(|place| {
            let segment = self.segment(place.segment());
            (place.first()..=place.last()).map(move |index| segment.observation(index))
        });
        later.take_while(move |each| each.aircraft == aircraft).skip_while(move |each| first.is_after(each))
    }

    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>()
            + size_of_val(&*self.nodes)
            + size_of_val(&*self.starts)
            + size_of_val(&*self.coordinates)
            + size_of_val(&*self.measurements)
            + size_of_val(&*self.aircraft)
            + size_of_val(&*self.first_names)
            + size_of_val(&*self.by_aircraft)
    }
}

fn ranked<'a>(pieces: impl Iterator<Item = &'a [Observation]>) -> Vec<(Extent, Piece<'a>)> {
    pieces.enumerate().map(|(rank, points)| (Extent::of(points), Piece { points, rank })).collect()
}

/// The pieces of each segment, with the box around them.
fn into_segments<'a, 'b>(
    pieces: &'a mut [(Extent, Piece<'b>)],
    has_pools: bool,
) -> Vec<(Extent, &'a [(Extent, Piece<'b>)])> {
    let is_pooled = |(_, piece): &(Extent, Piece<'_>)| has_pools && piece.points.len() <= SHORT_PIECE_POINTS;
    if has_pools {
        pieces.sort_by_key(is_pooled);
    }
    let (alone, pooled) = pieces.split_at_mut(pieces.partition_point(|piece| !is_pooled(piece)));
    tree::group_by_proximity(pooled, PIECES_IN_A_POOL);
    for pool in pooled.chunks_mut(PIECES_IN_A_POOL) {
        pool.sort_unstable_by_key(|(_, piece)| piece.rank);
    }
    let around = |pieces: &[(Extent, _)]| pieces.iter().fold(Extent::EMPTY, |whole, (extent, _)| whole.union(extent));
    alone.chunks(1).chain(pooled.chunks(PIECES_IN_A_POOL)).map(|pieces| (around(pieces), pieces)).collect()
}

/// A counting sort by aircraft: comparing names for every observation would be most of the cost of a restart.
fn by_aircraft_and_time(observations: &[Observation]) -> Vec<Observation> {
    /// Aircraft are numbered in the order in which they are met.
    struct Group {
        aircraft: AircraftId,
        number: u32,
        runs: usize,
    }
    let mut numbers = HashMap::default();
    let mut groups = Vec::new();
    // What is sealed or merged comes in long runs of one aircraft, which move as a whole.
    let mut runs = Vec::new();
    for run in observations.chunk_by(|a, b| a.aircraft == b.aircraft) {
        let (aircraft, next_number) = (run[0].aircraft, groups.len() as u32);
        // One integer hashes faster than sixteen bytes.
        let number = *numbers.entry(u128::from_ne_bytes(aircraft.to_bytes())).or_insert(next_number);
        if number == next_number {
            groups.push(Group { aircraft, number, runs: 0 });
        }
        groups[number as usize].runs += 1;
        runs.push((number, run));
    }
    groups.sort_unstable_by_key(|group| group.aircraft);
    let mut next_place = vec![0; groups.len()];
    let mut placed = 0;
    for group in &groups {
        next_place[group.number as usize] = placed;
        placed += group.runs;
    }
    let mut sorted_runs = vec![&observations[..0]; runs.len()];
    for (number, run) in runs {
        sorted_runs[next_place[number as usize]] = run;
        next_place[number as usize] += 1;
    }
    let mut sorted = sorted_runs.concat();
    for trajectory in sorted.chunk_by_mut(|a, b| a.aircraft == b.aircraft) {
        order::sort(trajectory);
    }
    sorted
}

/// Consecutive observations of one aircraft in time order, or a pool of several such pieces. Never empty.
#[derive(Clone, Copy)]
pub(crate) struct Segment<'a> {
    block: &'a Block,
    number: u32,
    first: u32,
    len: u32,
}

impl<'a> Segment<'a> {
    #[inline]
    pub fn len(self) -> usize {
        self.len as usize
    }

    #[inline]
    pub fn block_id(self) -> u64 {
        self.block.id
    }

    /// Of its first observation, among the block's.
    #[inline]
    pub fn first_index(self) -> usize {
        self.first as usize
    }

    /// The five columns, each [`Self::len`] long, and at least sixteen words beyond them.
    #[inline]
    pub fn columns(self) -> &'a [i32] {
        &self.block.coordinates[AXES * self.first as usize..]
    }

    #[inline]
    fn coordinate(self, axis: usize, index: usize) -> i32 {
        self.block.coordinates[AXES * self.first as usize + axis * self.len() + index]
    }

    #[inline]
    pub fn is_pool(self) -> bool {
        matches!(self.block.first_names.get(self.number as usize..), Some([first, end, ..]) if end - first > 1)
    }

    #[inline]
    pub fn aircraft(self, index: usize) -> AircraftId {
        *self.stored_aircraft(index)
    }

    #[inline]
    pub fn stored_aircraft(self, index: usize) -> &'a AircraftId {
        let first = self.block.first_names.get(self.number as usize).copied().unwrap_or(self.number) as usize;
        &self.block.aircraft[if self.is_pool() { first + index } else { first }]
    }

    #[inline]
    pub fn time(self, index: usize) -> Timestamp {
        self.block.hour.at(self.coordinate(TIME, index))
    }

    #[inline]
    pub fn position(self, index: usize) -> Position {
        Position {
            axes: [self.coordinate(0, index), self.coordinate(1, index), self.coordinate(2, index)],
            altitude_ft: f32::from_bits(self.coordinate(ALTITUDE, index) as u32),
        }
    }

    #[inline]
    pub fn measurement(self, index: usize) -> &'a Measurement {
        &self.block.measurements[self.first as usize + index]
    }

    #[inline(always)]
    pub fn observation(self, index: usize) -> Observation {
        Observation {
            time: self.time(index),
            aircraft: self.aircraft(index),
            position: self.position(index),
            measurement: *self.measurement(index),
        }
    }

    pub fn observations(self) -> impl Iterator<Item = Observation> {
        (0..self.len()).map(move |index| self.observation(index))
    }
}
