//! Stores what the stream holds, in order, from where this node stopped.
//!
//! The node keeps its own place, so the brokers need no lasting state for it. After any doubt it asks again from
//! there, which is safe because the store drops what it already has.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, PullConsumer, pull};
use async_nats::jetstream::{Message, stream};
use futures_util::StreamExt;
use tokio::sync::oneshot::Sender;
use tokio::task::block_in_place;
use tokio::time::{Instant, timeout};

use super::wire::{self, MAX_MESSAGE_REPORTS, Unreadable};
use super::{BATCH_HEADER, Replica, Sent, lock};
use crate::engine::{Batch, Receipt};
use crate::server::App;
use crate::store::{Bookmark, MAX_COMMIT_OBSERVATIONS};
use crate::types::Timestamp;

const RETRY: Duration = Duration::from_millis(500);
const PULL_TIME: Duration = Duration::from_secs(1);
const PULL_MESSAGES: usize = 1_024;
const PULL_BYTES: usize = 16 << 20;
const BOOKMARK_INTERVAL: Duration = Duration::from_secs(5);

struct Follower<'a> {
    app: &'a App,
    replica: &'a Replica,
    place: Bookmark,
    saved: (u64, Instant),
}

pub(in crate::server) async fn follow(app: Arc<App>, replica: Arc<Replica>) -> anyhow::Result<()> {
    let place = app.engine.bookmark()?;
    let mut follower = Follower { app: &app, replica: &replica, saved: (place.sequence, Instant::now()), place };
    let forever = async {
        loop {
            let Err(error) = follower.follow().await;
            let failure = format!("{error:#}");
            if lock(&replica.failure).replace(failure.clone()).is_none_or(|earlier| earlier != failure) {
                tracing::warn!("the stream cannot be followed: {failure}; trying again, and forecasts go on");
            }
            tokio::time::sleep(RETRY).await;
        }
    };
    app.stopping.run_until_cancelled(forever).await;
    follower.save_place();
    Ok(())
}

impl Follower<'_> {
    async fn follow(&mut self) -> anyhow::Result<Infallible> {
        let (stream, consumer) = self.subscribe().await?;
        let mut delivered = 0;
        loop {
            let state = stream.get_info().await?.state;
            self.skip_what_is_gone(state.first_sequence);
            self.replica.last.store(state.last_sequence, Relaxed);
            self.advance(self.place.sequence);

            let (before, pull) = (delivered, consumer.batch().max_messages(PULL_MESSAGES).max_bytes(PULL_BYTES));
            let pulled = pull.expires(PULL_TIME).messages().await?;
            let mut groups = pulled.ready_chunks(PULL_MESSAGES);
            while let Some(group) = timeout(3 * PULL_TIME, groups.next()).await.context("the broker is silent")? {
                // A pull that has reached its size in bytes ends in an error too. Real ones show as gaps.
                self.store(group.into_iter().flatten(), &mut delivered)?;
            }
            ensure!(delivered > before || self.place.sequence >= state.last_sequence, "messages did not arrive");
            if lock(&self.replica.failure).take().is_some() {
                tracing::info!("the stream is followed again");
            }
        }
    }

    async fn subscribe(&mut self) -> anyhow::Result<(stream::Stream, PullConsumer)> {
        ensure!(self.replica.is_connected(), "no NATS server is reachable, or none accepts the credentials");
        let settings = &self.replica.settings;
        let config = stream::Config {
            name: settings.nats_stream.clone(),
            subjects: vec![settings.subject()],
            // It tells this stream from an earlier one of the same name, whose sequence numbers mean nothing here.
            description: Some(format!("aloft's observations since {}", Timestamp::now())),
            num_replicas: settings.replicas(),
            max_age: self.app.settings.store.retention.clamp(Duration::from_hours(1), Duration::from_hours(24 * 3_650)),
            ..Default::default()
        };
        let stream = self.replica.jetstream.get_or_create_stream(config).await?;
        let stream::Info { config, state, .. } = stream.cached_info();
        let identity = format!("{}: {}", config.name, config.description.as_deref().unwrap_or_default());
        if identity != self.place.stream || state.last_sequence < self.place.sequence {
            self.place = Bookmark { stream: identity, sequence: 0 };
        }
        tracing::debug!(sequence = self.place.sequence + 1, "following the stream");
        let consumer = stream.create_consumer(pull::Config {
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence: self.place.sequence + 1 },
            ack_policy: AckPolicy::None,
            inactive_threshold: Duration::from_secs(30),
            num_replicas: 1,
            memory_storage: true,
            ..Default::default()
        });
        let consumer = timeout(3 * PULL_TIME, consumer).await.context("no broker took on the consumer")??;
        Ok((stream, consumer))
    }

    fn skip_what_is_gone(&mut self, first_sequence: u64) {
        let gone = first_sequence.saturating_sub(self.place.sequence + 1);
        if gone > 0 && self.place.sequence > 0 {
            tracing::warn!("{gone} messages left the stream before this node had read them");
        }
        self.place.sequence += gone;
    }

    /// Commits messages together, as many at a time as the store takes.
    fn store(&mut self, messages: impl Iterator<Item = Message>, delivered: &mut u64) -> anyhow::Result<()> {
        let mut messages = messages.peekable();
        while messages.peek().is_some() {
            let (mut batches, mut replies, mut size, mut reached) = (Vec::new(), Vec::new(), 0, self.place.sequence);
            while let Some(message) = messages.next_if(|_| size + MAX_MESSAGE_REPORTS <= MAX_COMMIT_OBSERVATIONS) {
                let info = message.info().map_err(|error| anyhow!("{error}"))?;
                *delivered += 1;
                ensure!(info.consumer_sequence == *delivered, "a message was lost on its way here");
                reached = info.stream_sequence;
                let number = message.headers.as_ref().and_then(|all| all.get(BATCH_HEADER)?.as_str().parse().ok());
                let (batch, reply) = match number.and_then(|number| lock(&self.replica.sent).remove(&number)) {
                    Some(Sent { batch, reply }) => (batch, Some(reply)),
                    None => match wire::decode(&message.payload) {
                        Ok(batch) => (batch, None),
                        Err(Unreadable::Newer(version)) => {
                            self.commit(&batches, replies, reached - 1)?;
                            bail!("message {reached} has format {version}: upgrade aloft");
                        }
                        Err(Unreadable::Damaged) => {
                            tracing::error!("message {reached} of the stream is not aloft's, and is skipped");
                            continue;
                        }
                    },
                };
                size += batch.results.len();
                batches.push(batch);
                replies.push(reply);
            }
            self.commit(&batches, replies, reached)?;
        }
        Ok(())
    }

    fn commit(&mut self, batches: &[Batch], replies: Vec<Option<Sender<Receipt>>>, reached: u64) -> anyhow::Result<()> {
        let receipts =
            block_in_place(|| self.app.intake.commit(batches)).map_err(|error| anyhow!("{}", error.message()))?;
        for (reply, receipt) in replies.into_iter().zip(receipts) {
            reply.map(|reply| reply.send(receipt));
        }
        self.advance(reached);
        Ok(())
    }

    fn advance(&mut self, sequence: u64) {
        self.place.sequence = sequence;
        self.replica.applied.store(sequence, Relaxed);
        if self.replica.lag() == 0 && !self.replica.has_caught_up.swap(true, Relaxed) {
            tracing::info!(sequence, "caught up with the stream");
        }
        if self.saved.1.elapsed() >= BOOKMARK_INTERVAL {
            self.save_place();
        }
    }

    /// A failure only makes the next start read more of the stream.
    fn save_place(&mut self) {
        if self.saved.0 != self.place.sequence
            && let Err(error) = block_in_place(|| self.app.engine.save_bookmark(&self.place))
        {
            tracing::warn!(%error, "the place in the stream could not be saved");
        }
        self.saved = (self.place.sequence, Instant::now());
    }
}
