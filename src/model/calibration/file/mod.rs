//! The calibration file: the working state, to and from the records of [`schema`].

mod format_1;
mod read;
mod schema;
mod write;

use prost::Message;

use super::calibrator::Calibrator;

/// A file of format 1 begins with its number of aircraft, as a varint. These bytes would make that far too many.
const MARK: &[u8] = b"\xff\xff\xff\x7f";

pub(super) fn encode(calibrator: &Calibrator) -> Vec<u8> {
    [MARK, &write::state(calibrator).encode_to_vec()].concat()
}

/// `None` if the bytes are not a whole, valid state.
pub(super) fn decode(bytes: &[u8]) -> Option<Calibrator> {
    let state = match bytes.strip_prefix(MARK) {
        Some(message) => schema::State::decode(message).ok()?,
        None => format_1::migrate(bytes)?,
    };
    read::calibrator(&state)
}
