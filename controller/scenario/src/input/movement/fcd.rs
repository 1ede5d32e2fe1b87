//! SUMO's floating car data: XML with the position of every vehicle in each time step.

use std::borrow::Cow;

use formicary_types::Diagnostic;
use quick_xml::events::BytesStart;

use super::FORMATS;
use super::samples::{PositionSample, PositionSamples, SampledFile};
use crate::config::excerpt;
use crate::input::findings::Findings;
use crate::input::xml::{self, Part, attributes, malformed};
use crate::input::{checked_time, number};

/// What SUMO copies into its opening comment when x and y are degrees.
const GEOGRAPHIC: &str = "<fcd-output.geo value=\"true\"";

#[derive(Default)]
struct FcdReader {
    file: SampledFile,
    /// The time of each step so far, in seconds.
    steps: Vec<f64>,
}

pub(super) fn read(text: &str, findings: &mut Findings) -> SampledFile {
    let mut export = FcdReader::default();
    xml::read(text, findings, |part, line| export.take(part, line));
    for node in &mut export.file.file_nodes.nodes {
        mark_absences(&mut node.history, &export.steps);
    }
    SampledFile { says_presence: true, ..export.file }
}

impl FcdReader {
    fn take(&mut self, part: Part, line: usize) -> Result<(), Diagnostic> {
        match part {
            Part::Comment(comment) => self.file.in_degrees |= comment.contains(GEOGRAPHIC),
            Part::Open(root, 0, _) if root != "fcd-export" => {
                let message = format!("the XML is `<{}>`, not `<fcd-export>`", excerpt(root));
                return Err(Diagnostic::new(message, FORMATS));
            }
            Part::Open("timestep", 1, element) => self.step(element)?,
            Part::Open("vehicle" | "person" | "container", 2, element) => {
                self.moving_node(element, line)?;
            }
            _ => {}
        }
        Ok(())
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
        let (x, y, z) = (coordinate(x, "x")?, coordinate(y, "y")?, z.map(|z| number(&z)));
        let sample = self.file.sample(seconds, [x, y], z.transpose()?)?;
        let id = id.ok_or_else(|| lacks("id"))?;
        let positions = &mut self.file.file_nodes.entry(id.trim(), line)?.positions;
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
                node.positions.push(PositionSample { seconds: sample.seconds, ..place });
            }
            _ => {}
        }
        node.positions.push(sample);
        last = Some((step, sample));
    }
    node.switches.extend(last.and_then(|(seen, _)| steps.get(seen + 1)).map(|&at| (at, false)));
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

fn lacks(key: &str) -> Diagnostic {
    let help =
        "have SUMO write `id`, `x` and `y`, as it does unless `--fcd-output.attributes` is set";
    Diagnostic::new(format!("the element has no `{key}`"), help)
}
