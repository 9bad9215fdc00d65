//! The first 64 bytes of every file. Later formats keep this layout, so that this release knows to leave them alone.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::StoreError;
use super::error::During;

pub(super) const HEADER_BYTES: usize = 64;
pub(super) const FORMAT_VERSION: u32 = 1;

const MAGIC: &[u8; 8] = b"aloft\r\n\x1a";
const CHECKSUM_AT: usize = HEADER_BYTES - 4;

pub(super) fn encode(version: u32) -> [u8; HEADER_BYTES] {
    let mut header = [0; HEADER_BYTES];
    header[..8].copy_from_slice(MAGIC);
    header[8..12].copy_from_slice(&version.to_le_bytes());
    let checksum = crc32fast::hash(&header[..CHECKSUM_AT]);
    header[CHECKSUM_AT..].copy_from_slice(&checksum.to_le_bytes());
    header
}

/// The format version, or `None` if the header is short or damaged.
pub(super) fn decode(bytes: &[u8]) -> Option<u32> {
    let header: &[u8; HEADER_BYTES] = bytes.first_chunk()?;
    let intact = header.starts_with(MAGIC) && header.ends_with(&crc32fast::hash(&header[..CHECKSUM_AT]).to_le_bytes());
    intact.then(|| u32::from_le_bytes([header[8], header[9], header[10], header[11]]))
}

pub(super) fn refuse_newer(path: &Path) -> Result<(), StoreError> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(HEADER_BYTES as u64).read_to_end(&mut bytes)).during("read", path)?;
    match decode(&bytes) {
        Some(version) if version > FORMAT_VERSION => Err(StoreError::NewerFormat { path: path.to_owned(), version }),
        _ => Ok(()),
    }
}
