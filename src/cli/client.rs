//! The connection that the client commands share.

use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Status};

use crate::server::grpc::proto::wind_service_client::WindServiceClient;

const CONNECT_TIME: Duration = Duration::from_secs(10);

/// Pings notice a server that has vanished, however long an honest answer takes.
const PING_INTERVAL: Duration = Duration::from_secs(30);

pub(super) type Client = WindServiceClient<Channel>;

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub(super) struct ClientArgs {
    /// The server's gRPC address
    #[arg(long, value_name = "URL", env = "ALOFT_SERVER", default_value = "http://127.0.0.1:50051")]
    server: String,
}

impl ClientArgs {
    /// Connects, and runs `calls` to their end. An error from the server is put into plain words.
    pub fn run<T>(&self, calls: impl AsyncFnOnce(Client) -> anyhow::Result<T>) -> anyhow::Result<T> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let outcome = runtime.block_on(async { calls(self.connect().await?).await });
        runtime.shutdown_background();
        outcome.map_err(|error| error.downcast().map_or_else(|other| other, |status| self.explain(&status)))
    }

    async fn connect(&self) -> anyhow::Result<Client> {
        let url = if self.server.contains("://") { self.server.clone() } else { format!("http://{}", self.server) };
        let expected = || format!("--server expects a URL such as http://127.0.0.1:50051, got {:?}", self.server);
        let endpoint = Endpoint::from_shared(url).ok().with_context(expected)?;
        ensure!(matches!(endpoint.uri().scheme_str(), Some("http" | "https")), expected());
        let endpoint = endpoint.connect_timeout(CONNECT_TIME).http2_keep_alive_interval(PING_INTERVAL);
        let channel = endpoint.connect().await.map_err(|error| {
            let cause = anyhow!(error).root_cause().to_string();
            anyhow!("cannot reach {}: {cause}. Is `aloft serve` running there? --server sets the address", self.server)
        })?;
        Ok(WindServiceClient::new(channel))
    }

    fn explain(&self, status: &Status) -> anyhow::Error {
        match (std::error::Error::source(status), status.code()) {
            (Some(_), _) | (None, Code::Unknown) => {
                let cause = anyhow!(status.clone()).root_cause().to_string();
                let hint = "Did the server stop, or is that not its gRPC address (--listen)?";
                anyhow!("the connection to {} failed: {cause}. {hint}", self.server)
            }
            (None, code) => anyhow!("{} ({code:?})", status.message()),
        }
    }
}
