//! The cheap path between processes of one machine: messages over a Unix socket.
//!
//! A message is its length, as four little-endian bytes, and then its bytes. An agent first sends
//! the value of the `authorization` header, which is empty without a token. From then on both
//! sides send what they would send in `AgentService.Attach`, and `Disconnect` stands for a status.

mod framing;
mod listener;
mod peer;
#[cfg(test)]
mod tests;

pub use framing::{ReadBuffer, append_bytes, append_message};
pub use listener::Listener;
pub use peer::{Peer, disconnect_message};

/// The environment variable that tells an agent of a socket.
pub const SOCKET_VARIABLE: &str = "FORMICARY_SOCKET";
