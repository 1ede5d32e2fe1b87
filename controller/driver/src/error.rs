//! Why a command ends early, and the exit status that says so.

use std::fmt::Display;
use std::path::Path;

use formicary_types::Diagnostic;

/// The ways a command can fail.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The user's input is wrong, and nothing has run.
    #[error("{}", .0.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\nerror: "))]
    BadInput(Vec<Diagnostic>),
    /// Anything else went wrong.
    #[error("{0}")]
    Failed(String),
    /// The user pressed Ctrl-C, or the program was told to end.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// A failure that `cause` describes in full.
    pub fn failed(cause: impl Display) -> Self {
        Self::Failed(cause.to_string())
    }

    /// A failure to write `path`.
    pub fn writing(path: &Path, cause: impl Display) -> Self {
        Self::Failed(format!("cannot write {}: {cause}", path.display()))
    }

    /// The process's exit status.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::BadInput(_) => 2,
            Self::Failed(_) => 1,
            Self::Interrupted => 130,
        }
    }
}

impl From<Vec<Diagnostic>> for Error {
    fn from(problems: Vec<Diagnostic>) -> Self {
        Self::BadInput(problems)
    }
}

impl From<Diagnostic> for Error {
    fn from(problem: Diagnostic) -> Self {
        Self::BadInput(vec![problem])
    }
}
