//! Bounds the memory that messages take on their way in and out, over all connections together.

use std::sync::Arc;

use bytes::Bytes;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Status;

const BUDGET_BYTES: usize = 128 << 20;

/// Smaller messages go uncounted, so that a flood of large ones does not shut them out.
const FREE_BYTES: usize = 4 << 10;

#[derive(Clone)]
pub(super) struct Budget(Arc<Semaphore>);

/// Gives its bytes back when dropped.
pub(super) struct Reservation {
    _permit: Option<OwnedSemaphorePermit>,
}

impl Default for Budget {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(BUDGET_BYTES)))
    }
}

impl Budget {
    pub fn reserve(&self, bytes: usize) -> Result<Reservation, Status> {
        let permit =
            (bytes > FREE_BYTES).then(|| self.0.clone().try_acquire_many_owned(bytes.min(BUDGET_BYTES) as u32));
        let full = |_| Status::resource_exhausted("the server's buffers for messages are full: try again shortly");
        Ok(Reservation { _permit: permit.transpose().map_err(full)? })
    }

    /// The same bytes, counted until they have been sent.
    pub fn charge(&self, bytes: Bytes) -> Result<Bytes, Status> {
        struct Charged {
            bytes: Bytes,
            _reservation: Reservation,
        }
        impl AsRef<[u8]> for Charged {
            fn as_ref(&self) -> &[u8] {
                &self.bytes
            }
        }
        Ok(Bytes::from_owner(Charged { _reservation: self.reserve(bytes.len())?, bytes }))
    }
}
