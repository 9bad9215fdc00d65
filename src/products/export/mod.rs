//! Writing a grid as a file, one layer at a time.

mod grib2;
#[cfg(test)]
mod tests;
mod text;

use std::io::{self, Write};

use super::grid::{Grid, Layer};
use crate::types::{Forecast, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// GRIB edition 2: metres a second and kelvin, on pressure levels
    Grib2,
    /// One row for each point
    Csv,
    /// One Point feature for each point
    Geojson,
}

pub(crate) struct GridWriter<'a, W> {
    output: W,
    format: Format,
    grid: &'a Grid,
    /// The time of the newest observation behind the grid.
    data_time: Option<Timestamp>,
    is_empty: bool,
}

impl<'a, W: Write> GridWriter<'a, W> {
    pub fn start(mut output: W, format: Format, grid: &'a Grid, data_time: Option<Timestamp>) -> io::Result<Self> {
        match format {
            Format::Grib2 => {}
            Format::Csv => text::write_csv_header(&mut output)?,
            Format::Geojson => write!(output, r#"{{"type":"FeatureCollection","features":["#)?,
        }
        Ok(Self { output, format, grid, data_time, is_empty: true })
    }

    /// Takes the forecasts of one whole layer, in the grid's order.
    pub fn write_layer(&mut self, layer: Layer, forecasts: &[Forecast]) -> io::Result<()> {
        if self.format == Format::Grib2 {
            return grib2::write_layer(&mut self.output, self.grid, self.data_time, layer, forecasts);
        }
        let time = layer.time.to_string();
        for (index, forecast) in forecasts.iter().enumerate() {
            let row = text::Row::new(&time, self.grid.coordinates(index), layer.altitude_ft, forecast);
            if self.format == Format::Csv {
                row.write_csv(&mut self.output)?;
            } else {
                self.output.write_all(if self.is_empty { b"\n" } else { b",\n" })?;
                row.write_feature(&mut self.output)?;
            }
            self.is_empty = false;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<W> {
        if self.format == Format::Geojson {
            writeln!(self.output, "\n]}}")?;
        }
        self.output.flush()?;
        Ok(self.output)
    }
}
