//! What a format's parser must do, and the stream that holds its unfinished input between reads.

use super::lines::is_line_end;
use super::output::{Decoded, Place};
use crate::types::Timestamp;

/// Reading cannot go on, for the reason given, which says what to do about it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Unreadable(pub(super) String);

/// The unread part of a stream.
#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    /// Never empty.
    pub bytes: &'a [u8],
    pub offset: u64,
    /// No more will come.
    pub is_last: bool,
    /// When the bytes arrived, if that is known.
    pub arrival: Option<Timestamp>,
}

impl Input<'_> {
    pub fn place(&self) -> Place {
        Place::Byte(self.offset)
    }
}

pub(super) trait Parser: Send {
    /// Reads one unit from the front and returns its length, or 0 to wait for more. Each parser has a longest unit,
    /// and waits for no more than that.
    fn step(&mut self, input: Input<'_>, out: &mut Decoded) -> Result<usize, Unreadable>;

    /// No more has come for a while, so whatever is held back to be judged must be read now.
    fn pause(&mut self, _out: &mut Decoded) -> Result<(), Unreadable> {
        Ok(())
    }

    /// The stream has ended, or been cut.
    fn finish(&mut self, _out: &mut Decoded) -> Result<(), Unreadable> {
        Ok(())
    }

    /// Whether its units are lines, of which a part can pass for a whole one.
    fn reads_lines(&self) -> bool {
        false
    }

    /// What the stream turned out to be, for a summary.
    fn kind(&self) -> &'static str;
}

/// Decodes a byte stream of a known kind.
pub(crate) struct Stream {
    parser: Box<dyn Parser>,
    unread: Vec<u8>,
    offset: u64,
    arrival: Option<Timestamp>,
}

impl Stream {
    pub(super) fn new(parser: impl Parser + 'static) -> Self {
        Self { parser: Box::new(parser), unread: Vec::new(), offset: 0, arrival: None }
    }

    pub fn push(&mut self, bytes: &[u8], arrival: Option<Timestamp>, out: &mut Decoded) -> Result<(), Unreadable> {
        self.arrival = arrival;
        self.unread.extend_from_slice(bytes);
        self.drain(false, out)
    }

    pub(super) fn pause(&mut self, out: &mut Decoded) -> Result<(), Unreadable> {
        self.parser.pause(out)
    }

    /// Reads what is left. Bytes pushed after this start afresh, as on a new connection, and what was learned about
    /// radars and aircraft is kept.
    pub fn finish(&mut self, out: &mut Decoded) -> Result<(), Unreadable> {
        self.drain(true, out)?;
        if !self.unread.is_empty() {
            out.damage(Place::Byte(self.offset), "the data end in the middle of a message");
            self.unread.clear();
        }
        self.offset = 0;
        self.parser.finish(out)
    }

    /// What has come of a line that has no ending yet.
    pub(super) fn unfinished_line(&self) -> &[u8] {
        let last_line = self.unread.rsplit(|&byte| is_line_end(byte)).next();
        last_line.filter(|_| self.parser.reads_lines()).unwrap_or_default()
    }

    pub(super) fn drop_unfinished_line(&mut self) {
        self.unread.truncate(self.unread.len() - self.unfinished_line().len());
    }

    pub(super) fn kind(&self) -> &'static str {
        self.parser.kind()
    }

    fn drain(&mut self, is_last: bool, out: &mut Decoded) -> Result<(), Unreadable> {
        let mut used = 0;
        while used < self.unread.len() {
            let (bytes, offset) = (&self.unread[used..], self.offset + used as u64);
            match self.parser.step(Input { bytes, offset, is_last, arrival: self.arrival }, out)? {
                0 => break,
                length => used += length,
            }
        }
        self.unread.drain(..used);
        self.offset += used as u64;
        Ok(())
    }
}

/// Reports a run of damaged bytes once, however many bytes are passed over to find the next sound unit.
#[derive(Default)]
pub(super) struct Resync {
    pub is_lost: bool,
}

impl Resync {
    /// A sound unit has been found.
    pub fn recover(&mut self) {
        self.is_lost = false;
    }

    pub fn lose(&mut self, place: Place, problem: impl std::fmt::Display, out: &mut Decoded) {
        if !self.is_lost {
            out.damage(place, problem);
        }
        self.is_lost = true;
    }
}
