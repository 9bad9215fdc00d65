//! What an operator can set. Each flag is also a variable and a key of the settings file.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;

use super::access::AccessSettings;
use super::background::BackgroundSettings;
use super::feeds::FeedSettings;
use super::replica::ReplicaSettings;
use crate::derive::Checks;
use crate::engine::EngineOptions;
use crate::search::Backend;
use crate::types::time::parse_duration;

#[derive(clap::Args)]
pub(crate) struct Settings {
    #[command(flatten)]
    pub store: StoreSettings,
    #[command(flatten)]
    pub service: ServiceSettings,
    #[command(flatten)]
    pub feeds: FeedSettings,
    #[command(flatten)]
    pub background: BackgroundSettings,
    #[command(flatten)]
    pub access: AccessSettings,
    #[command(flatten)]
    pub replica: ReplicaSettings,
    #[command(flatten)]
    pub checks: Checks,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Store")]
pub(crate) struct StoreSettings {
    /// The folder that holds the observations. It is made if need be
    #[arg(long, value_name = "DIR", default_value = "aloft-data")]
    pub data_dir: PathBuf,

    /// How long to keep observations, counted back from the newest over the hours that hold data
    #[arg(long, value_name = "DURATION", value_parser = retention, default_value = "48h")]
    pub retention: Duration,

    /// Drop the oldest hours early beyond this many observations, which bounds memory and disk
    #[arg(long, value_name = "COUNT", default_value_t = EngineOptions::default().max_observations)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    pub max_observations: usize,
}

/// What a demo has too.
#[derive(clap::Args)]
#[command(next_help_heading = "Service")]
pub(crate) struct ServiceSettings {
    /// The address for gRPC. Port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", value_parser = address, default_value = "127.0.0.1:50051")]
    pub listen: SocketAddr,

    /// The address for the map, the JSON API, /metrics, /healthz and /readyz
    #[arg(long, value_name = "ADDRESS", value_parser = address, default_value = "127.0.0.1:8080")]
    pub http: SocketAddr,

    /// Where the search runs. Forecasts do not depend on it
    #[arg(long, value_enum, default_value_t)]
    pub backend: Backend,

    /// Use the models that `aloft train` wrote to this file
    #[arg(long, value_name = "FILE")]
    pub model_file: Option<PathBuf>,

    /// Add or correct airports and runways from this table (repeatable). It has the columns airport, runway, latitude,
    /// longitude and elevation_ft, or is OurAirports' airports.csv or runways.csv
    #[arg(long, value_name = "FILE")]
    pub airports: Vec<PathBuf>,

    /// How many Ingest streams may be open at once, and how many streams of forecasts
    #[arg(long, value_name = "COUNT", default_value_t = 128)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=100_000))]
    pub max_streams: usize,

    /// How many connections may be open at once, on each address
    #[arg(long, value_name = "COUNT", default_value_t = 512)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=100_000))]
    pub max_connections: usize,

    /// Draw this GeoJSON on the map, such as coasts or sectors
    #[arg(long, value_name = "FILE")]
    pub map_overlay: Option<PathBuf>,
}

impl Settings {
    /// A server that takes in only what its own process gives it, and what clients send.
    pub fn standalone(store: StoreSettings, service: ServiceSettings, access: AccessSettings) -> Self {
        let (feeds, background, replica, checks) = Default::default();
        Self { store, service, feeds, background, access, replica, checks }
    }

    pub(super) fn check(&self) -> anyhow::Result<()> {
        self.access.check_exposure(self.service.listen, "--listen")?;
        self.access.check_exposure(self.service.http, "--http")?;
        self.feeds.check(self.access.allow_unauthenticated)
    }

    pub(super) fn engine_options(&self) -> EngineOptions {
        EngineOptions {
            retention: self.store.retention,
            max_observations: self.store.max_observations,
            backend: self.service.backend,
            model_file: self.service.model_file.clone(),
            airport_files: self.service.airports.clone(),
        }
    }
}

fn retention(text: &str) -> Result<Duration, String> {
    let duration = parse_duration(text)?;
    // Zero often means "for ever" elsewhere, and here it would delete nearly everything.
    if duration.is_zero() { Err("must be longer than zero, such as 48h".into()) } else { Ok(duration) }
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let resolved = text.trim().to_socket_addrs().ok();
    let ipv4_first = resolved.and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    ipv4_first.ok_or("expected HOST:PORT, such as 127.0.0.1:8080 or [::1]:8080")
}
