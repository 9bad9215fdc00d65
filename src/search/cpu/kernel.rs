//! Distances to sixteen points, and bounds for sixteen boxes, at a time.
//!
//! Everything here is inlined into one function that is compiled once for each instruction set.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16};

use crate::search::{HourWindow, Probe};
use crate::store::{ALTITUDE, FANOUT, Node, TIME};

pub(super) const LANES: usize = FANOUT;

#[inline(always)]
pub(super) fn lane_numbers<S: Simd>(simd: S) -> i32x16<S> {
    i32x16::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15])
}

/// The one expression behind both distances and bounds; see [`Probe`].
#[inline(always)]
fn combine<S: Simd>(
    probe: &Probe,
    window: HourWindow,
    [x, y, z]: [i32x16<S>; 3],
    altitude: f32x16<S>,
    age_ms: i32x16<S>,
) -> f32x16<S> {
    let (x, y, z): (f32x16<S>, f32x16<S>, f32x16<S>) = (x.to_float(), y.to_float(), z.to_float());
    let age = age_ms.to_float::<f32x16<S>>() + window.beyond_ms;
    ((x * x + y * y + z * z) * probe.horizontal_weight + altitude * altitude * probe.vertical_weight)
        + age * age * probe.time_weight
}

/// The least squared distance to each child's box; infinite where all of it is masked.
#[inline(always)]
pub(super) fn bounds<S: Simd>(simd: S, probe: &Probe, window: HourWindow, node: &Node) -> f32x16<S> {
    let mut gaps = [i32x16::splat(simd, 0); 3];
    for (axis, gap) in gaps.iter_mut().enumerate() {
        let at = i32x16::splat(simd, probe.axes[axis]);
        let (low, high) =
            (i32x16::load_array_ref(simd, &node.low[axis]), i32x16::load_array_ref(simd, &node.high[axis]));
        *gap = at.max(low).min(high) - at;
    }
    let at = f32x16::splat(simd, probe.altitude_ft);
    let low: f32x16<S> = i32x16::load_array_ref(simd, &node.low[ALTITUDE]).bitcast();
    let high: f32x16<S> = i32x16::load_array_ref(simd, &node.high[ALTITUDE]).bitcast();
    let latest = i32x16::load_array_ref(simd, &node.high[TIME]).min(window.cutoff_ms);
    let bound = combine(probe, window, gaps, at.max(low).min(high) - at, i32x16::splat(simd, window.time_ms) - latest);
    let visible = i32x16::load_array_ref(simd, &node.low[TIME]).simd_le(window.cutoff_ms);
    visible.select(bound, f32x16::splat(simd, f32::INFINITY))
}

/// Squared distances to the points of a segment from `first` on, and which of the lanes are real and unmasked.
#[inline(always)]
pub(super) fn distances<S: Simd>(
    simd: S,
    probe: &Probe,
    window: HourWindow,
    columns: &[i32],
    length: usize,
    first: usize,
) -> (f32x16<S>, mask32x16<S>) {
    let real = lane_numbers(simd).simd_lt((length - first) as i32);
    let columns = &columns[first..][..TIME * length + LANES];
    let offsets = [
        load(simd, columns, 0) - probe.axes[0],
        load(simd, columns, length) - probe.axes[1],
        load(simd, columns, 2 * length) - probe.axes[2],
    ];
    // Spare lanes hold other columns. Read as floats those can be subnormal, which slows some processors badly.
    let altitude: f32x16<S> = real.select(load(simd, columns, ALTITUDE * length), i32x16::splat(simd, 0)).bitcast();
    let time = load(simd, columns, TIME * length);
    let age_ms = i32x16::splat(simd, window.time_ms) - time;
    (combine(probe, window, offsets, altitude - probe.altitude_ft, age_ms), real & time.simd_le(window.cutoff_ms))
}

#[inline(always)]
fn load<S: Simd>(simd: S, words: &[i32], at: usize) -> i32x16<S> {
    i32x16::from_slice(simd, &words[at..at + LANES])
}
