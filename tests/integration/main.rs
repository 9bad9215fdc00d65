//! The built `aloft`, run as users run it.

mod durability;
mod service;
mod support;
