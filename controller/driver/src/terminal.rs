//! Writing for people and pipes: results go to stdout, and everything else to stderr.

use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};

use crate::error::Error;

/// Writes a command's result. A reader that has seen enough, such as `head`, is no failure.
pub fn print(bytes: impl AsRef<[u8]>) -> Result<(), Error> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::caused_by("cannot write to standard output", error))
        }
        _ => Ok(()),
    }
}

/// An indented line for each name, with what is said of them aligned.
pub fn two_columns<'a>(rows: impl Iterator<Item = (&'a str, &'a str)> + Clone) -> String {
    let width = rows.clone().map(|(name, _)| name.len()).max().unwrap_or(0);
    rows.map(|(name, about)| format!("  {name:width$}  {about}\n")).collect()
}

/// Tells the user something that is not a result.
pub fn note(message: impl Display) {
    // There is nowhere left to report a failure to write to stderr.
    let _ = writeln!(io::stderr(), "{message}");
}

/// Tells the user that a result may not be what they think.
pub fn warn(message: impl Display) {
    labelled("warning", YELLOW, message);
}

/// Tells the user why the command failed.
pub fn report(error: &Error) {
    match error {
        Error::BadInput(problems) => problems.iter().for_each(|p| labelled("error", RED, p)),
        Error::Failed(_) => labelled("error", RED, error),
        Error::Interrupted => note(error),
    }
}

const RED: u8 = 31;
const YELLOW: u8 = 33;

fn labelled(label: &str, color: u8, message: impl Display) {
    if io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none() {
        note(format_args!("\x1b[1;{color}m{label}:\x1b[0m {message}"));
    } else {
        note(format_args!("{label}: {message}"));
    }
}
