//! What decoders produce.

use std::collections::BTreeMap;
use std::fmt;

use crate::types::{Position, Report, Timestamp};

/// Beyond this many that nobody took, damage is only counted and notes are dropped.
const MAX_DETAILS: usize = 64;

/// What has been decoded and not yet taken.
#[derive(Debug, Default)]
pub(crate) struct Decoded {
    pub reports: Vec<Report>,
    /// `None` for a damaged row.
    pub points: Vec<Option<PointRow>>,
    /// Sound records, frames or rows, whether or not they led to a report.
    pub messages: u64,
    pub damaged: u64,
    /// The first few of the damaged.
    pub damage: Vec<Damage>,
    pub skipped: BTreeMap<Skip, u64>,
    pub(super) lacking: BTreeMap<Lack, u64>,
    /// What was assumed. Each is said once.
    pub notes: Vec<String>,
    /// Why messages were skipped, and what the user can do about it.
    pub advice: Vec<String>,
}

/// A row of a table of points to forecast.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PointRow {
    pub time: Option<Timestamp>,
    pub position: Position,
    pub name: Option<String>,
    /// The route's name and the speeds are read only for waypoints.
    pub route: Option<String>,
    pub true_airspeed_kt: Option<f64>,
    pub calibrated_airspeed_kt: Option<f64>,
    pub mach: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Damage {
    pub place: Place,
    pub problem: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    /// Counted from 0, after decompression.
    Byte(u64),
    /// Counted from 1.
    Line(u64),
}

/// Why a sound message that held air data gave no report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Skip {
    NoDate,
    NoSite,
    NoClock,
    Stale,
    Flagged,
    Unconfirmed,
    Repeated,
    OutOfOrder,
}

/// Why a sound message held no wind. That is true of most, so it is told only when none gives a report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Lack {
    /// A clause that says what is missing, and what to do.
    Part(&'static str),
    /// An ASTERIX category that has no air data.
    Category(u8),
}

impl Skip {
    pub fn name(self) -> &'static str {
        match self {
            Self::NoDate => "no_date",
            Self::NoSite => "no_site",
            Self::NoClock => "no_clock",
            Self::Stale => "stale",
            Self::Flagged => "flagged",
            Self::Unconfirmed => "unconfirmed",
            Self::Repeated => "repeated",
            Self::OutOfOrder => "out_of_order",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::NoDate => "the data give only the time of day, and no date is known",
            Self::NoSite => "a radar has not given its site, and --radar does not either",
            Self::NoClock => "the frames have no usable clock",
            Self::Stale => "the positions or the air data are too old to be measurements",
            Self::Flagged => "the sender flags the reports as doubtful or simulated",
            Self::Unconfirmed => "the replies do not continue their aircraft's earlier ones, and may be another's",
            Self::Repeated => "the positions repeat earlier ones",
            Self::OutOfOrder => "the replies come after later ADS-B from their aircraft",
        }
    }
}

impl Decoded {
    pub(super) fn damage(&mut self, place: Place, problem: impl fmt::Display) {
        self.damaged += 1;
        if self.damage.len() < MAX_DETAILS {
            self.damage.push(Damage { place, problem: problem.to_string() });
        }
    }

    pub(super) fn skip(&mut self, reason: Skip) {
        *self.skipped.entry(reason).or_default() += 1;
    }

    pub(super) fn lack(&mut self, lack: Lack) {
        *self.lacking.entry(lack).or_default() += 1;
    }

    /// Forgets the reasons for missing reports, once they have been counted elsewhere.
    pub fn clear_shortfall(&mut self) {
        self.skipped.clear();
        self.lacking.clear();
    }

    pub fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if self.notes.len() < MAX_DETAILS && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub fn advise(&mut self, advice: impl Into<String>) {
        let advice = advice.into();
        if self.advice.len() < MAX_DETAILS && !self.advice.contains(&advice) {
            self.advice.push(advice);
        }
    }

    pub(super) fn advise_once(&mut self, said: &mut bool, advice: impl Into<String>) {
        if !std::mem::replace(said, true) {
            self.advise(advice);
        }
    }

    /// Gives the note the first time only, which `said` remembers.
    pub(super) fn note_once(&mut self, said: &mut bool, note: impl fmt::Display) {
        if !std::mem::replace(said, true) {
            self.note(note.to_string());
        }
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.place, self.problem)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Byte(offset) => write!(formatter, "byte {offset}"),
            Self::Line(line) => write!(formatter, "line {line}"),
        }
    }
}

/// Text from the input, made safe and short enough for a message.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((cut, _)) => format!("{:?}...", &text[..cut]),
        None => format!("{text:?}"),
    }
}
