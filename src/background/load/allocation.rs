//! Allocates large layers so that the system gets their memory back when they are dropped.
//!
//! glibc gives a large block a mapping of its own, which is returned when the block is freed. But each time that
//! happens it raises its idea of large, up to 32 MiB, and smaller blocks come from arenas that seldom shrink. So a layer
//! starts as a block over that limit, and is then cut to size, which keeps it in its mapping. The part that is cut off
//! was never touched, so it costs nothing, with this allocator or another.

const ALWAYS_MAPPED_BYTES: usize = 33 << 20;

/// A process may have only some 65,000 mappings, so smaller layers do without.
const SMALLEST_MAPPED_BYTES: usize = 256 << 10;

pub(super) fn collect_returnable<T>(values: impl ExactSizeIterator<Item = T>) -> Box<[T]> {
    let is_large = values.len() * size_of::<T>() >= SMALLEST_MAPPED_BYTES;
    let least_capacity = if is_large { ALWAYS_MAPPED_BYTES / size_of::<T>() } else { 0 };
    let mut block = Vec::with_capacity(values.len().max(least_capacity));
    block.extend(values);
    block.into_boxed_slice()
}
