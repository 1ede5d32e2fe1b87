//! Why a command ends early, and the exit status that says so.

use std::path::Path;

use formicary_types::{BoxError, Diagnostic};

/// The ways a command can fail.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The user's input is wrong, and nothing has run.
    #[error("{}", .0.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\nerror: "))]
    BadInput(Vec<Diagnostic>),
    /// Anything else went wrong.
    #[error(transparent)]
    Failed(Box<Diagnostic>),
    /// The user pressed Ctrl-C, or the program was told to end.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// A failure that `error` describes in full: a text, a diagnostic, or an error to keep.
    pub fn failed(error: impl Into<BoxError>) -> Self {
        Self::Failed(Box::new(Diagnostic::from_error(error)))
    }

    /// A failure, and what to do about it.
    pub fn failed_with_help(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self::failed(Diagnostic::new(message, help))
    }

    /// A failure that keeps `cause` as its source.
    pub fn caused_by(message: impl Into<String>, cause: impl Into<BoxError>) -> Self {
        Self::failed(Diagnostic::plain(message).caused_by(cause))
    }

    /// A failure to write `path`.
    pub fn writing(path: &Path, cause: impl Into<BoxError>) -> Self {
        Self::caused_by(format!("cannot write {}", path.display()), cause)
    }

    /// All that it has to say, as data.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        match self {
            Self::BadInput(diagnostics) => diagnostics,
            Self::Failed(diagnostic) => std::slice::from_ref(diagnostic),
            Self::Interrupted => &[],
        }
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
