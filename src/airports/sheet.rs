//! Cuts a small table into named cells, as a spreadsheet or a text editor may have saved it.

use std::io::Read;

use anyhow::{Context, bail, ensure};
use csv_core::ReadRecordResult;
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::quoted;

/// Several times the whole of OurAirports.
const MAX_BYTES: u64 = 64 << 20;
const MAX_CELLS: usize = 256;
const MAX_ROW_BYTES: usize = 1 << 16;
/// The header may have this many lines of title above it.
const MAX_TITLE_LINES: usize = 50;

const SEPARATORS: [u8; 4] = *b",;\t|";
const GZIP_MAGIC: [u8; 2] = [0x1F, 0x8B];
/// Case matters, as NAN is the code of an airport.
const MISSING: [&str; 11] = ["", "-", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None"];

/// The text of a file, which may be gzipped, and in UTF-8, UTF-16 or Windows-1252. Lines end in a line feed.
pub(super) fn read_text(file: impl Read) -> anyhow::Result<String> {
    let mut bytes = read_bounded(file)?;
    if bytes.starts_with(&GZIP_MAGIC) {
        bytes = read_bounded(flate2::read::MultiGzDecoder::new(&bytes[..]))?;
    }
    let unmarked: &Encoding = if str::from_utf8(&bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    // A byte-order mark overrules the encoding that is given here.
    let (text, ..) = unmarked.decode(&bytes);
    ensure!(!text.trim_end_matches('\0').contains('\0'), "it is not text: save it as CSV, in UTF-8");
    Ok(text.trim_end_matches(['\0', '\x1A']).replace("\r\n", "\n").replace('\r', "\n"))
}

fn read_bounded(file: impl Read) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_BYTES, "it has over {} MiB", MAX_BYTES >> 20);
    Ok(bytes)
}

/// A table, and the row of it that was read last.
pub(super) struct Sheet<'a> {
    rest: &'a [u8],
    reader: csv_core::Reader,
    separator: u8,
    /// In lower case, with only their letters and digits.
    headers: Vec<String>,
    cells: Vec<String>,
    unquoted: Vec<u8>,
    lines_read: usize,
    /// Where the row begins, from 1.
    pub line: usize,
}

/// The names that a column may have, as [`Sheet::headers`] writes them. The first that a table has counts.
pub(super) type Column<'a> = &'a [&'a str];

impl<'a> Sheet<'a> {
    /// The header is the first line that has all of these columns.
    pub fn find(text: &'a str, columns: &[Column<'_>]) -> Option<Self> {
        let mut start = 0;
        for (lines_read, line) in text.split_inclusive('\n').take(MAX_TITLE_LINES).enumerate() {
            for separator in SEPARATORS.into_iter().filter(|separator| line.as_bytes().contains(separator)) {
                let mut sheet = Self::new(&text[start..], separator, lines_read);
                if sheet.split_row().is_ok() {
                    sheet.headers = sheet.cells.iter().map(|cell| simplify(cell)).collect();
                    if columns.iter().all(|column| sheet.has(column)) {
                        return Some(sheet);
                    }
                }
            }
            start += line.len();
        }
        None
    }

    fn new(text: &'a str, separator: u8, lines_read: usize) -> Self {
        Self {
            rest: text.as_bytes(),
            reader: csv_core::ReaderBuilder::new().delimiter(separator).build(),
            separator,
            headers: Vec::new(),
            cells: Vec::new(),
            unquoted: vec![0; MAX_ROW_BYTES],
            lines_read,
            line: 0,
        }
    }

    /// Passes over empty rows, remarks and a repeated header. False at the end.
    pub fn next_row(&mut self) -> anyhow::Result<bool> {
        while !self.rest.is_empty() {
            self.split_row().with_context(|| format!("line {}", self.line))?;
            let Some(first) = self.cells.iter().find(|cell| !cell.is_empty()) else { continue };
            let is_header = self.cells.iter().map(|cell| simplify(cell)).eq(self.headers.iter().cloned());
            if first.starts_with(['#', '`']) || is_header {
                continue;
            }
            let (line, found, expected) = (self.line, self.cells.len(), self.headers.len());
            let has_extra = self.cells.iter().skip(expected).any(|cell| !cell.is_empty());
            ensure!(!has_extra, "line {line}: the row has {found} cells, and the header {expected}");
            return Ok(true);
        }
        Ok(false)
    }

    fn split_row(&mut self) -> anyhow::Result<()> {
        let empty_lines = self.rest.iter().take_while(|&&byte| byte == b'\n').count();
        self.line = self.lines_read + empty_lines + 1;
        let mut ends = [0; MAX_CELLS];
        let (mut result, used, written, mut count) = self.reader.read_record(self.rest, &mut self.unquoted, &mut ends);
        let (row, rest) = self.rest.split_at(used);
        if result == ReadRecordResult::InputEmpty {
            ensure!(row.iter().filter(|&&byte| byte == b'"').count() % 2 == 0, "a quote is not closed");
            let (last, _, _, more) = self.reader.read_record(&[], &mut self.unquoted[written..], &mut ends[count..]);
            (result, count) = (last, count + more);
        }
        let is_whole = matches!(result, ReadRecordResult::Record | ReadRecordResult::End);
        ensure!(is_whole, "a quote is not closed, or the row has over {MAX_CELLS} cells");
        self.lines_read += row.iter().filter(|&&byte| byte == b'\n').count();
        self.rest = rest;
        self.cells.clear();
        let mut start = 0;
        for &end in &ends[..count] {
            self.cells.push(trim(&String::from_utf8_lossy(&self.unquoted[start..end])).to_owned());
            start = end;
        }
        Ok(())
    }

    pub fn has(&self, column: Column<'_>) -> bool {
        self.place_of(column).is_some()
    }

    fn place_of(&self, column: Column<'_>) -> Option<usize> {
        column.iter().find_map(|name| self.headers.iter().position(|header| header == name))
    }

    /// `None` where the table has no such column, or the row no value in it.
    pub fn text(&self, column: Column<'_>) -> Option<&str> {
        let cell = self.cells.get(self.place_of(column)?)?;
        (!MISSING.contains(&cell.as_str())).then_some(cell.as_str())
    }

    /// For degrees, in which a comma can only be a decimal mark.
    pub fn degrees(&self, column: Column<'_>) -> anyhow::Result<Option<f64>> {
        let parse = |cell: &str| {
            number(cell.trim_end_matches('°'))
                .with_context(|| format!("expected decimal degrees, got {}", quoted(cell)))
        };
        self.text(column).map(parse).transpose()
    }

    /// For a number that may be in the thousands.
    pub fn length(&self, column: Column<'_>) -> anyhow::Result<Option<f64>> {
        let Some(cell) = self.text(column) else { return Ok(None) };
        let mut digits = cell.replace(char::is_whitespace, "");
        if self.separator == b',' && sets_off_thousands(&digits, ',') {
            digits = digits.replace(',', "");
        } else if self.separator != b',' && (sets_off_thousands(&digits, ',') || sets_off_thousands(&digits, '.')) {
            bail!("{} may have a decimal mark or a mark for thousands: write it without", quoted(cell));
        }
        number(&digits).map(Some).with_context(|| format!("expected a number, got {}", quoted(cell)))
    }
}

/// As in `5,434`.
fn sets_off_thousands(digits: &str, mark: char) -> bool {
    let Some((thousands, rest)) = digits.split_once(mark) else { return false };
    thousands.len() <= 3 && rest.bytes().take_while(u8::is_ascii_digit).count() == 3
}

fn number(text: &str) -> Option<f64> {
    text.replace(',', ".").replace('\u{2212}', "-").parse().ok().filter(|number: &f64| number.is_finite())
}

fn simplify(header: &str) -> String {
    header.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

/// Also takes off the quotes, `="..."` or `'` that keep text as text in a spreadsheet.
fn trim(cell: &str) -> &str {
    let cell = cell.trim_matches(|character: char| character.is_whitespace() || character == '\u{FEFF}');
    let unquoted = cell.strip_suffix('"').and_then(|rest| rest.strip_prefix("=\"").or(rest.strip_prefix('"')));
    unquoted.unwrap_or(cell).trim_matches('\'')
}
