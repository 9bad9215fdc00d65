//! The built `aloft`, run as users run it. A test that needs more than Rust is ignored, and `scripts/test` runs it.

mod approach;
mod background;
mod browser;
mod clock;
mod durability;
mod evaluate;
mod examples;
mod export;
mod feeds;
mod folders;
mod http;
mod limits;
mod manual;
mod map;
mod monitoring;
mod products;
mod questions;
mod receiver;
mod recorded;
mod replicas;
mod routes;
mod security;
mod service;
mod support;
