//! Accepts connections for either protocol: so many at most, with TLS if it is set, and none silent for long.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use metrics::counter;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::{Instant, Sleep};
use tokio_rustls::server::TlsStream;
use tokio_util::either::Either;

use super::App;
use super::access::Protocol;

const HANDSHAKE_TIME: Duration = Duration::from_secs(10);

/// gRPC clients are pinged several times within this, so only one that is gone or never began stays silent.
const LONGEST_SILENCE: Duration = Duration::from_secs(120);

pub(super) struct Connection {
    stream: Either<TcpStream, Box<TlsStream<TcpStream>>>,
    silence: Pin<Box<Sleep>>,
    _place: OwnedSemaphorePermit,
}

/// Ends when the server begins to stop.
pub(super) fn accept(app: &Arc<App>, listener: TcpListener, protocol: Protocol) -> mpsc::Receiver<Connection> {
    let (ready, connections) = mpsc::channel(16);
    let (access, places) = (app.access.clone(), Arc::new(Semaphore::new(app.settings.service.max_connections)));
    tokio::spawn(app.stopping.clone().run_until_cancelled_owned(async move {
        loop {
            let Ok((stream, peer)) = listener.accept().await else {
                // Mostly for want of file descriptors, which trying at once would not bring back.
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
            let Ok(place) = places.clone().try_acquire_owned() else {
                counter!("aloft_connections_refused_total", "reason" => "limit").increment(1);
                continue;
            };
            let _ = stream.set_nodelay(true);
            let (acceptor, ready) = (access.acceptor(protocol), ready.clone());
            tokio::spawn(async move {
                let stream = match acceptor {
                    None => Either::Left(stream),
                    Some(tls) => match tokio::time::timeout(HANDSHAKE_TIME, tls.accept(stream)).await {
                        Ok(Ok(stream)) => Either::Right(Box::new(stream)),
                        failed => {
                            tracing::debug!(%peer, error = ?failed.map(Result::err), "a TLS handshake failed");
                            return counter!("aloft_connections_refused_total", "reason" => "tls").increment(1);
                        }
                    },
                };
                let silence = Box::pin(tokio::time::sleep(LONGEST_SILENCE));
                let _ = ready.send(Connection { stream, silence, _place: place }).await;
            });
        }
    }));
    connections
}

impl Connection {
    /// The handshake has verified any that was shown.
    pub fn has_certificate(&self) -> bool {
        matches!(&self.stream, Either::Right(tls) if tls.get_ref().1.peer_certificates().is_some())
    }
}

impl tonic::transport::server::Connected for Connection {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Connection {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let read = Pin::new(&mut self.stream).poll_read(cx, buffer);
        if read.is_pending() {
            return self.silence.as_mut().poll(cx).map(|()| Err(io::ErrorKind::TimedOut.into()));
        }
        self.silence.as_mut().reset(Instant::now() + LONGEST_SILENCE);
        read
    }
}

impl AsyncWrite for Connection {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(cx, bytes);
        if written.is_pending() {
            return self.silence.as_mut().poll(cx).map(|()| Err(io::ErrorKind::TimedOut.into()));
        }
        written
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
