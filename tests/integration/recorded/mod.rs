//! Tests on the real recordings, which `ALOFT_TEST_DATA` names.

mod accuracy;
mod arrivals;
mod climbs;
mod feeds;
mod files;
mod ground;
mod models;
