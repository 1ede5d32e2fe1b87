//! The socket of one agent, as a relay or a controller holds it. It never blocks.

use std::future::poll_fn;
use std::io::{self, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::task::{Context, Poll, ready};

use formicary_proto::v1;
use formicary_proto::v1::controller_message::Message as Question;
use prost::Message;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::sync::mpsc::UnboundedReceiver;

use super::framing::{ReadBuffer, append_bytes};

/// The encoded message that tells an agent why it is disconnected.
pub fn disconnect_message(reason: &str, refused: bool) -> Vec<u8> {
    let disconnect = v1::Disconnect { reason: reason.to_owned(), refused };
    v1::ControllerMessage { message: Some(Question::Disconnect(disconnect)) }.encode_to_vec()
}

/// Has the runtime watch `socket` for one kind of readiness, which tokio's own sockets cannot.
#[allow(unsafe_code)]
fn watch(socket: UnixStream, interest: Interest) -> io::Result<AsyncFd<UnixStream>> {
    // SAFETY: the stream owns its descriptor, and is never replaced within the `AsyncFd`.
    Ok(unsafe { AsyncFd::register_with_interest(socket, interest) }?)
}

/// A connected agent.
pub struct Peer {
    /// Watched for reading alone. A socket becomes writable whenever its agent reads, which would
    /// wake this process a second time in every step.
    socket: AsyncFd<UnixStream>,
    /// A second handle, watched for writing, for as long as the socket is full.
    full: Option<AsyncFd<UnixStream>>,
    received: ReadBuffer,
    unsent: Vec<u8>,
    written: usize,
}

impl Peer {
    pub(super) fn new(socket: tokio::net::UnixStream) -> io::Result<Self> {
        let socket = watch(socket.into_std()?, Interest::READABLE)?;
        Ok(Self {
            socket,
            full: None,
            received: ReadBuffer::default(),
            unsent: Vec::new(),
            written: 0,
        })
    }

    /// Disconnects the agent, and tells it not to come back.
    pub fn refuse(mut self, reason: &str) {
        append_bytes(&disconnect_message(reason, true), &mut self.unsent);
        // An agent that has left needs no reason.
        let _ = self.socket.get_ref().write(&self.unsent);
    }

    /// Sends the agent all that comes from `outgoing`, and gives its messages to `deliver`, until
    /// it leaves or `outgoing` ends.
    pub async fn forward(
        mut self,
        mut outgoing: UnboundedReceiver<Vec<u8>>,
        mut deliver: impl FnMut(Vec<u8>),
    ) {
        let forwarding = poll_fn(|context| -> Poll<io::Result<()>> {
            let has_ended = loop {
                match outgoing.poll_recv(context) {
                    Poll::Ready(Some(message)) => append_bytes(&message, &mut self.unsent),
                    next => break next.is_ready(),
                }
            };
            // A frozen agent must not keep its socket open, so the end does not wait for room.
            let _ = self.poll_flush(context)?;
            if has_ended {
                return Poll::Ready(Ok(()));
            }
            loop {
                deliver(ready!(self.poll_receive(context))?);
            }
        });
        if let Err(cause) = forwarding.await {
            tracing::debug!(%cause, "an agent left its socket");
        }
    }

    pub(super) async fn receive(&mut self) -> io::Result<Vec<u8>> {
        poll_fn(|context| self.poll_receive(context)).await
    }

    fn poll_receive(&mut self, context: &mut Context<'_>) -> Poll<io::Result<Vec<u8>>> {
        loop {
            if let Some(message) = self.received.take()? {
                return Poll::Ready(Ok(message.to_vec()));
            }
            let mut readable = ready!(self.socket.poll_read_ready(context))?;
            if self.received.fill(self.socket.get_ref())? {
                readable.clear_ready();
            }
        }
    }

    fn poll_flush(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        while self.written < self.unsent.len() {
            match self.socket.get_ref().write(&self.unsent[self.written..]) {
                Ok(count) => self.written += count,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    let full = match self.full.take() {
                        Some(full) => full,
                        None => watch(self.socket.get_ref().try_clone()?, Interest::WRITABLE)?,
                    };
                    ready!(self.full.insert(full).poll_write_ready(context))?.clear_ready();
                }
                Err(error) => return Poll::Ready(Err(error)),
            }
        }
        self.unsent.clear();
        (self.written, self.full) = (0, None);
        Poll::Ready(Ok(()))
    }
}
