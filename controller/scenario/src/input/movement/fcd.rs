//! SUMO's floating car data: XML with the position of every vehicle in each time step.

use std::borrow::Cow;
use std::fmt::Display;

use formicary_medium::Track;
use formicary_types::Diagnostic;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::file_nodes::FileNodes;
use super::samples::{self, PositionSample, PositionSamples};
use super::{FORMATS, Heights};
use crate::config::excerpt;
use crate::input::checked_time;
use crate::input::findings::Findings;

/// What SUMO copies into its opening comment when x and y are degrees.
const GEOGRAPHIC: &str = "<fcd-output.geo value=\"true\"";

#[derive(Default)]
struct FcdReader {
    file_nodes: FileNodes<PositionSamples>,
    heights: Heights,
    /// The time of each step so far, in seconds.
    steps: Vec<f64>,
    depth: usize,
}

pub(super) fn read(text: &str, findings: &mut Findings) -> Vec<Track> {
    let (mut reader, mut export) = (Reader::from_str(text), FcdReader::default());
    let (mut line, mut counted) = (1, 0);
    loop {
        let position = text.len().min(reader.buffer_position() as usize);
        line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
        counted = position;
        let taken = match reader.read_event() {
            Ok(Event::Eof) if export.depth == 0 => break,
            Ok(event) => export.take(&event, line),
            Err(cause) => Err(malformed(cause)),
        };
        if let Err(problem) = taken {
            findings.refuse(line, problem);
            return Vec::new();
        }
    }
    export.heights.report(findings);
    for node in &mut export.file_nodes.nodes {
        mark_absences(&mut node.history, &export.steps);
    }
    samples::tracks(export.file_nodes, findings)
}

impl FcdReader {
    fn take(&mut self, event: &Event, line: usize) -> Result<(), Diagnostic> {
        match event {
            Event::Start(element) => {
                self.open(element, line)?;
                self.depth += 1;
            }
            Event::Empty(element) => self.open(element, line)?,
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            Event::Eof => return Err(malformed("the file ends before `</fcd-export>`")),
            Event::Comment(comment) if comment.contains(GEOGRAPHIC) => {
                let help = "run SUMO again without `--fcd-output.geo`";
                return Err(Diagnostic::new(
                    "x and y are longitude and latitude, not metres",
                    help,
                ));
            }
            _ => {}
        }
        Ok(())
    }

    fn open(&mut self, element: &BytesStart, line: usize) -> Result<(), Diagnostic> {
        match (self.depth, element.name().0) {
            (0, "fcd-export") => Ok(()),
            (0, root) => {
                let message = format!("the XML is `<{}>`, not `<fcd-export>`", excerpt(root));
                Err(Diagnostic::new(message, FORMATS))
            }
            (1, "timestep") => self.step(element),
            (2, "vehicle" | "person" | "container") => self.moving_node(element, line),
            _ => Ok(()),
        }
    }

    fn step(&mut self, element: &BytesStart) -> Result<(), Diagnostic> {
        let [time] = attributes(element, ["time"])?;
        let seconds = checked_time(clock(&time.ok_or_else(|| lacks("time"))?)?)?;
        if let Some(last) = self.steps.last().filter(|&&last| seconds <= last) {
            let message = format!("the step at {seconds} s follows the one at {last} s");
            return Err(Diagnostic::new(message, "put the steps in the order of time"));
        }
        self.steps.push(seconds);
        Ok(())
    }

    fn moving_node(&mut self, element: &BytesStart, line: usize) -> Result<(), Diagnostic> {
        let [id, x, y, z] = attributes(element, ["id", "x", "y", "z"])?;
        let coordinate = |value: Option<Cow<str>>, key| number(&value.ok_or_else(|| lacks(key))?);
        let seconds = *self.steps.last().ok_or_else(|| malformed("no `timestep` is open"))?;
        let sample = PositionSample::new(seconds, coordinate(x, "x")?, coordinate(y, "y")?)?;
        if let Some(z) = z {
            self.heights.note(line, number(&z)?);
        }
        let id = id.ok_or_else(|| lacks("id"))?;
        let positions = &mut self.file_nodes.entry(id.trim(), line)?.positions;
        if positions.last().is_some_and(|last| last.seconds == seconds) {
            let message = format!("`{id}` is in this time step twice");
            return Err(Diagnostic::new(message, "give vehicles and persons different ids"));
        }
        positions.push(sample);
        Ok(())
    }
}

/// Switches a node off in the steps that leave it out. It waits where it was last seen.
pub(super) fn mark_absences(node: &mut PositionSamples, steps: &[f64]) {
    let mut last: Option<(usize, PositionSample)> = None;
    for sample in std::mem::take(&mut node.positions) {
        let step = steps.partition_point(|&seconds| seconds < sample.seconds);
        match last {
            None if step > 0 || sample.seconds > 0.0 => {
                node.switches.extend([(steps[0].min(0.0), false), (sample.seconds, true)]);
            }
            Some((seen, place)) if seen + 1 < step => {
                node.switches.extend([(steps[seen + 1], false), (sample.seconds, true)]);
                node.positions.push(PositionSample { at: place.at, ..sample });
            }
            _ => {}
        }
        node.positions.push(sample);
        last = Some((step, sample));
    }
    node.switches.extend(last.and_then(|(seen, _)| steps.get(seen + 1)).map(|&at| (at, false)));
}

fn attributes<'e, const N: usize>(
    element: &'e BytesStart,
    keys: [&str; N],
) -> Result<[Option<Cow<'e, str>>; N], Diagnostic> {
    let mut values = [const { None }; N];
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute.map_err(malformed)?;
        if let Some(place) = keys.iter().position(|&key| key == attribute.key.0) {
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            values[place] = Some(value.map_err(malformed)?);
        }
    }
    Ok(values)
}

/// Seconds, or SUMO's `h:m:s` and `d:h:m:s`.
fn clock(text: &str) -> Result<f64, Diagnostic> {
    let parts = text.splitn(4, ':').map(number).collect::<Result<Vec<f64>, _>>()?;
    if parts.len() == 2 {
        return number(text);
    }
    let scaled = parts.iter().rev().zip([1.0, 60.0, 3600.0, 86_400.0]);
    let seconds: f64 = scaled.map(|(part, unit)| part.abs() * unit).sum();
    Ok(seconds.copysign(parts[0]))
}

fn number(text: &str) -> Result<f64, Diagnostic> {
    text.trim().parse().ok().filter(|value: &f64| value.is_finite()).ok_or_else(|| {
        Diagnostic::new(
            format!("`{}` is not a finite number", excerpt(text)),
            "write it like 1234.5",
        )
    })
}

fn lacks(key: &str) -> Diagnostic {
    let help =
        "have SUMO write `id`, `x` and `y`, as it does unless `--fcd-output.attributes` is set";
    Diagnostic::new(format!("the element has no `{key}`"), help)
}

fn malformed(cause: impl Display) -> Diagnostic {
    let message = format!("the XML is malformed: {}", excerpt(&cause.to_string()));
    Diagnostic::new(message, "let SUMO run to its end, and copy the whole file")
}
