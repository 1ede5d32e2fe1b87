//! The Unix socket through which the agents of `--agents N` attach, if they know how.

use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use formicary_transport::socket::{Listener, Peer};
use formicary_transport::token::Token;
use tempfile::TempDir;
use tokio::sync::mpsc::unbounded_channel;

use super::channel::Outbox;
use super::pool::Pool;

/// A socket in a private folder, which is removed when this is dropped.
pub struct LocalSocket {
    pub path: PathBuf,
    _folder: TempDir,
}

impl LocalSocket {
    /// Lets agents into `pool` for as long as the runtime lasts.
    pub async fn open(pool: Pool, token: Option<Token>) -> io::Result<Self> {
        let private = Permissions::from_mode(0o700);
        let folder =
            tempfile::Builder::new().prefix("formicary-").permissions(private).tempdir()?;
        let path = folder.path().join("agents");
        let listener = Listener::bind(&path).await?;
        let attach = move |number, hello: Vec<u8>, peer: Peer| async move {
            let ((outbox, outgoing), (inbox, messages)) =
                (unbounded_channel(), unbounded_channel());
            pool.admit_encoded(
                &hello,
                format!("socket#{number}"),
                Outbox::Socket(outbox),
                messages,
            );
            peer.forward(outgoing, |message| _ = inbox.send(message)).await;
        };
        tokio::spawn(async move { listener.serve(token, attach).await });
        Ok(Self { path, _folder: folder })
    }
}
