//! How `auto` chooses: it times both back ends on the real batches, and gives each kind of batch to the faster.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use foldhash::HashMap;

/// Both get this many batches of a new kind. The first may pay for a shader's compilation.
const OPENING_TRIALS: u32 = 3;
/// After that the slower gets one batch in this many, as the store and the load change.
const RETRIAL_INTERVAL: u32 = 64;

/// The octaves of a batch's size and of its k, so there are few kinds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Kind(u32, u32);

impl Kind {
    pub fn of(queries: usize, k: usize) -> Self {
        Self(queries.max(1).ilog2(), k.max(1).ilog2())
    }
}

#[derive(Default)]
pub(super) struct Race(Mutex<HashMap<Kind, Standing>>);

#[derive(Default)]
struct Standing {
    batches: u32,
    /// For a query: on the CPU, then on the GPU.
    seconds: [Option<f64>; 2],
}

impl Standing {
    fn gpu_leads(&self) -> bool {
        matches!(self.seconds, [Some(cpu), Some(gpu)] if gpu < cpu)
    }
}

impl Race {
    pub fn should_use_gpu(&self, kind: Kind) -> bool {
        let mut standings = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let standing = standings.entry(kind).or_default();
        standing.batches = standing.batches.wrapping_add(1);
        if standing.batches <= 2 * OPENING_TRIALS {
            return standing.batches.is_multiple_of(2);
        }
        standing.gpu_leads() != standing.batches.is_multiple_of(RETRIAL_INTERVAL)
    }

    pub fn record(&self, kind: Kind, on_gpu: bool, each_query: Duration) {
        let mut standings = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (seconds, latest) = (&mut standings.entry(kind).or_default().seconds, each_query.as_secs_f64());
        // Interference only ever slows a batch, so a faster time is believed at once, and a slower one by degrees.
        let seconds = &mut seconds[usize::from(on_gpu)];
        *seconds = Some(seconds.map_or(latest, |earlier| latest.min(earlier * 1.05)));
    }

    pub fn gpu_leads_anywhere(&self) -> bool {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).values().any(Standing::gpu_leads)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_batch_goes_to_the_faster_and_follows_a_change() {
        let race = Race::default();
        let share_on_gpu = |size, cpu_us, gpu_us| {
            let batch = |_: &_| {
                let on_gpu = race.should_use_gpu(Kind::of(size, 256));
                race.record(Kind::of(size, 256), on_gpu, Duration::from_micros(if on_gpu { gpu_us } else { cpu_us }));
                on_gpu
            };
            (0..1_000).filter(batch).count()
        };
        assert!(share_on_gpu(40, 10, 30) < 30);
        assert!(!race.gpu_leads_anywhere());
        assert!(share_on_gpu(1_000, 10, 2) > 970);
        assert!(race.gpu_leads_anywhere());
        assert!(share_on_gpu(1_000, 10, 50) < 70);
    }
}
