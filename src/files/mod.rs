//! Files on their way to a decoder: decompression, and folders that are watched.
//!
//! One [`Watcher`] tells which files have changed, for the weather model and for aircraft reports alike. For reports, a
//! [`Follower`] also remembers how far each file has been read, and a [`Reading`] decodes what has come since.

mod compression;
mod content;
mod dating;
mod follower;
mod listing;
mod reading;
#[cfg(test)]
mod tests;
mod watcher;

pub(crate) use compression::Unpacked;
pub(crate) use follower::{Follower, LOOK_INTERVAL};
pub(crate) use listing::{Scope, Stamp};
pub(crate) use reading::Reading;
pub(crate) use watcher::{RETRY_TIME, Watcher};
