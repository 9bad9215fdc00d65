//! A forecast grid as NetCDF, by the CF conventions. Names and units are those of the CSV.

mod classic;

use std::io::{self, Write};

use self::classic::{Attribute, File, Values, Variable};
use super::Provenance;
use crate::products::grid::{Axis, FULL_TURN, Grid};
use crate::products::levels;
use crate::types::{Estimate, Forecast, ForecastStatus, NoDataReason};

/// The indices of the dimensions.
const TIME: usize = 0;
const LEVEL: usize = 1;
const LATITUDE: usize = 2;
const LONGITUDE: usize = 3;

const UNIX_MS: &str = "milliseconds since 1970-01-01 00:00:00";

/// The flags' values count from 1, as in the API.
const STATUSES: [ForecastStatus; 3] = [ForecastStatus::Ok, ForecastStatus::LowConfidence, ForecastStatus::NoData];
const REASONS: [NoDataReason; 7] = [
    NoDataReason::Empty,
    NoDataReason::TooEarly,
    NoDataReason::TooLate,
    NoDataReason::TooFar,
    NoDataReason::SetAside,
    NoDataReason::NoBackground,
    NoDataReason::UnderGround,
];

struct Quantity {
    name: &'static str,
    units: &'static str,
    standard_name: Option<&'static str>,
    long_name: &'static str,
    read: fn(Estimate) -> Option<f32>,
}

const QUANTITIES: [Quantity; 9] = [
    Quantity {
        name: "wind_u_kt",
        units: "knot",
        standard_name: Some("eastward_wind"),
        long_name: "wind toward the east",
        read: |estimate| Some(estimate.wind.u_kt),
    },
    Quantity {
        name: "wind_v_kt",
        units: "knot",
        standard_name: Some("northward_wind"),
        long_name: "wind toward the north",
        read: |estimate| Some(estimate.wind.v_kt),
    },
    Quantity {
        name: "wind_speed_kt",
        units: "knot",
        standard_name: Some("wind_speed"),
        long_name: "wind speed",
        read: |estimate| Some(estimate.wind.speed_kt()),
    },
    Quantity {
        name: "wind_direction_deg",
        units: "degree",
        standard_name: Some("wind_from_direction"),
        long_name: "direction that the wind comes from",
        read: |estimate| Some(estimate.wind.direction_deg()),
    },
    Quantity {
        name: "sigma_kt",
        units: "knot",
        standard_name: Some("eastward_wind standard_error"),
        long_name: "uncertainty of each wind component",
        read: |estimate| Some(estimate.sigma_kt),
    },
    Quantity {
        name: "temperature_k",
        units: "K",
        standard_name: Some("air_temperature"),
        long_name: "static air temperature",
        read: |estimate| estimate.temperature_k,
    },
    Quantity {
        name: "data_age_s",
        units: "s",
        standard_name: None,
        long_name: "age of the newest observation used",
        read: |estimate| Some(estimate.data_age_s),
    },
    Quantity {
        name: "data_distance_km",
        units: "km",
        standard_name: None,
        long_name: "distance to the nearest observation used",
        read: |estimate| estimate.data_distance_km,
    },
    Quantity {
        name: "aircraft_share",
        units: "1",
        standard_name: None,
        long_name: "share of the answer that is owed to aircraft and not to the weather model",
        read: |estimate| Some(estimate.aircraft_share),
    },
];

/// Takes the forecasts of the whole grid, whose levels and times have to rise.
pub(super) fn write(
    output: &mut impl Write,
    grid: &Grid,
    provenance: &Provenance,
    forecasts: &[Forecast],
) -> io::Result<()> {
    let mut attributes = texts([
        ("Conventions", "CF-1.8"),
        ("title", "Wind forecast from aircraft reports"),
        ("source", concat!("aloft ", env!("CARGO_PKG_VERSION"))),
    ]);
    attributes.extend(provenance.data_time.map(|time| ("newest_observation", Values::Text(time.to_string()))));
    if !provenance.warnings.is_empty() {
        attributes.push(("comment", Values::Text(provenance.warnings.join("\n"))));
    }
    let dimensions = vec![
        ("time", grid.times.len()),
        ("flight_level", grid.altitudes_ft.len()),
        ("latitude", grid.rows.count),
        ("longitude", grid.columns.count),
    ];
    let mut variables = coordinates(grid);
    variables.extend(QUANTITIES.iter().map(|quantity| quantity.variable(forecasts)));
    variables.extend(provenance_fields(forecasts));
    File { dimensions, attributes, variables }.write(output)
}

fn coordinates(grid: &Grid) -> Vec<Variable> {
    let coordinate = |name, dimension, values, attributes| Variable {
        name,
        dimensions: vec![dimension],
        attributes,
        values: Values::Doubles(values),
    };
    let of_levels = |convert: fn(f64) -> f64| grid.altitudes_ft.iter().copied().map(convert).collect();
    let degrees = |axis: Axis| (0..axis.count).map(|index| axis.at(index) as f64 / 1e6).collect();
    // Longitudes have to rise, so across the date line they go on past 180.
    let turns = i64::from(grid.columns.first >= FULL_TURN / 2);
    let columns = Axis { first: grid.columns.first - turns * FULL_TURN, ..grid.columns };

    let time = texts([("standard_name", "time"), ("units", UNIX_MS), ("calendar", "standard"), ("axis", "T")]);
    let level = texts([("long_name", "flight level"), ("units", "100 ft"), ("positive", "up"), ("axis", "Z")]);
    let altitude = texts([("standard_name", "barometric_altitude"), ("units", "ft")]);
    let pressure = texts([("standard_name", "air_pressure"), ("units", "hPa")]);
    let latitude = texts([("standard_name", "latitude"), ("units", "degrees_north"), ("axis", "Y")]);
    let longitude = texts([("standard_name", "longitude"), ("units", "degrees_east"), ("axis", "X")]);
    vec![
        coordinate("time", TIME, grid.times.iter().map(|time| time.unix_ms() as f64).collect(), time),
        coordinate("flight_level", LEVEL, of_levels(|feet| feet / 100.0), level),
        coordinate("altitude_ft", LEVEL, of_levels(|feet| feet), altitude),
        coordinate("pressure_hpa", LEVEL, of_levels(levels::pressure_hpa), pressure),
        coordinate("latitude", LATITUDE, degrees(grid.rows), latitude),
        coordinate("longitude", LONGITUDE, degrees(columns), longitude),
    ]
}

impl Quantity {
    fn variable(&self, forecasts: &[Forecast]) -> Variable {
        let mut attributes = texts([("long_name", self.long_name), ("units", self.units)]);
        attributes.extend(texts(self.standard_name.map(|name| ("standard_name", name))));
        if matches!(self.name, "wind_u_kt" | "wind_v_kt") {
            attributes.extend(texts([("ancillary_variables", "sigma_kt status")]));
        }
        attributes.push(("_FillValue", Values::Floats(vec![f32::NAN])));
        let values = forecasts.iter().map(|forecast| forecast.estimate.and_then(self.read).unwrap_or(f32::NAN));
        field(self.name, attributes, Values::Floats(values.collect()))
    }
}

/// The fields that are no physical quantity.
fn provenance_fields(forecasts: &[Forecast]) -> [Variable; 4] {
    let statuses = forecasts.iter().map(|forecast| flag_of(&STATUSES, Some(forecast.status)));
    let mut status = texts([("standard_name", "status_flag"), ("long_name", "how far to rely on the forecast")]);
    status.extend(flag_attributes(1, &STATUSES.map(ForecastStatus::name)));

    let reasons = forecasts.iter().map(|forecast| flag_of(&REASONS, forecast.no_data_reason));
    let mut reason = texts([("long_name", "why there is no forecast")]);
    reason.extend(flag_attributes(0, &[&["none"][..], &REASONS.map(NoDataReason::name)].concat()));

    let counts = forecasts.iter().map(|forecast| forecast.estimate.map_or(0, |used| used.aircraft_count as i32));
    let count = texts([("long_name", "number of aircraft whose observations were used"), ("units", "1")]);

    let runs = forecasts.iter().map(|forecast| forecast.estimate?.background_run);
    let runs_unix_ms = runs.map(|run| run.map_or(f64::NAN, |run| run.unix_ms() as f64));
    let mut run = texts([("long_name", "start of the weather model's run"), ("units", UNIX_MS)]);
    run.push(("_FillValue", Values::Doubles(vec![f64::NAN])));
    [
        field("status", status, Values::Bytes(statuses.collect())),
        field("no_data_reason", reason, Values::Bytes(reasons.collect())),
        field("aircraft_count", count, Values::Integers(counts.collect())),
        field("background_run", run, Values::Doubles(runs_unix_ms.collect())),
    ]
}

/// Counted from 1, and 0 for none.
fn flag_of<T: PartialEq>(all: &[T], value: Option<T>) -> i8 {
    all.iter().position(|each| Some(each) == value.as_ref()).map_or(0, |index| index as i8 + 1)
}

fn flag_attributes(first: i8, meanings: &[&str]) -> [Attribute; 2] {
    let values = (first..).take(meanings.len()).collect();
    [("flag_values", Values::Bytes(values)), ("flag_meanings", Values::Text(meanings.join(" ")))]
}

fn field(name: &'static str, mut attributes: Vec<Attribute>, values: Values) -> Variable {
    attributes.extend(texts([("coordinates", "altitude_ft pressure_hpa")]));
    Variable { name, dimensions: vec![TIME, LEVEL, LATITUDE, LONGITUDE], attributes, values }
}

fn texts<'a>(pairs: impl IntoIterator<Item = (&'static str, &'a str)>) -> Vec<Attribute> {
    pairs.into_iter().map(|(name, text)| (name, Values::Text(text.to_owned()))).collect()
}
