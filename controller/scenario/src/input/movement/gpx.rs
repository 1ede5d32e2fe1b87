//! GPX: a node for each track, and a still one for each waypoint of a file without tracks.

use formicary_types::Diagnostic;
use rustc_hash::FxHashSet;

use super::samples::{PositionSample, SampledFile};
use crate::input::findings::Findings;
use crate::input::xml::{self, Part, attributes};
use crate::input::{date, number};

/// A track or a waypoint.
#[derive(Default)]
struct Item {
    line: usize,
    name: Option<String>,
    points: Vec<PositionSample>,
}

#[derive(Default)]
struct GpxReader {
    tracks: Vec<Item>,
    waypoints: Vec<Item>,
    /// The open elements, from the root.
    path: Vec<String>,
    has_time: bool,
}

pub(super) fn read(text: &str, findings: &mut Findings) -> SampledFile {
    let mut file = SampledFile { in_degrees: true, ..SampledFile::default() };
    let mut reader = GpxReader::default();
    xml::read(text, findings, |part, line| reader.take(part, line, &file));
    let GpxReader { mut tracks, waypoints, .. } = reader;
    tracks.retain(|track| !track.points.is_empty());
    if let Some(first) = waypoints.first().filter(|_| !tracks.is_empty()) {
        let help = "to have them as still nodes, give them a file and a group of their own";
        findings.warn(first.line, Diagnostic::new("waypoints beside tracks are left out", help));
    }
    let items = if tracks.is_empty() { waypoints } else { tracks };
    let times = items.iter().flat_map(|item| &item.points).map(|point| point.seconds);
    file.start = times.reduce(f64::min);
    let mut names = FxHashSet::default();
    for (index, Item { line, name, points }) in items.into_iter().enumerate() {
        let mut name = name.unwrap_or_else(|| index.to_string());
        if !names.insert(name.clone()) {
            name = format!("{name}#{index}");
        }
        let added = file.file_nodes.entry(&name, line).map(|node| node.positions.extend(points));
        findings.check(line, added);
    }
    file
}

impl GpxReader {
    fn take(&mut self, part: Part, line: usize, file: &SampledFile) -> Result<(), Diagnostic> {
        if let Part::Open(name, ..) = part {
            self.path.push(name.to_owned());
        }
        let path: Vec<&str> = self.path.iter().skip(1).take(5).map(String::as_str).collect();
        let items =
            if path.first() == Some(&"wpt") { &mut self.waypoints } else { &mut self.tracks };
        if matches!((&part, &path[..]), (Part::Open(..), ["trk" | "wpt"])) {
            items.push(Item { line, ..Item::default() });
        }
        match (&part, &path[..], items.last_mut()) {
            (Part::Open(.., element), ["wpt"] | ["trk", _, "trkpt"], Some(item)) => {
                let [lon, lat] =
                    attributes(element, ["lon", "lat"])?.map(Option::unwrap_or_default);
                item.points.push(file.sample(0.0, [number(&lon)?, number(&lat)?], None)?);
                self.has_time = false;
            }
            (Part::Close(text), ["trk" | "wpt", "name"], Some(item)) if !text.is_empty() => {
                item.name = Some((*text).to_owned());
            }
            (Part::Close(text), ["wpt", "ele"] | ["trk", _, "trkpt", "ele"], Some(item)) => {
                if let Some(point) = item.points.last_mut().filter(|_| !text.is_empty()) {
                    *point =
                        file.sample(point.seconds, [point.at.x, point.at.y], Some(number(text)?))?;
                }
            }
            (Part::Close(text), ["trk", _, "trkpt", "time"], Some(item)) => {
                let seconds = date::seconds_since_1970(text)?;
                item.points.last_mut().into_iter().for_each(|point| point.seconds = seconds);
                self.has_time = true;
            }
            (Part::Close(..), ["trk", _, "trkpt"], _) if !self.has_time => {
                let help = "export the recorded track, and not a planned route";
                return Err(Diagnostic::new("the track's point has no `<time>`", help));
            }
            _ => {}
        }
        if let Part::Close(..) = part {
            self.path.pop();
        }
        Ok(())
    }
}
