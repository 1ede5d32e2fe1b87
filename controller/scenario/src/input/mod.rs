//! The files that users bring from other tools: movement, flows, graphs and buildings.
//!
//! A reader takes a file's bytes and the name to use in errors. It gives what it read with any
//! warnings, or else the errors. A value that could mean two things is an error, never a guess.

use formicary_medium::MAX_COORDINATE;
use formicary_types::Diagnostic;

use crate::config::excerpt;

mod buildings;
mod date;
mod file_nodes;
mod findings;
mod flows;
#[cfg(test)]
mod fuzz;
mod geo;
mod graph;
mod json;
mod movement;
mod table;
mod tcl;
pub mod text;
mod xml;

pub use buildings::read_buildings;
pub use flows::{FlowRow, TcpRow, read_flows};
pub use graph::{Network, read_graph};
pub use movement::read_movement;

/// What a file holds and the warnings about it, or else its errors.
pub type Reading<T> = Result<(T, Vec<Diagnostic>), Vec<Diagnostic>>;

/// The most moves and positions that a file may hold. Each takes up to about 150 bytes.
pub(crate) const MAX_POSITIONS: usize = 20_000_000;
/// The latest time that a file may name, in seconds.
const MAX_SECONDS: f64 = 1e8;

/// `seconds`, if a run could reach it or come from it.
fn checked_time(seconds: f64) -> Result<f64, Diagnostic> {
    if seconds.abs() <= MAX_SECONDS {
        return Ok(seconds);
    }
    Err(Diagnostic::new(
        format!("the time {seconds:?} s is not within {MAX_SECONDS} s of the start"),
        "count seconds from the start of the run, not from a date",
    ))
}

/// `metres`, if a node may be there.
fn checked_coordinate(metres: f64) -> Result<f64, Diagnostic> {
    if metres.abs() <= MAX_COORDINATE {
        return Ok(metres);
    }
    Err(Diagnostic::new(
        format!("the coordinate {metres:?} m is not within {MAX_COORDINATE} m of the origin"),
        "give positions in metres, from an origin nearby",
    ))
}

/// Tools that hold ids as floating point write node 7 as `7.0`. This gives `7`, or else `id`.
pub(crate) fn whole_id(id: &str) -> &str {
    let is_whole = |&(whole, zeros): &(&str, &str)| {
        whole.parse::<u64>().is_ok() && matches!(zeros, "0" | "00")
    };
    id.split_once(['.', ',']).filter(is_whole).map_or(id, |(whole, _)| whole)
}

/// The number that a program wrote as `text`.
fn number(text: &str) -> Result<f64, Diagnostic> {
    text.trim().parse().ok().filter(|value: &f64| value.is_finite()).ok_or_else(|| {
        let message = format!("`{}` is not a finite number", excerpt(text));
        Diagnostic::new(message, "write it like 1234.5")
    })
}
