//! Rows of results, as an aligned table, CSV or JSON.

use std::borrow::Cow;
use std::io::{self, BufWriter, StdoutLock, Write};

use crate::products::csv;
use crate::types::Timestamp;

/// A table is aligned this many rows at a time, so that a long one needs little memory.
const TABLE_PAGE_ROWS: usize = 1_000;

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Format {
    /// Aligned, for people
    #[default]
    Table,
    /// With a header, and an empty cell for no value
    Csv,
    /// An array of objects, with null for no value
    Json,
}

/// For an answer that is more than one table.
#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(super) enum Style {
    /// Aligned, for people
    #[default]
    Table,
    /// One object, with the field names of the API
    Json,
}

/// Unlike `eprintln!`, does not panic when nobody is listening.
pub(super) fn warn(warnings: impl IntoIterator<Item = impl std::fmt::Display>) {
    for warning in warnings {
        let _ = writeln!(io::stderr(), "warning: {warning}");
    }
}

/// Writes line breaks as `\n` and `\r`, for text that may quote a file's name.
pub(super) fn on_one_line(text: &str) -> String {
    text.replace('\n', "\\n").replace('\r', "\\r")
}

/// Says what an answer rests on, where the answer has no room for it.
pub(super) fn note(text: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "note: {text}");
}

/// Prints the warnings of a stream of answers, each once for as long as it stands.
#[derive(Default)]
pub(super) struct StandingWarnings(Vec<String>);

impl StandingWarnings {
    pub fn show(&mut self, warnings: &[String]) {
        // The details, which follow the colon, may change with each answer.
        let subject = |warning: &String| warning.split(": ").next().unwrap_or_default().to_owned();
        warn(warnings.iter().filter(|warning| !self.0.contains(&subject(warning))));
        self.0 = warnings.iter().map(subject).collect();
    }
}

pub(super) fn write_json(answer: &impl serde::Serialize) -> io::Result<()> {
    writeln!(io::stdout(), "{}", serde_json::to_string_pretty(answer)?)
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Cell {
    Empty,
    Text(Cow<'static, str>),
    Count(u64),
    /// With its decimals in a table, and in CSV and JSON.
    Number(f64, [usize; 2]),
}

impl Cell {
    pub fn text(text: impl Into<Cow<'static, str>>) -> Self {
        Self::Text(text.into())
    }

    /// Knots, kelvin, seconds or degrees of direction.
    pub fn quantity(value: impl Into<f64>) -> Self {
        Self::Number(value.into(), [1, 3])
    }

    /// A latitude or a longitude.
    pub fn coordinate(degrees: f64) -> Self {
        Self::Number(degrees, [4, 6])
    }

    pub fn feet(value: impl Into<f64>) -> Self {
        Self::Number(value.into(), [0, 1])
    }

    pub fn time(unix_ms: i64) -> Self {
        Timestamp::from_unix_ms(unix_ms).map_or(Self::Empty, |time| Self::text(time.to_string()))
    }

    fn render(&self, format: Format) -> String {
        match (self, format) {
            (&Self::Number(value, [rough, fine]), _) if value.is_finite() => {
                let text = format!("{value:.*}", if format == Format::Table { rough } else { fine });
                // No "-0.0".
                if text.bytes().all(|byte| b"-0.".contains(&byte)) { text.replace('-', "") } else { text }
            }
            (Self::Empty | Self::Number(..), Format::Table) => "-".into(),
            (Self::Empty | Self::Number(..), Format::Csv) => String::new(),
            (Self::Empty | Self::Number(..), Format::Json) => "null".into(),
            (Self::Count(count), _) => count.to_string(),
            (Self::Text(text), Format::Table) => text.replace(char::is_control, " "),
            (Self::Text(text), Format::Csv) => csv::field(text).into_owned(),
            (Self::Text(text), Format::Json) => serde_json::Value::from(text.as_ref()).to_string(),
        }
    }
}

impl<T: Into<Self>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

/// Writes rows as they come. Nothing is written before the first row, so an early error leaves no half header.
pub(super) struct Rows<W: Write = BufWriter<StdoutLock<'static>>> {
    out: W,
    format: Format,
    columns: Vec<&'static str>,
    page: Vec<Vec<Cell>>,
    begun: bool,
    is_endless: bool,
}

impl Rows {
    pub fn new(format: Format, columns: &[&'static str]) -> Self {
        Self::to(BufWriter::new(io::stdout().lock()), format, columns)
    }
}

impl<W: Write> Rows<W> {
    pub fn to(out: W, format: Format, columns: &[&'static str]) -> Self {
        Self { out, format, columns: columns.to_vec(), page: Vec::new(), begun: false, is_endless: false }
    }

    /// For rows that have no last one. JSON is then an object on each line, with no array around them.
    pub fn endless(self) -> Self {
        Self { is_endless: true, ..self }
    }

    /// Columns beyond the cells given are empty.
    pub fn push(&mut self, cells: impl IntoIterator<Item = Cell>) -> io::Result<()> {
        let cells = cells.into_iter().chain(std::iter::repeat(Cell::Empty)).take(self.columns.len());
        let first = !std::mem::replace(&mut self.begun, true);
        match self.format {
            Format::Table => {
                self.page.push(cells.collect());
                if self.page.len() == TABLE_PAGE_ROWS { self.write_page() } else { Ok(()) }
            }
            Format::Csv => {
                if first {
                    writeln!(self.out, "{}", self.columns.join(","))?;
                }
                writeln!(self.out, "{}", cells.map(|cell| cell.render(Format::Csv)).collect::<Vec<_>>().join(","))
            }
            Format::Json => {
                let member = |(name, cell): (_, Cell)| format!("\"{name}\":{}", cell.render(Format::Json));
                let members: Vec<_> = self.columns.iter().zip(cells).map(member).collect();
                if self.is_endless {
                    return writeln!(self.out, "{{{}}}", members.join(","));
                }
                write!(self.out, "{}\n{{{}}}", if first { "[" } else { "," }, members.join(","))
            }
        }
    }

    /// Shows what has been pushed so far. A table starts a new page.
    pub fn flush(&mut self) -> io::Result<()> {
        if !self.page.is_empty() {
            self.write_page()?;
        }
        self.out.flush()
    }

    pub fn finish(mut self) -> io::Result<()> {
        match (self.format, self.begun) {
            (Format::Table, false) => self.write_page()?,
            (Format::Csv, false) => writeln!(self.out, "{}", self.columns.join(","))?,
            (Format::Json, false) => writeln!(self.out, "[]")?,
            (Format::Json, true) => writeln!(self.out, "\n]")?,
            (Format::Table | Format::Csv, true) => {}
        }
        self.flush()
    }

    fn write_page(&mut self) -> io::Result<()> {
        let is_text = |column: usize| self.page.iter().any(|row| matches!(row[column], Cell::Text(_)));
        let left_aligned: Vec<_> = (0..self.columns.len()).map(is_text).collect();
        let mut lines = vec![self.columns.iter().map(ToString::to_string).collect::<Vec<_>>()];
        lines.extend(self.page.drain(..).map(|row| row.iter().map(|cell| cell.render(Format::Table)).collect()));
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<_> = (0..self.columns.len()).map(width).collect();
        for line in &lines {
            let padded = line.iter().zip(&widths).zip(&left_aligned).map(|((text, &width), &left)| {
                if left { format!("{text:<width$}") } else { format!("{text:>width$}") }
            });
            writeln!(self.out, "{}", padded.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(format: Format, rows: &[Vec<Cell>]) -> String {
        let mut bytes = Vec::new();
        let mut writer = Rows::to(&mut bytes, format, &["name", "u_kt"]);
        rows.iter().for_each(|row| writer.push(row.clone()).unwrap());
        writer.finish().unwrap();
        String::from_utf8(bytes).unwrap()
    }

    #[test]
    fn each_format_shows_a_missing_value_and_keeps_text_as_text() {
        let rows = [vec![Cell::text("=A1,\"x\""), Cell::quantity(-0.01)], vec![Cell::text("b")]];
        assert_eq!(written(Format::Csv, &rows), "name,u_kt\n\"'=A1,\"\"x\"\"\",-0.010\nb,\n");
        assert_eq!(written(Format::Table, &rows), "name     u_kt\n=A1,\"x\"   0.0\nb           -\n");
        let json: serde_json::Value = serde_json::from_str(&written(Format::Json, &rows)).unwrap();
        assert_eq!(json, serde_json::json!([{"name": "=A1,\"x\"", "u_kt": -0.01}, {"name": "b", "u_kt": null}]));
    }

    #[test]
    fn no_rows_are_still_a_document() {
        assert_eq!(written(Format::Csv, &[]), "name,u_kt\n");
        assert_eq!(written(Format::Json, &[]), "[]\n");
    }
}
