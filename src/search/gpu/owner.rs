//! The one thread that owns the device: it uploads on a timer, runs what is queued, and reopens a device that fails.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::device::{Device, DeviceOptions};
use super::{Job, MAX_BATCH, Shared};
use crate::store::Snapshot;

const UPLOAD_INTERVAL: Duration = Duration::from_millis(500);
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(300);

/// Closing a hung device may never return, so it gets a thread. With this many stuck, the CPU takes over for good.
const MAX_CLOSING: usize = 4;

pub(super) struct Owner {
    pub options: DeviceOptions,
    pub jobs: Receiver<Job>,
    pub shared: Arc<Shared>,
}

/// wgpu and its drivers panic on some failures of a device.
pub(super) fn guarded<T>(work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err("the graphics driver failed".into()))
}

impl Owner {
    /// Returns when the last sender of jobs is gone.
    pub fn run(self, mut device: Device) {
        let (mut retry, mut closing) = (FIRST_RETRY, Vec::<JoinHandle<()>>::new());
        loop {
            let opened = Instant::now();
            #[cfg(test)]
            self.shared.handle.store(Some(Arc::new(device.handle())));
            let Err(error) = guarded(|| self.serve(&mut device)) else { return };
            self.shared.available.store(false, Relaxed);
            self.shared.failures.fetch_add(1, Relaxed);
            self.record_usage((0, 0));
            tracing::error!(error, "the GPU has failed; the CPU answers until it can be reopened");
            closing.retain(|thread| !thread.is_finished());
            closing.extend(std::thread::Builder::new().spawn(move || drop(device)));
            if opened.elapsed() > LONGEST_RETRY {
                retry = FIRST_RETRY;
            }
            device = loop {
                if !self.decline_jobs_for(retry) {
                    return;
                }
                retry = (2 * retry).min(LONGEST_RETRY);
                if closing.iter().filter(|thread| !thread.is_finished()).count() < MAX_CLOSING {
                    match guarded(|| Device::open(self.options)) {
                        Ok(device) => break device,
                        Err(error) => tracing::warn!(error, "the GPU cannot be reopened yet"),
                    }
                }
            };
            tracing::info!(adapter = device.adapter.name, "the GPU is open again");
        }
    }

    fn serve(&self, device: &mut Device) -> Result<(), String> {
        let (mut next_upload, mut held_over) = (Instant::now(), None);
        loop {
            if Instant::now() >= next_upload {
                self.upload(device, &self.shared.published.load())?;
                self.shared.available.store(true, Relaxed);
                next_upload = Instant::now() + UPLOAD_INTERVAL;
            }
            let wait = next_upload.saturating_duration_since(Instant::now());
            let first = match held_over.take().map_or_else(|| self.jobs.recv_timeout(wait), Ok) {
                Ok(job) => job,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            };
            // Requests that have come meanwhile share the dispatch.
            let (snapshot, mut size) = (first.snapshot.clone(), first.queries.len());
            let mut jobs = vec![first];
            for job in self.jobs.try_iter() {
                size += job.queries.len();
                if size > MAX_BATCH || !job.snapshot.is_same(&snapshot) {
                    held_over = Some(job);
                    break;
                }
                jobs.push(job);
            }
            // What was acknowledged since the last tick has to be found too.
            self.upload(device, &snapshot)?;
            let answers = Arc::new(device.search(&snapshot, jobs.iter().flat_map(|job| &job.queries))?);
            let mut first = 0;
            for job in jobs {
                let _ = job.reply.try_send((answers.clone(), first));
                first += job.queries.len();
            }
        }
    }

    fn upload(&self, device: &mut Device, snapshot: &Snapshot) -> Result<(), String> {
        self.shared.uploaded_bytes.fetch_add(device.upload(snapshot)?, Relaxed);
        self.record_usage(device.usage());
        Ok(())
    }

    fn record_usage(&self, (buffers, bytes): (u64, u64)) {
        self.shared.buffers.store(buffers, Relaxed);
        self.shared.memory_bytes.store(bytes, Relaxed);
    }

    /// A dropped job sends its caller to the CPU. False when the last sender is gone.
    fn decline_jobs_for(&self, duration: Duration) -> bool {
        let end = Instant::now() + duration;
        loop {
            if let Err(error) = self.jobs.recv_timeout(end.saturating_duration_since(Instant::now())) {
                return error == RecvTimeoutError::Timeout;
            }
        }
    }
}
