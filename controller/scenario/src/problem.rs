//! A mistake, or a cause for doubt, in what a user gave us.

use std::fmt;

/// What is wrong, where, and how to mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// A file's name, or the flag that held the value.
    pub origin: Option<String>,
    /// Counted from 1.
    pub line: Option<usize>,
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    pub mend: String,
}

impl Problem {
    /// A problem with no place yet.
    pub fn new(message: impl Into<String>, mend: impl Into<String>) -> Self {
        Self { origin: None, line: None, message: message.into(), mend: mend.into() }
    }

    /// Places it in a whole file or a flag.
    pub fn within(self, origin: impl Into<String>) -> Self {
        Self { origin: Some(origin.into()), ..self }
    }

    /// Places it on a line of a file.
    pub fn at(self, origin: impl Into<String>, line: usize) -> Self {
        Self { line: Some(line), ..self.within(origin) }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.origin, self.line) {
            (Some(origin), Some(line)) => write!(f, "{origin}:{line}: ")?,
            (Some(origin), None) => write!(f, "{origin}: ")?,
            (None, _) => {}
        }
        write!(f, "{}\n  help: {}", self.message, self.mend)
    }
}
