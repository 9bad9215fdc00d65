//! A titled table whose first column names its rows.

use std::fmt;

pub(crate) struct Table {
    pub(super) title: String,
    /// The headings come first.
    pub(super) rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(title: String, headings: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { title, rows: vec![headings.into_iter().map(Into::into).collect()] }
    }

    pub fn row(&mut self, name: &str, cells: impl IntoIterator<Item = String>) {
        self.rows.push(std::iter::once(name.to_owned()).chain(cells).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            self.rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
        };
        writeln!(formatter, "{}", self.title)?;
        for row in &self.rows {
            for (column, cell) in row.iter().enumerate() {
                match column {
                    0 => write!(formatter, "{cell:<0$}", width(column))?,
                    _ => write!(formatter, "  {cell:>0$}", width(column))?,
                }
            }
            writeln!(formatter)?;
        }
        Ok(())
    }
}
