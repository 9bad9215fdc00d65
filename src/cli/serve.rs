//! `aloft serve`.

use std::path::PathBuf;
use std::time::Duration;

use super::logging::LogArgs;
use super::settings::LAYERS_HELP;
use crate::server::{Server, Settings, stop_signal};

#[derive(clap::Args)]
#[command(after_help = LAYERS_HELP)]
pub(super) struct Args {
    /// Read settings from this TOML file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    pub settings: Settings,
    #[command(flatten)]
    log: LogArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.log.install();
    on_server_runtime(async {
        let mut stop = std::pin::pin!(stop_signal()?);
        // Nothing has been acknowledged yet, and the store survives being left at any point.
        let server = tokio::select! {
            server = Server::start(args.settings) => server?,
            () = &mut stop => {
                tracing::info!("stopped before the start was complete");
                return Ok(());
            }
        };
        server.run_until(stop).await
    })
}

pub(super) fn on_server_runtime(server: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(server);
    // Dropping it would wait without limit for a stuck thread, such as one that looks up a feed's host.
    runtime.shutdown_timeout(Duration::from_secs(2));
    outcome
}
