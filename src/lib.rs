//! High-altitude wind nowcasting from what airliners measure.
//!
//! This crate is mainly the `aloft` command and its gRPC service. [`Engine`] is the same store and the same models as
//! a synchronous library, with no server.

#![warn(missing_docs)]

mod airports;
mod background;
mod cli;
mod decode;
mod derive;
mod engine;
mod files;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod lab;
mod model;
mod products;
mod search;
mod server;
mod store;
mod types;

#[doc(hidden)]
pub use cli::main;
pub use engine::{Engine, EngineOptions, ForecastOptions, OpenError, Receipt, Refused};
pub use search::{Backend, BackendError};
pub use store::StoreError;
pub use types::{
    AircraftId, Estimate, Forecast, ForecastStatus, InvalidField, LengthScales, ModelKind, NoDataReason, Point,
    Position, Report, Source, Timestamp, Wind,
};
