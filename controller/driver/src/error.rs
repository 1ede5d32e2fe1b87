//! Why a command ends early, and the exit status that says so.

use std::fmt::Display;
use std::path::Path;

use formicary_scenario::problem::Problem;

/// The ways a command can fail.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The user's input is wrong, and nothing has run.
    #[error("{}", .0.iter().map(Problem::to_string).collect::<Vec<_>>().join("\nerror: "))]
    BadInput(Vec<Problem>),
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

impl From<Vec<Problem>> for Error {
    fn from(problems: Vec<Problem>) -> Self {
        Self::BadInput(problems)
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::BadInput(vec![problem])
    }
}
