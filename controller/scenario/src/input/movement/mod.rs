//! Movement files. The format is recognised from the content.

mod bonnmotion;
mod csv;
mod fcd;
mod file_nodes;
mod moves;
mod ns2;
mod samples;
#[cfg(test)]
mod tests;

use formicary_medium::{MAX_COORDINATE, Trace, Track};
use formicary_types::{Diagnostic, SimTime};

use super::findings::Findings;
use super::text::Text;
use super::{Reading, tcl, whole_id};

const FORMATS: &str = "give an ns-2, BonnMotion or SUMO FCD movement file, or a table headed \
                       `time_s,node,x,y`";

/// Reads an ns-2, BonnMotion, SUMO FCD or CSV file, which may be compressed with gzip.
pub fn read_movement(name: &str, bytes: &[u8]) -> Reading<Trace> {
    let file = Text::decode(name, bytes).map_err(|problem| vec![problem])?;
    let text = &file.content;
    let mut findings = Findings::new(name);
    let (mut tracks, is_table) = if text.trim_start().starts_with('<') {
        (fcd::read(text, &mut findings), false)
    } else if tcl::is_script(text) {
        (ns2::read(text, &mut findings), false)
    } else if bonnmotion::is_recognised(text) {
        (bonnmotion::read(text, &mut findings), false)
    } else {
        (csv::read(text, &mut findings), true)
    };
    // In a table `7.0` has the place of 7, whether or not it keeps its name.
    tracks.sort_by_cached_key(|Track { name, .. }| {
        (file_nodes::natural_order(if is_table { whole_id(name) } else { name }), name.clone())
    });
    file.check_code_page(tracks.iter().map(|track| &track.name), &mut findings);
    review(&tracks, &mut findings);
    findings.conclude(Trace { tracks })
}

fn review(tracks: &[Track], findings: &mut Findings) {
    if tracks.is_empty() {
        return findings.refuse_as_empty(Diagnostic::new("the file places no node", FORMATS));
    }
    if tracks.iter().all(|track| track.first_move().is_none()) {
        let help = "if they should, check the speeds: at speed 0 a node stands still, as in ns-2, \
                    and does not jump, as in CORE";
        findings.warn_of_file(Diagnostic::new("no node ever moves", help));
    }
    let origins = || tracks.iter().flat_map(|track| track.legs.iter().map(|leg| leg.origin));
    if let Some(first) = origins().next()
        && origins().all(|origin| origin.distance(first) < 1.0)
        && origins().any(|origin| origin != first)
    {
        let help = "give x and y in metres, not in degrees or as shares of the area";
        findings.warn_of_file(Diagnostic::new("all positions lie within a metre or so", help));
    }
    if tracks.iter().all(|track| track.switches.first() == Some(&(SimTime::ZERO, false))) {
        let help = "start the traffic once nodes have entered, or count time from the first entry";
        findings.warn_of_file(Diagnostic::new("every node is absent or off at time 0", help));
    }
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

/// Notices whether nodes differ in height, which runs ignore.
#[derive(Default)]
struct Heights {
    first: Option<f64>,
    differ_from_line: Option<usize>,
}

impl Heights {
    fn note(&mut self, line: usize, z: f64) {
        if *self.first.get_or_insert(z) != z {
            self.differ_from_line.get_or_insert(line);
        }
    }

    fn report(&self, findings: &mut Findings) {
        if let Some(line) = self.differ_from_line {
            let message = format!("heights differ (first on line {line}), and are ignored");
            findings
                .warn_of_file(Diagnostic::new(message, "mind that range is measured in x and y"));
        }
    }
}

/// Orders a node's switches, and keeps those that are the last of their instant and change it.
fn settle(mut switches: Vec<(SimTime, bool)>) -> Vec<(SimTime, bool)> {
    switches.sort_by_key(|&(at, _)| at);
    let mut on = true;
    let last_words = switches.chunk_by(|a, b| a.0 == b.0).filter_map(<[_]>::last);
    last_words.copied().filter(|&(_, next)| std::mem::replace(&mut on, next) != next).collect()
}
