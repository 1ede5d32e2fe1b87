//! The ONE simulator's external movement: a line of bounds, then rows of `time id x y`.

use formicary_types::Diagnostic;

use super::node_lines;
use super::samples::SampledFile;
use crate::input::findings::Findings;
use crate::input::number;

/// The least and the greatest time, x and y. Those of z may follow, and mean nothing.
fn bounds(line: &str) -> Option<Vec<f64>> {
    let numbers = line.split_whitespace().take(9).map(|word| number(word).ok());
    let bounds: Vec<f64> = numbers.collect::<Option<_>>()?;
    let are_ordered = bounds.as_chunks().0.iter().all(|[least, most]| least <= most);
    (matches!(bounds.len(), 6 | 8) && are_ordered).then_some(bounds)
}

/// Whether bounds are followed by a row that lies within them, as no BonnMotion file's would.
pub(super) fn is_recognised(text: &str) -> bool {
    let mut lines = node_lines(text).map(|(_, line)| line);
    let (Some(bounds), Some(first)) = (lines.next().and_then(bounds), lines.next()) else {
        return false;
    };
    let is_within = |(seconds, _, [x, y]): (f64, &str, [f64; 2])| {
        let limits = bounds.as_chunks().0.iter();
        limits.zip([seconds, x, y]).all(|(&[least, most], value)| (least..=most).contains(&value))
    };
    !text.trim_start().starts_with("#3D")
        && row(first).is_ok_and(|row| bounds.len() == 6 || is_within(row))
}

fn row(line: &str) -> Result<(f64, &str, [f64; 2]), Diagnostic> {
    match line.split_whitespace().take(5).collect::<Vec<_>>()[..] {
        [time, id, x, y] => Ok((number(time)?, id, [number(x)?, number(y)?])),
        _ => Err(Diagnostic::new("the row has not four cells", "give each as `time id x y`")),
    }
}

/// As in the ONE, time counts from the least that the bounds give.
pub(super) fn read(text: &str, findings: &mut Findings) -> SampledFile {
    let mut lines = node_lines(text);
    let start = lines.next().and_then(|(_, line)| bounds(line)).map(|bounds| bounds[0]);
    let mut file = SampledFile { start, ..SampledFile::default() };
    for (line, words) in lines {
        let taken = row(words).and_then(|(seconds, id, at)| {
            let sample = file.sample(seconds, at, None)?;
            file.file_nodes.entry(id, line)?.positions.push(sample);
            Ok(())
        });
        findings.check(line, taken);
    }
    file
}
