//! Tells what a file is by its content, and decodes it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::asterix::{FinalFrameParser, find_block, is_final_frame};
use super::capture::{PcapParser, PcapngParser, is_pcap, is_pcapng};
use super::modes::starts_with_beast_frame;
use super::table::Purpose;
use super::text::TextParser;
use super::{AsterixDecoder, Decoded, Options, ReceiverClock, Stream, Unreadable};

/// A file that has not shown its kind in this many bytes is refused.
const LONGEST_LOOK: usize = 128 * 1024;
const TEXT_SAMPLE: usize = 1_024;

const FOREIGN: [(&[u8], &str); 8] = [
    (b"PK\x03\x04", "this is a zip archive or a workbook: unpack it, or save the sheet as CSV"),
    (b"\xD0\xCF\x11\xE0", "this is an Excel workbook: save the sheet as CSV"),
    (b"PAR1", "this is a Parquet file: convert it to CSV"),
    (b"\x28\xB5\x2F\xFD", "this is compressed with zstd: pipe it through zstdcat"),
    (b"\xFD7zXZ", "this is compressed with xz: pipe it through xzcat"),
    (b"BZh91AY", "this is compressed with bzip2: pipe it through bzcat"),
    (b"\x1F\x8B\x08", "this is compressed with gzip twice: pipe it through zcat"),
    (b"\xFF\xFE\0\0", "this is UTF-32: save it as UTF-8"),
];

/// Decodes a file of any kind that is read, after decompression.
pub(crate) struct FileDecoder {
    options: Options,
    purpose: Purpose,
    /// Held until the kind is known.
    start: Vec<u8>,
    stream: Option<Stream>,
    utf16: Option<encoding_rs::Decoder>,
}

impl FileDecoder {
    pub fn for_reports(options: Options) -> Self {
        Self { options, purpose: Purpose::Reports, start: Vec::new(), stream: None, utf16: None }
    }

    /// Takes only tables, and fills [`Decoded::points`].
    pub fn for_points(options: Options) -> Self {
        Self { purpose: Purpose::Points, ..Self::for_reports(options) }
    }

    pub fn push(&mut self, bytes: &[u8], out: &mut Decoded) -> Result<(), Unreadable> {
        let Some(stream) = &mut self.stream else {
            self.start.extend_from_slice(bytes);
            return if self.start.len() < LONGEST_LOOK { Ok(()) } else { self.begin(out) };
        };
        let Some(utf16) = &mut self.utf16 else { return stream.push(bytes, None, out) };
        let mut text = String::with_capacity(utf16.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
        let _all_read = utf16.decode_to_string(bytes, &mut text, false);
        stream.push(text.as_bytes(), None, out)
    }

    /// No more has come for a while: starts on what there is, if that shows its kind.
    pub fn pause(&mut self, out: &mut Decoded) -> Result<(), Unreadable> {
        let can_begin = self.stream.is_none() && self.start.len() >= 16 && self.recognise().is_ok();
        if can_begin { self.begin(out) } else { Ok(()) }
    }

    pub fn finish(&mut self, out: &mut Decoded) -> Result<(), Unreadable> {
        if self.stream.is_none() {
            self.begin(out)?;
        }
        self.stream.as_mut().map_or(Ok(()), |stream| stream.finish(out))
    }

    pub fn kind(&self) -> &'static str {
        self.stream.as_ref().map_or("unknown", Stream::kind)
    }

    fn begin(&mut self, out: &mut Decoded) -> Result<(), Unreadable> {
        let (stream, encoding) = self.recognise().map_err(|problem| Unreadable(problem.to_owned()))?;
        self.stream = Some(stream);
        self.utf16 = encoding.filter(|&encoding| encoding != UTF_8).map(Encoding::new_decoder_without_bom_handling);
        let start = std::mem::take(&mut self.start);
        let mark = encoding.and(Encoding::for_bom(&start)).map_or(0, |(_, length)| length);
        self.push(&start[mark..], out)
    }

    fn recognise(&self) -> Result<(Stream, Option<&'static Encoding>), &'static str> {
        let (start, options) = (&self.start[..self.start.len().min(LONGEST_LOOK)], &self.options);
        if start.is_empty() {
            return Err("the file is empty");
        }
        if let Some((_, advice)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
            return Err(advice);
        }
        let is_capture = is_pcap(start) || is_pcapng(start);
        let stream = match (text_encoding(start).filter(|_| !is_capture), self.purpose) {
            (Some(encoding), purpose) => return Ok((Stream::new(TextParser::new(options, purpose)), Some(encoding))),
            (None, Purpose::Points) => return Err("this is not a table: it is not text"),
            _ if is_pcap(start) => Stream::new(PcapParser::new(options)),
            _ if is_pcapng(start) => Stream::new(PcapngParser::new(options)),
            _ if is_beast(start) => Stream::beast(options, ReceiverClock::Arrival),
            _ => match find_block(start) {
                Some(block) if is_final_frame(start, block) || is_final_frame(start, 8) => {
                    Stream::new(FinalFrameParser::new(AsterixDecoder::new(options)))
                }
                Some(_) => Stream::asterix(options),
                None => {
                    return Err("this is not ASTERIX (CAT021, 034, 048 or 062), a capture, Mode S frames or a table");
                }
            },
        };
        Ok((stream, None))
    }
}

/// Every message has a marker, and none is longer than 44 bytes.
fn is_beast(start: &[u8]) -> bool {
    let sample = &start[..start.len().min(TEXT_SAMPLE)];
    sample.windows(2).filter(|pair| starts_with_beast_frame(pair)).count() * 44 >= sample.len()
}

fn text_encoding(start: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return Some(encoding);
    }
    let sample = &start[..start.len().min(TEXT_SAMPLE)];
    let is_control = |byte: u8| byte < b' ' && !byte.is_ascii_whitespace();
    let pairs = sample.len() / 2;
    let is_utf16 = |low: usize| {
        let ascii = sample.chunks_exact(2).filter(|pair| pair[1 - low] == 0 && !is_control(pair[low]));
        ascii.count() * 10 > pairs * 9
    };
    // Text may hold the odd stray control character. Binary formats are full of small numbers.
    let is_utf8 = sample.iter().filter(|&&byte| is_control(byte)).count() * 40 <= sample.len();
    [(is_utf16(0), UTF_16LE), (is_utf16(1), UTF_16BE), (is_utf8, UTF_8)]
        .into_iter()
        .find(|test| test.0)
        .map(|test| test.1)
}
