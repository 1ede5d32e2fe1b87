//! BonnMotion's native format: a line for each node, of waypoints `t x y` or `t x y z`.

use formicary_types::Diagnostic;

use super::node_lines;
use super::samples::SampledFile;
use crate::config::excerpt;
use crate::input::findings::Findings;

/// Whether `text` starts with numbers that no comment names the columns of.
pub(super) fn is_recognised(text: &str) -> bool {
    let Some((number, line)) = node_lines(text).next() else { return false };
    let words = || line.split_whitespace();
    let names_node = |comment: &str| comment.to_lowercase().contains("node");
    let is_table = words().nth(4).is_none() && text.lines().take(number - 1).any(names_node);
    words().take(3).filter(|word| word.parse::<f64>().is_ok()).count() == 3 && !is_table
}

/// `width` is how many numbers make a waypoint, if the scenario says.
pub(super) fn read(text: &str, width: Option<usize>, findings: &mut Findings) -> SampledFile {
    let mut file = SampledFile { says_presence: true, ..SampledFile::default() };
    let width = match width.map_or_else(|| waypoint_width(text, findings), Ok) {
        Ok(width) => width,
        Err(problem) => {
            findings.refuse_file(problem);
            return file;
        }
    };
    for (node, (line, words)) in node_lines(text).enumerate() {
        let name = node.to_string();
        let read = waypoints(words, width, |&[seconds, x, y, z]| {
            let sample = file.sample(seconds, [x, y], Some(z))?;
            file.file_nodes.entry(&name, line)?.positions.push(sample);
            Ok(())
        });
        findings.check(line, read);
        if findings.has_enough_errors() {
            break;
        }
    }
    file
}

/// How many numbers make a waypoint. BonnMotion marks a file of four with `#3D`, but other tools
/// do not, and then only the order of the times can tell.
fn waypoint_width(text: &str, findings: &mut Findings) -> Result<usize, Diagnostic> {
    let fits = |width| node_lines(text).all(|(_, line)| waypoints(line, width, |_| Ok(())).is_ok());
    match text.trim_start().get(..3) {
        Some("#3D") => return Ok(4),
        Some("#2D") => return Ok(3),
        _ => {}
    }
    let has_columns =
        |count| node_lines(text).all(|(_, line)| line.split_whitespace().count() == count);
    // BonnMotion gives a still node one waypoint, at time 0.
    let is_at_zero =
        |line: &str| line.split_whitespace().next().is_some_and(|t| t.parse() == Ok(0.0));
    if has_columns(3) && !node_lines(text).all(|(_, line)| is_at_zero(line)) {
        let message =
            "the file has three columns and no header: `x y z`, `node x y` or `time x y`?";
        let help = r#"say which, as in `mobility.columns = ["node", "x", "y"]`"#;
        return Err(Diagnostic::new(message, help));
    }
    if !fits(4) && !has_columns(4) {
        return Ok(3);
    }
    if has_columns(4) {
        let help = r#"name them, as in `mobility.columns = ["time", "node", "x", "y"]`"#;
        return Err(Diagnostic::new("the file has four columns and no header to name them", help));
    }
    if !fits(3) {
        return Ok(4);
    }
    let message = "the waypoints are read as `t x y`, though `t x y z` would also fit";
    findings.warn_of_file(Diagnostic::new(message, "say which with a first line `#2D` or `#3D`"));
    Ok(3)
}

fn waypoints(
    line: &str,
    width: usize,
    mut take: impl FnMut(&[f64; 4]) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    let help = "give each waypoint as `time x y`, with decimal points and in the order of time";
    let (mut waypoint, mut filled, mut latest) = ([0.0; 4], 0, f64::NEG_INFINITY);
    for word in line.split_whitespace() {
        let value = word.parse().ok().filter(|value: &f64| value.is_finite());
        waypoint[filled] = value.ok_or_else(|| {
            Diagnostic::new(format!("`{}` is not a finite number", excerpt(word)), help)
        })?;
        filled = (filled + 1) % width;
        if filled == 0 {
            if waypoint[0] < latest {
                let message = format!("time goes back from {latest} s to {} s", waypoint[0]);
                return Err(Diagnostic::new(message, help));
            }
            latest = waypoint[0];
            take(&waypoint)?;
        }
    }
    if filled == 0 { Ok(()) } else { Err(Diagnostic::new("the last waypoint is cut short", help)) }
}
