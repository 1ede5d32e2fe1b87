//! ns-3's mobility log: `now=+2s node=0 pos=X:Y:Z vel=X:Y:Z` at each change of course.

use formicary_medium::MAX_COORDINATE;
use formicary_types::Diagnostic;

use super::node_lines;
use super::samples::{PositionSample, PositionSamples, SampledFile};
use crate::config::{excerpt, parse_quantity};
use crate::input::file_nodes::{FileNodes, Named};
use crate::input::findings::Findings;
use crate::input::{MAX_SECONDS, checked_time, number};

const HELP: &str = "give each line as `now=+2s node=0 pos=1:2:0 vel=3:4:0`";

struct Course {
    seconds: f64,
    at: [f64; 3],
    velocity: [f64; 3],
}

pub(super) fn is_recognised(text: &str) -> bool {
    node_lines(text).next().is_some_and(|(_, line)| line.starts_with("now="))
}

/// A node keeps each course until its next, and its last for good.
pub(super) fn read(text: &str, findings: &mut Findings) -> SampledFile {
    let mut courses = FileNodes::<Vec<Course>>::default();
    for (line, words) in node_lines(text) {
        let taken = course(words).and_then(|(node, course)| {
            courses.entry(node, line)?.push(course);
            Ok(())
        });
        findings.check(line, taken);
    }
    let mut file = SampledFile { says_presence: true, ..SampledFile::default() };
    for Named { name, line, mut history } in courses.nodes {
        history.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let ends = history.iter().skip(1).map(|next| next.seconds).chain([MAX_SECONDS]);
        let samples = history.iter().zip(ends).flat_map(|(course, end)| {
            let end = end.min(course.seconds + course.seconds_in_bounds());
            [course.sample(course.seconds, &file), course.sample(end, &file)]
        });
        let taken = samples.collect::<Result<_, _>>().and_then(|positions| {
            *file.file_nodes.entry(&name, line)? =
                PositionSamples { positions, switches: Vec::new() };
            Ok(())
        });
        findings.check(line, taken);
    }
    file
}

impl Course {
    fn sample(&self, seconds: f64, file: &SampledFile) -> Result<PositionSample, Diagnostic> {
        let [x, y, z] = [0, 1, 2].map(|i| self.at[i] + self.velocity[i] * (seconds - self.seconds));
        file.sample(seconds, [x, y], Some(z))
    }

    /// Well within the time that the node needs to pass the greatest coordinate.
    fn seconds_in_bounds(&self) -> f64 {
        let along = |i: usize| (MAX_COORDINATE - self.at[i].abs()) / self.velocity[i].abs() / 2.0;
        along(0).min(along(1)).min(along(2)).floor().max(0.0)
    }
}

fn course(line: &str) -> Result<(&str, Course), Diagnostic> {
    let field = |key: &str| {
        let value = line.split_whitespace().find_map(|word| word.strip_prefix(key));
        value.ok_or_else(|| Diagnostic::new(format!("the line has no `{key}`"), HELP))
    };
    let refuse =
        |text: &str| Diagnostic::new(format!("`{}` is not understood", excerpt(text)), HELP);
    let vector = |text: &str| {
        let parts = text.splitn(4, ':').map(number).collect::<Result<Vec<f64>, _>>()?;
        <[f64; 3]>::try_from(parts).map_err(|_| refuse(text))
    };
    let now = field("now=")?;
    let seconds = checked_time(parse_quantity(now, "s").map_err(|_| refuse(now))?)?;
    let (at, velocity) = (vector(field("pos=")?)?, vector(field("vel=")?)?);
    Ok((field("node=")?, Course { seconds, at, velocity }))
}
