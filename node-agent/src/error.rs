//! Why an agent or a relay gives up.

use std::io;
use std::path::PathBuf;

use formicary_transport::dial::{DialError, root_cause};
use formicary_transport::token::TokenError;
use tonic::{Code, Status};

/// Why an agent or a relay gives up.
#[derive(Debug, thiserror::Error)]
pub enum AgentError {
    /// The controller was not reached.
    #[error(transparent)]
    Dial(#[from] DialError),
    /// The relay was not reached.
    #[error("cannot reach a relay at {}: {cause}", path.display())]
    NoRelay {
        /// Where its socket was sought.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A relay's socket could not be made.
    #[error("cannot listen: {0}")]
    CannotListen(io::Error),
    /// The controller was reached, and rejected the agent.
    #[error("the controller rejected this agent: {0}")]
    Refused(String),
    /// The system denied the agent what it needs to start.
    #[error("cannot start: {0}")]
    Start(#[from] io::Error),
}

impl AgentError {
    /// Why the controller at `url` did not take a call.
    pub(crate) fn of_call(url: &str, status: &Status) -> Self {
        match status.code() {
            Code::Unauthenticated | Code::FailedPrecondition | Code::Unimplemented => {
                Self::Refused(status.message().to_owned())
            }
            _ => DialError::Unreachable { url: url.to_owned(), cause: root_cause(status) }.into(),
        }
    }

    pub(crate) fn may_pass(&self) -> bool {
        match self {
            Self::Dial(DialError::Unreachable { .. }) => true,
            Self::Dial(DialError::Token(error)) => matches!(error, TokenError::Unreadable { .. }),
            Self::NoRelay { cause, .. } => cause.kind() != io::ErrorKind::InvalidInput,
            _ => false,
        }
    }

    pub(crate) fn exit_status(&self) -> u8 {
        match self {
            Self::Dial(DialError::Settings(_) | DialError::Token(_)) => 2,
            _ => 1,
        }
    }
}
