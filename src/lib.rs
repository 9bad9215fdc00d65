//! High-altitude wind nowcasting from what airliners measure.

#![allow(dead_code, unused_imports)]

mod cli;
mod decode;
mod derive;
mod engine;
mod lab;
mod model;
mod products;
mod search;
mod server;
mod store;
mod types;

pub use types::{
    AircraftId, Estimate, Forecast, ForecastStatus, InvalidField, LengthScales, ModelKind, Point, Position, Report,
    Source, Timestamp, Wind,
};
