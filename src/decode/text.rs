//! Text, which its first telling line shows to be a table or a list of Mode S frames.

use super::encoding::is_text;
use super::lines::{Lines, Next, to_text};
use super::modes::FrameLines;
use super::stream::{Input, Parser, Stream};
use super::table::{HeaderSearch, Purpose, Table};
use super::{Decoded, Options, Unreadable};

/// Titles and banners are looked past for this many lines.
const LONGEST_PREAMBLE: usize = 200;

pub(super) fn open(start: &[u8], options: &Options) -> Option<Stream> {
    is_text(start).then(|| Stream::new(TextParser::new(options, Purpose::Reports)))
}

pub(super) fn open_points(start: &[u8], options: &Options) -> Option<Stream> {
    is_text(start).then(|| Stream::new(TextParser::new(options, Purpose::Points)))
}

pub(super) fn open_waypoints(start: &[u8], options: &Options) -> Option<Stream> {
    is_text(start).then(|| Stream::new(TextParser::new(options, Purpose::Waypoints)))
}

pub(super) struct TextParser {
    lines: Lines,
    content: Content,
}

enum Content {
    Unknown(Box<Preamble>),
    Frames(Box<FrameLines>),
    Table(Box<Table>),
}

struct Preamble {
    options: Options,
    purpose: Purpose,
    header: HeaderSearch,
    lines: usize,
    /// It may name the columns of a table of frames.
    latest_line: Option<String>,
}

impl TextParser {
    pub fn new(options: &Options, purpose: Purpose) -> Self {
        let header = HeaderSearch::default();
        let preamble = Preamble { options: options.clone(), purpose, header, lines: 0, latest_line: None };
        Self { lines: Lines::default(), content: Content::Unknown(Box::new(preamble)) }
    }

    pub fn of_frames(options: &Options) -> Self {
        Self { lines: Lines::default(), content: Content::Frames(Box::new(FrameLines::new(options))) }
    }

    /// Returns how much was used, which for a row with a quoted line break is more than the line.
    fn line(&mut self, line: &[u8], input: Input<'_>, out: &mut Decoded) -> Result<usize, Unreadable> {
        let (place, length) = (self.lines.place(), (line.len() + 1).min(input.bytes.len()));
        if line.trim_ascii().is_empty() || is_rule(line) {
            return Ok(length);
        }
        match &mut self.content {
            Content::Table(table) => return table.row(line, input, place, out),
            Content::Frames(frames) => frames.line(&to_text(line), place, input.arrival, out),
            Content::Unknown(preamble) => {
                let Preamble { options, purpose, header, lines, latest_line } = &mut **preamble;
                if let Some(header) = header.consider(line, options, *purpose) {
                    self.content = Content::Table(Box::new(Table::new(header, options, *purpose)));
                } else if *purpose == Purpose::Reports && FrameLines::recognises(&to_text(line)) {
                    self.content = Content::Frames(Box::new(FrameLines::below(latest_line.take(), options)));
                    return self.line(line, input, out);
                } else if *lines < LONGEST_PREAMBLE {
                    *lines += 1;
                    // A short frame is no sure sign of the format, but it is no header either.
                    if !FrameLines::has_frame(&to_text(line)) {
                        *latest_line = Some(to_text(line).into_owned());
                    }
                } else {
                    return Err(header.failure(options, *purpose));
                }
            }
        }
        Ok(length)
    }
}

/// A line across a table, as database shells and Markdown draw it.
fn is_rule(line: &[u8]) -> bool {
    line.iter().all(|byte| b"+-=|: ".contains(byte)) && line.windows(3).any(|part| part == b"---" || part == b"===")
}

impl Parser for TextParser {
    fn step(&mut self, input: Input<'_>, out: &mut Decoded) -> Result<usize, Unreadable> {
        let used = match self.lines.next(input, out) {
            Next::Line(line) => self.line(line, input, out)?,
            Next::Pass(length) => length,
        };
        self.lines.pass(&input.bytes[..used]);
        Ok(used)
    }

    fn pause(&mut self, out: &mut Decoded) -> Result<(), Unreadable> {
        if let Content::Table(table) = &mut self.content { table.rows.pause(out) } else { Ok(()) }
    }

    fn finish(&mut self, out: &mut Decoded) -> Result<(), Unreadable> {
        self.lines = Lines::default();
        match &mut self.content {
            Content::Unknown(preamble) => Err(preamble.header.failure(&preamble.options, preamble.purpose)),
            Content::Table(table) => table.rows.finish(out),
            Content::Frames(_) => Ok(()),
        }
    }

    fn reads_lines(&self) -> bool {
        true
    }

    fn kind(&self) -> &'static str {
        match self.content {
            Content::Unknown(_) => "text",
            Content::Frames(_) => "Mode S frames",
            Content::Table(_) => "table",
        }
    }
}
