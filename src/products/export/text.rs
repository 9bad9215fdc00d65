//! A grid point as a CSV row or a GeoJSON feature. No value here is text from a user, so none needs quoting.

use std::io::{self, Write};

use crate::types::{Estimate, Forecast};

/// A name, the decimals worth printing, and the value.
type Column = (&'static str, usize, fn(&Estimate) -> Option<f32>);

const COLUMNS: [Column; 8] = [
    ("wind_u_kt", 2, |estimate| Some(estimate.wind.u_kt)),
    ("wind_v_kt", 2, |estimate| Some(estimate.wind.v_kt)),
    ("wind_speed_kt", 2, |estimate| Some(estimate.wind.speed_kt())),
    ("wind_direction_deg", 1, |estimate| Some(estimate.wind.direction_deg())),
    ("sigma_kt", 2, |estimate| Some(estimate.sigma_kt)),
    ("temperature_k", 2, |estimate| estimate.temperature_k),
    ("data_age_s", 0, |estimate| Some(estimate.data_age_s)),
    ("aircraft_count", 0, |estimate| Some(estimate.aircraft_count as f32)),
];

pub(super) fn write_csv_header(output: &mut impl Write) -> io::Result<()> {
    writeln!(output, "time,latitude,longitude,altitude_ft,status,{}", COLUMNS.map(|(name, ..)| name).join(","))
}

pub(super) struct Row<'a> {
    time: &'a str,
    latitude: f64,
    longitude: f64,
    altitude_ft: f64,
    status: &'static str,
    values: [Option<f32>; COLUMNS.len()],
}

impl<'a> Row<'a> {
    pub fn new(time: &'a str, (latitude, longitude): (f64, f64), altitude_ft: f64, forecast: &Forecast) -> Self {
        let values = COLUMNS.map(|(.., read)| forecast.estimate.as_ref().and_then(read).filter(|x| x.is_finite()));
        Self { time, latitude, longitude, altitude_ft, status: forecast.status.name(), values }
    }

    pub fn write_csv(&self, output: &mut impl Write) -> io::Result<()> {
        let Self { time, latitude, longitude, altitude_ft, status, values } = self;
        write!(output, "{time},{latitude},{longitude},{altitude_ft},{status}")?;
        for ((_, decimals, _), value) in COLUMNS.into_iter().zip(values) {
            match value {
                Some(value) => write!(output, ",{value:.decimals$}")?,
                None => write!(output, ",")?,
            }
        }
        writeln!(output)
    }

    /// The altitude is a property, as a third coordinate would mean metres above the ellipsoid.
    pub fn write_feature(&self, output: &mut impl Write) -> io::Result<()> {
        let Self { time, latitude, longitude, altitude_ft, status, values } = self;
        write!(output, r#"{{"type":"Feature","geometry":{{"type":"Point","coordinates":[{longitude},{latitude}]}},"#)?;
        write!(output, r#""properties":{{"time":"{time}","altitude_ft":{altitude_ft},"status":"{status}""#)?;
        for ((name, decimals, _), value) in COLUMNS.into_iter().zip(values) {
            match value {
                Some(value) => write!(output, r#","{name}":{value:.decimals$}"#)?,
                None => write!(output, r#","{name}":null"#)?,
            }
        }
        write!(output, "}}}}")
    }
}
