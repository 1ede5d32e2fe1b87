//! A socket that lets in the agents of its owner, if they have the token.

use std::convert::Infallible;
use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::Path;
use std::time::Duration;

use tokio::net::UnixListener;
use tokio::task::JoinSet;

use super::peer::Peer;
use crate::token::{self, Token};

const HELLO_TIMEOUT: Duration = Duration::from_secs(10);
/// How long to stop accepting after a failure, such as having no file descriptor left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// A listening socket.
pub struct Listener {
    socket: UnixListener,
    owner: u32,
}

impl Listener {
    /// Listens at `path`, in place of a socket that nothing listens on.
    pub async fn bind(path: &Path) -> io::Result<Self> {
        if let Ok(found) = fs::symlink_metadata(path) {
            if !found.file_type().is_socket() {
                return Err(io::Error::other("something that is not a socket has that name"));
            }
            match tokio::net::UnixStream::connect(path).await {
                Err(error) if error.kind() == ErrorKind::ConnectionRefused => {
                    fs::remove_file(path)?
                }
                Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
                _ => return Err(io::Error::other("another program listens there")),
            }
        }
        let socket = UnixListener::bind(path)?;
        fs::set_permissions(path, Permissions::from_mode(0o600))?;
        Ok(Self { socket, owner: fs::metadata(path)?.uid() })
    }

    /// Runs `handle` for each agent that is let in, with a number of its own and its encoded
    /// `Hello`. Dropping this future disconnects them all.
    pub async fn serve<F: Future<Output = ()> + Send>(
        &self,
        token: Option<Token>,
        handle: impl FnOnce(u64, Vec<u8>, Peer) -> F + Clone + Send + 'static,
    ) -> Infallible {
        let (mut agents, mut number) = (JoinSet::new(), 0);
        loop {
            let (peer, is_owner) = match self.accept().await {
                Ok(accepted) => accepted,
                Err(cause) => {
                    tracing::warn!(%cause, "cannot accept a connection");
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                    continue;
                }
            };
            while agents.try_join_next().is_some() {}
            number += 1;
            let (token, handle) = (token.clone(), handle.clone());
            agents.spawn(async move {
                let greeting = tokio::time::timeout(HELLO_TIMEOUT, greet(peer, is_owner, token));
                if let Ok(Some((hello, peer))) = greeting.await {
                    handle(number, hello, peer).await;
                }
            });
        }
    }

    /// The file's mode is set only after it appears, so the user is checked as well.
    async fn accept(&self) -> io::Result<(Peer, bool)> {
        let (socket, _) = self.socket.accept().await?;
        let is_owner = socket.peer_cred()?.uid() == self.owner;
        Ok((Peer::new(socket)?, is_owner))
    }
}

async fn greet(mut peer: Peer, is_owner: bool, token: Option<Token>) -> Option<(Vec<u8>, Peer)> {
    let (given, hello) = (peer.receive().await.ok()?, peer.receive().await.ok()?);
    let verdict = match is_owner {
        true => token::check(token.as_ref(), Some(&given[..]).filter(|given| !given.is_empty())),
        false => Err("the socket is another user's; run the agent as that user".to_owned()),
    };
    let Err(cause) = verdict else { return Some((hello, peer)) };
    tracing::warn!(%cause, "rejected an agent");
    peer.refuse(&cause);
    None
}
