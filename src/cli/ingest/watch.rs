//! `aloft ingest --watch`. It outlives its connection: a batch is kept until a server has acknowledged it.

use std::io;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status};

use super::{BATCHES_READ_AHEAD, Tally};
use crate::cli::client::{Client, ClientArgs};
use crate::cli::input::InputArgs;
use crate::cli::output::{StandingWarnings, warn};
use crate::server::grpc::proto;

const RECONNECT_PAUSE: Duration = Duration::from_secs(1);
const ENDED: &str = "the server ended the stream";

struct Sender {
    batches: mpsc::Receiver<proto::IngestRequest>,
    unacknowledged: Option<proto::IngestRequest>,
    has_connected: bool,
    /// What the user was last told, until a batch gets through.
    failure: Option<String>,
    warnings: StandingWarnings,
}

pub(super) fn run(input: &InputArgs, client: &ClientArgs) -> anyhow::Result<()> {
    let folders = input.watch()?;
    let (queue, batches) = mpsc::channel(BATCHES_READ_AHEAD);
    std::thread::spawn(move || {
        folders.follow(&mut |reports| Ok(queue.blocking_send(proto::IngestRequest::of(&reports))?))
    });

    let warnings = StandingWarnings::default();
    let mut sender = Sender { batches, unacknowledged: None, has_connected: false, failure: None, warnings };
    loop {
        let mut is_lasting = false;
        let outcome =
            client.run(async |client| sender.send(client).await.inspect_err(|error| is_lasting = lasts(error)));
        let Err(error) = outcome else { return Err(anyhow!("reading the input failed")) };
        // A server that was never reached is more likely misspelt than restarting.
        if is_lasting || !sender.has_connected {
            return Err(error);
        }
        let failure = format!("{error:#}");
        if sender.failure.as_ref() != Some(&failure) {
            warn([format!("{failure}; trying again")]);
        }
        sender.failure = Some(failure);
        std::thread::sleep(RECONNECT_PAUSE);
    }
}

/// Whether trying again would fail in the same way: the server refuses this client, or the output is closed.
fn lasts(error: &anyhow::Error) -> bool {
    let code = error.downcast_ref::<Status>().map(Status::code);
    matches!(code, Some(Code::Unauthenticated | Code::PermissionDenied | Code::InvalidArgument))
        || error.is::<io::Error>()
}

impl Sender {
    /// Uses one connection until it fails, or until the folders are no longer read.
    async fn send(&mut self, mut client: Client) -> anyhow::Result<()> {
        let (requests, queued) = mpsc::channel(1);
        let mut receipts = client.ingest(ReceiverStream::new(queued)).await?.into_inner();
        self.has_connected = true;
        loop {
            if self.unacknowledged.is_none() {
                self.unacknowledged = tokio::select! {
                    batch = self.batches.recv() => batch,
                    unasked = receipts.message() => {
                        unasked?;
                        bail!(ENDED);
                    }
                };
            }
            let Some(batch) = self.unacknowledged.clone() else { return Ok(()) };
            // If the stream has ended, its receipts say why.
            let _ = requests.send(batch).await;
            let receipt = receipts.message().await?.context(ENDED)?;
            (self.unacknowledged, self.failure) = (None, None);

            // A watch has no end at which to give its account.
            self.warnings.show(&receipt.warnings);
            let mut tally = Tally::default();
            tally.add(receipt);
            tally.print()?;
        }
    }
}
