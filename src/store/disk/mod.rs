//! The data folder. `docs/storage.md` describes every byte of it.

mod check;
mod error;
mod folder;
mod header;
mod log;
mod record;
mod scan;
mod sidecar;

pub(crate) use check::check;
pub use error::StoreError;
pub(super) use folder::Folder;
pub(super) use log::Log;
pub(super) use record::Record;
pub(super) use scan::{LogFile, scan};
pub(super) use sidecar::Sidecar;
