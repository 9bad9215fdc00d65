//! Ingest and forecast, put together.
