//! The names of aircraft and of data sources. Both are short and held inline, so reports never allocate.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Names an aircraft: its 24-bit address in hexadecimal, or any other text of 1 to 16 bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct AircraftId([u8; Self::MAX_BYTES]);

impl AircraftId {
    pub(crate) const MAX_BYTES: usize = 16;

    /// `None` for text that is empty, too long or holds a control character. Space around it is dropped, and six
    /// hexadecimal digits are put in upper case, as decoders differ there.
    pub fn new(text: &str) -> Option<Self> {
        let text = text.trim();
        if text.is_empty() || text.chars().any(char::is_control) {
            return None;
        }
        let mut bytes = [0; Self::MAX_BYTES];
        bytes.get_mut(..text.len())?.copy_from_slice(text.as_bytes());
        if text.len() == 6 && text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            bytes.make_ascii_uppercase();
        }
        Some(Self(bytes))
    }

    /// From the low 24 bits of a Mode S address.
    pub fn from_address(address: u32) -> Self {
        let mut bytes = [0; Self::MAX_BYTES];
        for (digit, byte) in bytes[..6].iter_mut().enumerate() {
            *byte = b"0123456789ABCDEF"[(address >> (20 - 4 * digit)) as usize & 15];
        }
        Self(bytes)
    }

    pub(crate) fn from_bytes(bytes: [u8; Self::MAX_BYTES]) -> Self {
        Self(bytes)
    }

    pub(crate) fn to_bytes(self) -> [u8; Self::MAX_BYTES] {
        self.0
    }

    /// The name as text.
    pub fn as_str(&self) -> &str {
        text_before_padding(&self.0)
    }
}

/// Names where reports come from: a radar, a receiver or a file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Source {
    id: SourceId,
    name: [u8; Self::MAX_BYTES],
}

/// What an observation keeps of its [`Source`]: the CRC-32 of the name, which every replica computes alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct SourceId(pub u32);

impl Source {
    pub(crate) const MAX_BYTES: usize = 48;

    /// Keeps the first 48 bytes, without control characters. An empty name becomes `unnamed`.
    pub fn new(name: &str) -> Self {
        let mut bytes = [0; Self::MAX_BYTES];
        let mut length = 0;
        for character in name.trim().chars().filter(|character| !character.is_control()) {
            let Some(room) = bytes.get_mut(length..length + character.len_utf8()) else { break };
            length += character.encode_utf8(room).len();
        }
        if length == 0 {
            return Self::new("unnamed");
        }
        Self { id: SourceId(crc32fast::hash(&bytes[..length])), name: bytes }
    }

    pub(crate) fn id(&self) -> SourceId {
        self.id
    }

    /// The name as text.
    pub fn as_str(&self) -> &str {
        text_before_padding(&self.name)
    }
}

impl Default for Source {
    fn default() -> Self {
        Self::new("")
    }
}

fn text_before_padding(bytes: &[u8]) -> &str {
    let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    std::str::from_utf8(text).unwrap_or("?")
}

macro_rules! format_as_text {
    ($($label:ty),*) => {$(
        impl fmt::Display for $label {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(self.as_str())
            }
        }

        impl fmt::Debug for $label {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(self.as_str(), formatter)
            }
        }
    )*};
}
format_as_text!(AircraftId, Source);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_the_same_in_either_case() {
        assert_eq!(AircraftId::new(" 4e12ab "), Some(AircraftId::from_address(0x4E_12AB)));
        assert_eq!(AircraftId::new("flight-7").unwrap().as_str(), "flight-7");
    }

    #[test]
    fn unusable_aircraft_names_are_refused() {
        for text in ["", "  ", "seventeen-letters", "a\0b", "a\nb"] {
            assert_eq!(AircraftId::new(text), None, "{text:?}");
        }
    }

    #[test]
    fn a_long_source_is_cut_between_characters() {
        assert_eq!(Source::new(&format!("x{}", "é".repeat(40))).as_str(), format!("x{}", "é".repeat(23)));
        assert_eq!(Source::new("\n").as_str(), "unnamed");
    }
}
