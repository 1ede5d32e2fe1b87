//! Movement files. The format is recognised from the content.

mod bonnmotion;
mod csv;
mod fcd;
mod gpx;
mod moves;
mod ns2;
mod ns3;
mod one;
mod samples;
#[cfg(test)]
mod tests;

use formicary_medium::{Trace, TraceOptions, Track};
use formicary_types::{Diagnostic, Leg, SimTime, Span};

use super::findings::Findings;
use super::text::Text;
use super::{Reading, checked_coordinate, file_nodes, tcl, whole_id, xml};
use crate::config::fold;

const FORMATS: &str = "give an ns-2, ns-3, BonnMotion, ONE, SUMO FCD or GPX file, or a table \
                       headed `time_s,node,x,y`; `mobility.columns` names a table's columns";

/// Reads a movement file of any format, which may be compressed with gzip.
pub fn read_movement(name: &str, bytes: &[u8], options: &TraceOptions) -> Reading<Trace> {
    let file = Text::decode(name, bytes).map_err(|problem| vec![problem])?;
    let mut findings = Findings::new(name);
    let (Trace { mut tracks, origin }, is_table) = read_text(&file.content, options, &mut findings);
    if let Some(offset) = options.time_offset {
        tracks.iter_mut().for_each(|track| skip_start(track, offset));
    }
    // In a table `7.0` has the place of 7, whether or not it keeps its name.
    tracks.sort_by_cached_key(|Track { name, .. }| {
        (file_nodes::natural_order(if is_table { whole_id(name) } else { name }), name.clone())
    });
    file.check_code_page(tracks.iter().map(|track| &track.name), &mut findings);
    review(&tracks, is_table, &mut findings);
    if options.origin.is_some() && origin.is_none() {
        let message = "`origin` has no effect, since the file is in metres";
        findings.warn_of_file(Diagnostic::new(message, "remove it"));
    }
    findings.conclude(Trace { tracks, origin })
}

/// The trace, and whether it came from a table.
fn read_text(text: &str, options: &TraceOptions, findings: &mut Findings) -> (Trace, bool) {
    let headings = options.columns.as_deref();
    let waypoint: Vec<String> = headings.into_iter().flatten().map(|name| fold(name)).collect();
    let (first, waypoint) = (text.trim_start().chars().next(), waypoint.join(" "));
    let sampled = match waypoint.replace("time", "t").as_str() {
        "t x y" => bonnmotion::read(text, Some(3), findings),
        "t x y z" => bonnmotion::read(text, Some(4), findings),
        _ if headings.is_some() => {
            return (csv::read(text, headings, findings).into_trace(options, findings), true);
        }
        _ if is_graph(text) => {
            let help = "give it as `links.file`, and leave `[mobility]` out";
            findings.refuse_file(Diagnostic::new("it looks like a graph, not like movement", help));
            return (Trace::default(), false);
        }
        _ if first == Some('<') && xml::root(text).as_deref() == Some("gpx") => {
            gpx::read(text, findings)
        }
        _ if first == Some('<') => fcd::read(text, findings),
        _ if tcl::is_script(text) => {
            if options.presence.is_some() {
                let message = "`presence` has no effect on an ns-2 file";
                findings.warn_of_file(Diagnostic::new(message, "remove it"));
            }
            return (Trace { tracks: ns2::read(text, findings), origin: None }, false);
        }
        _ if ns3::is_recognised(text) => ns3::read(text, findings),
        _ if one::is_recognised(text) => one::read(text, findings),
        _ if bonnmotion::is_recognised(text) => bonnmotion::read(text, None, findings),
        _ => return (csv::read(text, None, findings).into_trace(options, findings), true),
    };
    (sampled.into_trace(options, findings), false)
}

fn is_graph(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with('{') || text.starts_with('<') && xml::root(text).as_deref() == Some("graphml")
}

/// The lines that are neither empty nor comments, with their numbers.
fn node_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = (1..).zip(text.lines().map(str::trim));
    lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

/// Makes `offset` into the track its time 0.
fn skip_start(track: &mut Track, offset: Span) {
    let cut = SimTime::ZERO + offset;
    let shift = |at: SimTime| if at == SimTime::NEVER { at } else { SimTime::ZERO + (at - cut) };
    let shifted = |leg: &Leg| {
        let from = leg.point(leg.start.max(cut));
        let (start, end) = (shift(leg.start), shift(leg.end));
        Leg { start, end, origin: from.position(), height: from.z, ..*leg }
    };
    track.legs = track.legs.iter().filter(|leg| leg.end > cut).map(shifted).collect();
    track.switches = settle(track.switches.iter().map(|&(at, on)| (shift(at), on)).collect());
}

fn review(tracks: &[Track], is_table: bool, findings: &mut Findings) {
    if tracks.is_empty() {
        return findings.refuse_as_empty(Diagnostic::new("the file places no node", FORMATS));
    }
    if !is_table && tracks.iter().all(|track| track.first_move().is_none()) {
        let help = "if they should, check the speeds: at speed 0 a node stands still, as in ns-2, \
                    and does not jump, as in CORE";
        findings.warn_of_file(Diagnostic::new("no node ever moves", help));
    }
    let origins =
        || tracks.iter().flat_map(|track| track.legs.iter().map(|leg| leg.point(leg.start)));
    if let Some(first) = origins().next()
        && origins().all(|origin| origin.distance(first) < 1.0)
        && origins().any(|origin| origin != first)
    {
        let help = "give x and y in metres, or head degrees `lon` and `lat`";
        findings.warn_of_file(Diagnostic::new("all positions lie within a metre or so", help));
    }
    if tracks.iter().all(|track| track.switches.first() == Some(&(SimTime::ZERO, false))) {
        let help = "start the traffic once nodes have entered, or set `mobility.time_offset`";
        findings.warn_of_file(Diagnostic::new("every node is absent or off at time 0", help));
    }
}

/// Orders a node's switches, and keeps those that are the last of their instant and change it.
fn settle(mut switches: Vec<(SimTime, bool)>) -> Vec<(SimTime, bool)> {
    switches.sort_by_key(|&(at, _)| at);
    let mut on = true;
    let last_words = switches.chunk_by(|a, b| a.0 == b.0).filter_map(<[_]>::last);
    last_words.copied().filter(|&(_, next)| std::mem::replace(&mut on, next) != next).collect()
}
