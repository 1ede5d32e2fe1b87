//! Serving a relay, or a controller on this machine, over a Unix socket.
//!
//! The loop blocks and has no runtime, as a wake then costs three system calls and little else.

use std::convert::Infallible;
use std::io::{self, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::thread;

use formicary_proto::v1;
use formicary_proto::v1::agent_message::Message as Answer;
use formicary_proto::v1::controller_message::Message as Question;
use formicary_routing::Registry;
use formicary_transport::dial::DialError;
use formicary_transport::socket::{ReadBuffer, append_bytes, append_message};
use formicary_transport::token::Token;
use prost::Message;

use crate::error::AgentError;
use crate::retry::Retry;
use crate::shards::{Shards, hello};

/// An agent that is ready to connect.
pub struct SocketAgent<'a> {
    /// The socket.
    pub path: &'a Path,
    /// Where the token is, if not in the environment.
    pub token_file: Option<&'a Path>,
    /// What it calls itself.
    pub name: &'a str,
    /// The protocols that it can host.
    pub registry: &'a Registry,
}

impl SocketAgent<'_> {
    /// Connects again whenever the socket closes, until this agent is refused.
    pub fn serve_forever(&self) -> Result<Infallible, AgentError> {
        let mut retry = Retry::new(self.name);
        loop {
            thread::sleep(retry.after(self.attach_once())?);
        }
    }

    /// Attaches once, and says why the attachment ended.
    pub fn attach_once(&self) -> Result<String, AgentError> {
        let token = Token::find(self.token_file).map_err(DialError::from)?;
        let absent = |cause| AgentError::NoRelay { path: self.path.to_owned(), cause };
        let socket = UnixStream::connect(self.path).map_err(absent)?;
        tracing::info!(socket = %self.path.display(), agent = %self.name, "connected");
        match self.answer(&socket, token.as_ref()) {
            Ok(v1::Disconnect { reason, refused: true }) => Err(AgentError::Refused(reason)),
            Ok(v1::Disconnect { reason, .. }) => Ok(reason),
            Err(cause) => Ok(cause.to_string()),
        }
    }

    fn answer(&self, mut socket: &UnixStream, token: Option<&Token>) -> io::Result<v1::Disconnect> {
        let (mut received, mut unsent) = (ReadBuffer::default(), Vec::new());
        let wrap = |answer| v1::AgentMessage { message: Some(answer) };
        append_bytes(token.map_or(&[], |token| token.header().as_bytes()), &mut unsent);
        append_message(&wrap(Answer::Hello(hello(self.name, self.registry))), &mut unsent);
        let mut shards = Shards::new(self.registry);
        loop {
            socket.write_all(&unsent)?;
            unsent.clear();
            let Some(bytes) = received.take()? else {
                await_input(socket);
                received.fill(socket)?;
                continue;
            };
            match v1::ControllerMessage::decode(bytes)?.message {
                Some(Question::Disconnect(disconnect)) => return Ok(disconnect),
                Some(question) => {
                    shards.handle(question, |answer| append_message(&wrap(answer), &mut unsent));
                }
                None => {}
            }
        }
    }
}

/// Linux also wakes a process that sleeps in `read` when its peer takes what it wrote, which
/// doubles the context switches of a step. One that sleeps in `poll` is woken only for input.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn await_input(socket: &UnixStream) {
    use std::os::fd::AsRawFd;

    let mut watched = libc::pollfd { fd: socket.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    // SAFETY: the pointer is to one `pollfd`, which outlives the call. If the call fails, the
    // read that follows does the waiting.
    unsafe { libc::poll(&raw mut watched, 1, -1) };
}

#[cfg(not(target_os = "linux"))]
fn await_input(_: &UnixStream) {}
