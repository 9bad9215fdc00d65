//! Several nodes with one history. Every batch goes to a JetStream stream, and every node stores what the stream
//! holds, in the stream's order. So their stores and calibrations are the same.

mod follower;
mod settings;
mod wire;

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Client, HeaderMap, jetstream};
use foldhash::HashMap;
use tokio::sync::{Semaphore, oneshot};
use tokio::time::timeout;
use tonic::Status;

pub(super) use self::follower::follow;
pub(crate) use self::settings::ReplicaSettings;
use crate::engine::{Batch, Receipt};
use crate::store::Admission;

/// Names a batch, so that the node that sent it can give its client the real counts.
const BATCH_HEADER: &str = "Aloft-Batch";

const ACK_TIME: Duration = Duration::from_secs(5);
/// An acknowledgement waits this long for the batch to come back from the stream and be searchable here.
const ECHO_TIME: Duration = Duration::from_secs(5);
/// Senders wait while this many reports are on their way.
const MAX_REPORTS_UNDER_WAY: usize = 200_000;
/// What a message counts as, however few reports it holds.
const LEAST_WEIGHT: usize = 100;

const UNCOUNTED: &str = "the stream has the batch, but this node has yet to store it, so duplicates count as stored";

pub(super) struct Replica {
    settings: ReplicaSettings,
    client: Client,
    jetstream: jetstream::Context,
    room: Arc<Semaphore>,
    /// Our batches that have not come back yet.
    sent: Mutex<HashMap<u64, Sent>>,
    /// Starts at random, so that no two nodes use the same numbers.
    next_batch: AtomicU64,
    has_caught_up: AtomicBool,
    /// The sequence numbers of the stream's last message, and of the last one stored here.
    last: AtomicU64,
    applied: AtomicU64,
    /// Why the stream cannot be followed, if so.
    failure: Mutex<Option<String>>,
}

struct Sent {
    batch: Batch,
    reply: oneshot::Sender<Receipt>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn unavailable(cause: impl std::fmt::Display) -> Status {
    Status::unavailable(format!("NATS did not confirm the batch ({cause}): send it again"))
}

impl Replica {
    /// `None` with no NATS address.
    pub async fn connect(settings: &ReplicaSettings) -> anyhow::Result<Option<Arc<Self>>> {
        if settings.nats.is_empty() {
            return Ok(None);
        }
        let client = settings.connect().await?;
        let mut jetstream = jetstream::new(client.clone());
        jetstream.set_timeout(ACK_TIME);
        Ok(Some(Arc::new(Self {
            settings: settings.clone(),
            client,
            jetstream,
            room: Arc::new(Semaphore::new(MAX_REPORTS_UNDER_WAY)),
            sent: Mutex::default(),
            next_batch: RandomState::new().hash_one(std::process::id()).into(),
            has_caught_up: false.into(),
            last: 0.into(),
            applied: 0.into(),
            failure: Mutex::default(),
        })))
    }

    /// Publishes a batch, after all that were given before it. The future then waits for its receipt.
    pub async fn publish(self: &Arc<Self>, batch: Batch) -> impl Future<Output = Result<Receipt, Status>> + use<> {
        let mut parts = Vec::new();
        for part in batch.split(wire::MAX_MESSAGE_REPORTS) {
            parts.push(self.publish_message(part).await);
        }
        async move {
            let mut total = Receipt::default();
            for part in parts {
                total.append(part?.await.map_err(unavailable)??);
            }
            Ok(total)
        }
    }

    /// The task goes on whether or not anyone waits for it, so the room and the entry in `sent` are always given up.
    async fn publish_message(
        self: &Arc<Self>,
        batch: Batch,
    ) -> Result<tokio::task::JoinHandle<Result<Receipt, Status>>, Status> {
        let room = self.room.clone().acquire_many_owned(batch.results.len().max(LEAST_WEIGHT) as u32).await;
        if !self.is_connected() {
            return Err(unavailable("no server is reachable"));
        }
        let (number, payload, (reply, mut receipt)) =
            (self.next_batch.fetch_add(1, Relaxed), wire::encode(&batch), oneshot::channel());
        let mut headers = HeaderMap::new();
        headers.insert(BATCH_HEADER, number.to_string());
        let (replica, (is_sent, sent)) = (self.clone(), oneshot::channel());
        let task = tokio::spawn(async move {
            let _room = room;
            lock(&replica.sent).insert(number, Sent { batch, reply });
            let confirmed = timeout(ACK_TIME, async {
                let ack =
                    replica.jetstream.publish_with_headers(replica.settings.subject(), headers, payload.into()).await?;
                let _ = is_sent.send(());
                ack.await
            });
            let confirmed = confirmed.await.map_err(unavailable).and_then(|ack| ack.map_err(unavailable));
            if confirmed.is_ok()
                && let Ok(Ok(receipt)) = timeout(ECHO_TIME, &mut receipt).await
            {
                return Ok(receipt);
            }
            let unechoed = lock(&replica.sent).remove(&number);
            confirmed?;
            let Some(Sent { batch, .. }) = unechoed else { return receipt.await.map_err(unavailable) };
            let mut receipt = batch.receipt(&mut std::iter::repeat(Admission::Stored));
            receipt.warnings.push(UNCOUNTED.to_owned());
            Ok(receipt)
        });
        let _ = sent.await;
        Ok(task)
    }

    pub fn is_connected(&self) -> bool {
        self.client.connection_state() == State::Connected
    }

    /// How many of the stream's messages are not stored here yet, as far as is known.
    pub fn lag(&self) -> u64 {
        self.last.load(Relaxed).saturating_sub(self.applied.load(Relaxed))
    }

    /// Once it has caught up a node stays ready, or losing the brokers would take every node out of service.
    pub fn unready(&self) -> Option<String> {
        (!self.has_caught_up.load(Relaxed)).then(|| "the node has not caught up with the stream".to_owned())
    }

    pub fn problem(&self) -> Option<String> {
        lock(&self.failure).as_ref().map(|failure| format!("the stream cannot be followed: {failure}"))
    }
}
