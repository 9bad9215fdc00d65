//! Decodes a file, once its start has shown its format.

use super::encoding::Transcoder;
use super::formats::{self, Formats};
use super::stream::{Stream, Unreadable};
use super::{Decoded, Options, foreign};

/// A file that has not shown its format in this many bytes is refused.
const LONGEST_LOOK: usize = 128 * 1024;
/// A pipe that pauses before this many bytes has shown too little.
const SHORTEST_LOOK: usize = 16;

/// Decodes a file of any format that is read, after decompression.
pub(crate) struct FileDecoder {
    options: Options,
    formats: Formats,
    /// Held until the format is known.
    start: Vec<u8>,
    reader: Option<Reader>,
}

struct Reader {
    transcoder: Transcoder,
    stream: Stream,
}

impl FileDecoder {
    pub fn for_reports(options: Options) -> Self {
        Self { options, formats: formats::OF_REPORTS, start: Vec::new(), reader: None }
    }

    /// Takes only tables, and fills [`Decoded::points`].
    pub fn for_points(options: Options) -> Self {
        Self { formats: formats::OF_POINTS, ..Self::for_reports(options) }
    }

    /// The same, with the speeds and the name of the route.
    pub fn for_waypoints(options: Options) -> Self {
        Self { formats: formats::OF_WAYPOINTS, ..Self::for_reports(options) }
    }

    pub fn push(&mut self, bytes: &[u8], out: &mut Decoded) -> Result<(), Unreadable> {
        if let Some(Reader { transcoder, stream }) = &mut self.reader {
            return stream.push(&transcoder.convert(bytes), None, out);
        }
        self.start.extend_from_slice(bytes);
        if self.start.len() < LONGEST_LOOK { Ok(()) } else { self.begin(out) }
    }

    /// No more has come for a while: starts on what there is, if that shows its format.
    pub fn pause(&mut self, out: &mut Decoded) -> Result<(), Unreadable> {
        let can_begin = self.reader.is_none() && self.start.len() >= SHORTEST_LOOK && self.recognise().is_ok();
        if can_begin {
            self.begin(out)?;
        }
        self.reader.as_mut().map_or(Ok(()), |reader| reader.stream.pause(out))
    }

    pub fn finish(&mut self, out: &mut Decoded) -> Result<(), Unreadable> {
        if self.reader.is_none() {
            self.begin(out)?;
        }
        self.reader.as_mut().map_or(Ok(()), |reader| reader.stream.finish(out))
    }

    /// After a [pause](Self::pause): whether this is text, and its last line has no ending.
    pub fn ends_within_line(&self) -> bool {
        self.reader.as_ref().is_some_and(|reader| !reader.stream.unfinished_line().trim_ascii().is_empty())
    }

    /// So that [`Self::finish`] does not take that line for a whole one.
    pub fn drop_unfinished_line(&mut self) {
        if let Some(reader) = &mut self.reader {
            reader.stream.drop_unfinished_line();
        }
    }

    pub fn kind(&self) -> &'static str {
        self.reader.as_ref().map_or("unknown", |reader| reader.stream.kind())
    }

    fn begin(&mut self, out: &mut Decoded) -> Result<(), Unreadable> {
        let stream = self.recognise().map_err(|problem| Unreadable(problem.to_owned()))?;
        let start = std::mem::take(&mut self.start);
        self.reader = Some(Reader { transcoder: Transcoder::for_start(&start), stream });
        self.push(&start, out)
    }

    fn recognise(&self) -> Result<Stream, &'static str> {
        let start = &self.start[..self.start.len().min(LONGEST_LOOK)];
        if start.is_empty() {
            return Err("the file is empty");
        }
        if let Some(advice) = foreign::advice(start) {
            return Err(advice);
        }
        let start = Transcoder::for_start(start).convert(start);
        self.formats.known.iter().find_map(|open| open(&start, &self.options)).ok_or(self.formats.otherwise)
    }
}
