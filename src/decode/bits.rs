//! Big-endian bit fields, numbered from 1 at the top as in the Mode S standard.

/// Up to eight bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Bits(u64);

impl Bits {
    /// Takes the first eight bytes. Bits past the end read as zero.
    pub fn of(bytes: &[u8]) -> Self {
        let mut padded = [0; 8];
        let length = bytes.len().min(8);
        padded[..length].copy_from_slice(&bytes[..length]);
        Self(u64::from_be_bytes(padded))
    }

    pub fn flag(self, bit: u32) -> bool {
        self.unsigned(bit, bit) == 1
    }

    pub fn unsigned(self, first: u32, last: u32) -> u32 {
        (self.0 << (first - 1) >> (63 - (last - first))) as u32
    }

    /// Two's complement, with the sign in the first bit.
    pub fn signed(self, first: u32, last: u32) -> i32 {
        ((self.0 << (first - 1)) as i64 >> (63 - (last - first))) as i32
    }
}
