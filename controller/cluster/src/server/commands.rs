//! Commands on their way to the run in progress.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use formicary_proto::v1;
use formicary_scenario::ChangeKind;
use formicary_types::Span;
use tokio::sync::oneshot;
use tonic::Status;

use super::lock;

const CAPACITY: usize = 256;

pub enum RunCommand {
    Pause,
    Step(Span),
    Resume,
    Change { node: String, action: ChangeKind },
    Flow { source: String, destination: String },
    Speed(Option<f64>),
    Routes { node: String, destination: Option<String> },
}

/// The run as a command left it, and the routes that it asked for.
pub struct CommandReply {
    pub run: v1::Run,
    pub routes: Vec<v1::NamedRoute>,
}

pub type PendingCommand = (RunCommand, oneshot::Sender<Result<CommandReply, Status>>);

/// Commands on their way to a run.
#[derive(Default)]
pub struct CommandQueue {
    waiting: Mutex<QueuedCommands>,
    arrival: Condvar,
}

#[derive(Default)]
struct QueuedCommands {
    commands: VecDeque<PendingCommand>,
    is_closed: bool,
}

impl CommandQueue {
    /// Gives the place where the reply will come. It is abandoned if the run ends first.
    pub fn push(
        &self,
        command: RunCommand,
    ) -> Result<oneshot::Receiver<Result<CommandReply, Status>>, Status> {
        let (mut waiting, (sender, receiver)) = (lock(&self.waiting), oneshot::channel());
        if waiting.commands.len() >= CAPACITY {
            return Err(Status::resource_exhausted("too many commands are waiting for this run"));
        }
        if !waiting.is_closed {
            waiting.commands.push_back((command, sender));
            self.arrival.notify_one();
        }
        Ok(receiver)
    }

    pub fn close(&self) {
        *lock(&self.waiting) = QueuedCommands { commands: VecDeque::new(), is_closed: true };
    }

    pub fn take(&self, timeout: Duration) -> VecDeque<PendingCommand> {
        let is_empty = |waiting: &mut QueuedCommands| waiting.commands.is_empty();
        let waited = self.arrival.wait_timeout_while(lock(&self.waiting), timeout, is_empty);
        std::mem::take(&mut waited.unwrap_or_else(PoisonError::into_inner).0.commands)
    }
}
