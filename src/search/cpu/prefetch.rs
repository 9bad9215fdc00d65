//! Asks for memory ahead of its use. A store larger than the cache would otherwise be read one miss after another.

use fearless_simd::Simd;

const WORDS_IN_A_LINE: usize = 16;

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn prefetch_line(sse2: Sse2, word: &i32) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(word).cast());
    }
);

/// Does nothing where stable Rust has no such instruction.
#[inline(always)]
pub(super) fn prefetch<S: Simd>(simd: S, words: &[i32]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse2) = simd.level().as_sse2() {
        for word in words.iter().step_by(WORDS_IN_A_LINE).chain(words.last()) {
            prefetch_line(sse2, word);
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (simd, words, WORDS_IN_A_LINE);
}
