//! One reading of a watched file: from where the last one ended, to where the file ends now.
//!
//! Nothing says whether a file will grow. Most are whole when they are first seen, so their decoders are finished and
//! dropped. One that does grow is a *log*: its decoder is rebuilt once, by decoding what was read before and discarding
//! the result, and is then kept.
//!
//! Text has no mark that tells a whole last line from half of one, and 35000 cut short is a sound 350. So a last line
//! with no ending is read only where the file shows no sign of being a log.

use std::fs::File;
use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::content::{Bookmark, Content};
use super::dating;
use super::listing::Stamp;
use super::watcher::{RETRY_TIME, Unread};
use crate::decode::{Date, Decoded, FileDecoder, Options, Skip, Unreadable};

/// A file is taken as ended once it has been left alone for this long, and a log for the longer time.
pub(super) const REST_TIME: Duration = Duration::from_mins(1);
pub(super) const LOG_REST_TIME: Duration = Duration::from_mins(10);

/// A buffered writer flushes in multiples of this, wherever in a line that falls.
const BUFFER_BYTES: u64 = 1_024;

/// A file's first bytes may mislead about its format. Up to this size, one that gave no report starts afresh.
const SMALL_BYTES: u64 = 256 * 1_024;

const LINE_LEFT_OUT: &str = "the last line has no line ending and may be half written, so it is left until it has one";

/// What is remembered of a file between its readings.
#[derive(Clone)]
pub(super) struct Progress {
    pub stamp: Stamp,
    bookmark: Bookmark,
    is_compressed: bool,
    has_grown: bool,
    has_reports: bool,
    /// The day on which it starts, if that had to be found.
    date: Option<Date>,
    /// Its size when that was last tried.
    dated_at_bytes: u64,
    /// When it will count as ended, if it stays as it is.
    rest_ends: Option<Instant>,
    retry_at: Option<Instant>,
    /// Why the last reading failed.
    fault: Option<String>,
}

impl Progress {
    fn new(stamp: Stamp) -> Self {
        Self {
            stamp,
            bookmark: Bookmark::default(),
            is_compressed: false,
            has_grown: false,
            has_reports: false,
            date: None,
            dated_at_bytes: 0,
            rest_ends: None,
            retry_at: None,
            fault: None,
        }
    }

    pub fn read_again_at(&self) -> Option<Instant> {
        self.retry_at.or(self.rest_ends)
    }

    /// Whether the file seems to have been appended to, and its new part can be read without the old.
    pub fn can_jump(&self, stamp: Stamp) -> bool {
        !self.is_compressed && self.stamp.is_same_file(stamp) && stamp.bytes > self.stamp.bytes
    }
}

#[derive(Debug, thiserror::Error)]
enum Fault {
    /// Trying again may give more.
    #[error(transparent)]
    System(#[from] io::Error),
    #[error(transparent)]
    Format(#[from] Unreadable),
    #[error("{0}")]
    Compression(io::Error),
}

pub(crate) struct Reading {
    path: PathBuf,
    options: Options,
    now: Instant,
    /// As the look found it.
    seen: Stamp,
    is_settled: bool,
    progress: Progress,
    /// Kept from the last reading, or for the next.
    idle_decoder: Option<FileDecoder>,
    stage: Stage,
}

enum Stage {
    Unopened,
    Open(Box<Open>),
    Done,
}

struct Open {
    file: File,
    content: Content,
    decoder: FileDecoder,
}

impl Reading {
    pub(super) fn new(
        file: Unread,
        earlier: Option<Progress>,
        idle_decoder: Option<FileDecoder>,
        options: Options,
        now: Instant,
    ) -> Self {
        let (is_settled, progress) = (file.is_settled(), earlier.unwrap_or_else(|| Progress::new(file.stamp)));
        Self {
            path: file.path,
            options,
            now,
            seen: file.stamp,
            is_settled,
            progress,
            idle_decoder,
            stage: Stage::Unopened,
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }

    /// Whether the file has been read to what seems its end for good, and no reading of it gave a report.
    pub fn has_ended_empty(&self) -> bool {
        self.progress.fault.is_none() && self.progress.rest_ends.is_none() && !self.progress.has_reports
    }

    /// What the file turned out to be.
    pub fn kind(&self) -> &'static str {
        self.idle_decoder.as_ref().map_or("unknown", FileDecoder::kind)
    }

    /// Decodes one more chunk into `out`. It blocks. A fault ends the reading, and is given unless the reading before
    /// had the same one. What came before it is still good.
    pub fn advance(&mut self, out: &mut Decoded) -> Option<String> {
        let reports_before = out.reports.len();
        let outcome = match std::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Unopened => self.open().map(|open| self.stage = Stage::Open(Box::new(open))),
            Stage::Open(open) => self.decode_chunk(open, out),
            Stage::Done => return None,
        };
        self.progress.has_reports |= out.reports.len() > reports_before;
        if !self.is_done() {
            return None;
        }
        self.progress.retry_at = matches!(outcome, Err(Fault::System(_))).then(|| self.now + RETRY_TIME);
        if outcome.is_err() {
            self.progress.rest_ends = None;
        }
        let earlier = std::mem::replace(&mut self.progress.fault, outcome.err().map(|fault| fault.to_string()));
        self.progress.fault.clone().filter(|fault| earlier.as_ref() != Some(fault))
    }

    pub(super) fn seen(&self) -> Stamp {
        self.seen
    }

    /// The decoder is given only if it can go on.
    pub(super) fn into_parts(self) -> (PathBuf, Progress, Option<FileDecoder>) {
        let decoder = self.idle_decoder.filter(|_| self.progress.rest_ends.is_some());
        (self.path, self.progress, decoder)
    }

    fn open(&mut self) -> Result<Open, Fault> {
        let (file, kept) = (File::open(&self.path)?, self.idle_decoder.take());
        let stamp = Stamp::of(&file.metadata()?);
        let earlier = &self.progress;
        let resumed = match &kept {
            _ if earlier.bookmark.offset == 0 => None,
            Some(_) if earlier.can_jump(stamp) => Content::jump_to(&file, stamp.bytes, &earlier.bookmark)?,
            _ => Content::read_to(&file, stamp.bytes, &earlier.bookmark)?,
        };
        let Some(content) = resumed else {
            let fault = earlier.fault.clone().filter(|_| earlier.stamp == stamp);
            self.progress = Progress { fault, ..Progress::new(stamp) };
            return self.replay(file, 0);
        };
        let progress = &mut self.progress;
        progress.has_grown |= stamp.bytes > progress.stamp.bytes;
        if std::mem::replace(&mut progress.stamp, stamp) != stamp {
            progress.rest_ends = None;
        }
        let offset = progress.bookmark.offset;
        if !progress.has_reports && offset < SMALL_BYTES {
            progress.dated_at_bytes = 0;
            return self.replay(file, 0);
        }
        match kept {
            Some(decoder) => Ok(Open { file, content, decoder }),
            None => self.replay(file, offset),
        }
    }

    /// Makes a decoder that stands at `offset`. What it finds on its way there has been handed on before.
    fn replay(&mut self, file: File, offset: u64) -> Result<Open, Fault> {
        let mut content = Content::from_start(&file, self.progress.stamp.bytes)?;
        self.progress.is_compressed = content.is_compressed();
        let date = self.options.date.or(self.progress.date);
        let mut decoder = FileDecoder::for_reports(Options { date, ..self.options.clone() });
        loop {
            let chunk = content.next_chunk_before(offset)?;
            if chunk.is_empty() {
                decoder.pause(&mut Decoded::default())?;
                return Ok(Open { file, content, decoder });
            }
            decoder.push(&chunk, &mut Decoded::default())?;
        }
    }

    fn decode_chunk(&mut self, mut open: Box<Open>, out: &mut Decoded) -> Result<(), Fault> {
        let (chunk, damage) = match open.content.next_chunk() {
            Ok(chunk) => (chunk, None),
            Err(error) if error.kind() == ErrorKind::InvalidData => (Vec::new(), Some(error)),
            // The bookmark stays, as the decoder may hold rows from before here that it has not handed on.
            Err(error) => return Err(error.into()),
        };
        let outcome = match chunk.is_empty() {
            true => self.reach_end(&mut open, damage, out),
            false => open.decoder.push(&chunk, out).map_err(Fault::from),
        };
        if self.find_date(&open.file, out)? {
            *open = self.replay(open.file, 0)?;
        } else if chunk.is_empty() || outcome.is_err() {
            self.progress.bookmark = open.content.bookmark;
            self.idle_decoder = Some(open.decoder);
            return outcome;
        }
        self.stage = Stage::Open(open);
        Ok(())
    }

    /// Finishes the decoder, or leaves it waiting for more.
    fn reach_end(&mut self, open: &mut Open, damage: Option<io::Error>, out: &mut Decoded) -> Result<(), Fault> {
        let Open { file, decoder, .. } = open;
        let Progress { stamp, is_compressed, has_grown, rest_ends, .. } = self.progress;
        decoder.pause(out)?;

        let is_log = has_grown || (!is_compressed && stamp.bytes.is_multiple_of(BUFFER_BYTES));
        let rest_time = if is_log { LOG_REST_TIME } else { REST_TIME };
        // The time of a file that was seen to grow adds nothing, and may be by another machine's clock.
        let has_rested = rest_ends.map_or(!has_grown && stamp.age() >= rest_time, |end| end <= self.now);
        let looks_whole = !is_log && (is_compressed || stamp.was_delivered() || !decoder.ends_within_line());
        let is_still = self.is_settled && Stamp::of(&file.metadata()?) == self.seen;
        if !(is_still && (has_rested || looks_whole)) {
            self.progress.rest_ends = rest_ends.or(Some(self.now + rest_time));
            return Ok(());
        }

        self.progress.rest_ends = None;
        if (is_log || damage.is_some()) && decoder.ends_within_line() {
            decoder.drop_unfinished_line();
            out.advise(format!("{LINE_LEFT_OUT}, in {}", self.path.display()));
        }
        let finished = decoder.finish(out);
        damage.map_or(finished.map_err(Fault::from), |error| Err(Fault::Compression(error)))
    }

    /// If `out` lacks a date and one is found, takes those skips back and says that the file must be read again.
    fn find_date(&mut self, mut file: &File, out: &mut Decoded) -> io::Result<bool> {
        let Progress { stamp, has_reports, date, dated_at_bytes, .. } = self.progress;
        let lacks_date = out.skipped.contains_key(&Skip::NoDate) && date.is_none();
        // Each try decodes the whole file, so a log must double in size before the next.
        let is_worth_trying = !has_reports && out.reports.is_empty() && stamp.bytes / 2 >= dated_at_bytes;
        let Some(modified) = stamp.modified.filter(|_| lacks_date && is_worth_trying) else { return Ok(false) };
        self.progress.dated_at_bytes = stamp.bytes;

        // The reading goes on from the same position if there is no date.
        let position = file.stream_position()?;
        self.progress.date = dating::first_day(Content::from_start(file, stamp.bytes)?, modified, &self.options)?;
        file.seek(SeekFrom::Start(position))?;
        let Some(date) = self.progress.date else { return Ok(false) };
        *out = Decoded::default();
        out.note(format!("{} has only times of day: by when it was written, it starts on {date}", self.path.display()));
        self.progress.bookmark = Bookmark::default();
        Ok(true)
    }
}
