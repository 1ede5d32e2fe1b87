//! A table of time, node, x and y.

use formicary_medium::Track;
use formicary_types::Diagnostic;

use super::file_nodes::{FileNodes, Named, natural_order};
use super::samples::{self, PositionSample, PositionSamples};
use super::{FORMATS, Heights, fcd};
use crate::input::findings::Findings;
use crate::input::table::{self, Column, Row};
use crate::input::whole_id;

const TIME: usize = 0;
const NODE: usize = 1;
const X: usize = 2;
const Y: usize = 3;
const Z: usize = 4;
const STATE: usize = 5;

const SUMO_TIME: &str = "timestep_time";

const COLUMNS: [Column; 6] = [
    Column { names: &["time", "t", "timestamp", SUMO_TIME], unit: "s", required: true },
    Column { names: &["node", "node_id", "id", "vehicle", "vehicle_id"], unit: "", required: true },
    Column { names: &["x", "pos_x", "x_pos", "vehicle_x"], unit: "m", required: true },
    Column { names: &["y", "pos_y", "y_pos", "vehicle_y"], unit: "m", required: true },
    Column { names: &["z", "pos_z", "z_pos", "vehicle_z"], unit: "m", required: false },
    Column { names: &["state"], unit: "", required: false },
];

pub(super) fn read(text: &str, findings: &mut Findings) -> Vec<Track> {
    let (mut file_nodes, mut heights) =
        (FileNodes::<PositionSamples>::default(), Heights::default());
    // The times in a table that SUMO's xml2csv made of floating car data.
    let mut steps = Vec::new();
    table::read(text, &COLUMNS, FORMATS, findings, |row| {
        if row.heading(TIME).eq_ignore_ascii_case(SUMO_TIME) {
            steps.push(row.number(TIME)?);
            if [NODE, X, Y].iter().all(|&column| row.text(column).is_none()) {
                return Ok(());
            }
        }
        let sample = PositionSample::new(row.number(TIME)?, row.number(X)?, row.number(Y)?)?;
        if let Some(z) = row.optional_number(Z)? {
            heights.note(row.line, z);
        }
        let state = state(row)?;
        let node = file_nodes.entry(&row.name(NODE)?, row.line)?;
        node.positions.push(sample);
        node.switches.extend(state.map(|on| (sample.seconds, on)));
        Ok(())
    });
    heights.report(findings);
    shorten_whole_ids(&mut file_nodes);
    refuse_lookalikes(&file_nodes, findings);
    mark_absences(&mut file_nodes, steps, findings);
    samples::tracks(file_nodes, findings)
}

/// `7.0` is node 7, unless an id such as `7.1` shows that they are names, as SUMO's are.
fn shorten_whole_ids(file_nodes: &mut FileNodes<PositionSamples>) {
    let has_fraction =
        |id: &str| whole_id(id) == id && id.contains('.') && id.parse::<f64>().is_ok();
    if !file_nodes.nodes.iter().any(|node| has_fraction(&node.name)) {
        file_nodes.rename(whole_id, |node, same| {
            node.positions.extend(same.positions);
            node.switches.extend(same.switches);
        });
    }
}

/// A node whose rows give its state is left as they say.
fn mark_absences(
    file_nodes: &mut FileNodes<PositionSamples>,
    mut steps: Vec<f64>,
    findings: &mut Findings,
) {
    steps.sort_by(f64::total_cmp);
    steps.dedup();
    let inferred = file_nodes.nodes.iter_mut().filter(|node| node.history.switches.is_empty());
    for Named { name, line, history } in inferred.filter(|_| !steps.is_empty()) {
        history.positions.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let rows = history.positions.len();
        fcd::mark_absences(history, &steps);
        // It adds a position for each return.
        if history.positions.len() > rows {
            let message = format!("`{name}` lacks rows between others, and is down in those steps");
            findings.warn(*line, Diagnostic::new(message, "head the times `time` to keep it up"));
        }
    }
}

fn state(row: &Row) -> Result<Option<bool>, Diagnostic> {
    match row.text(STATE).map(str::to_lowercase).as_deref() {
        None => Ok(None),
        Some("on" | "up" | "true" | "yes" | "1") => Ok(Some(true)),
        Some("off" | "down" | "false" | "no" | "0") => Ok(Some(false)),
        Some(_) => {
            Err(row.cell_problem(STATE, "is not a state", "write `on` or `off`, or nothing"))
        }
    }
}

/// In a table that a person may have typed, `Car 1` and `car1` may be one node or two.
fn refuse_lookalikes(file_nodes: &FileNodes<PositionSamples>, findings: &mut Findings) {
    let mut nodes: Vec<_> =
        file_nodes.nodes.iter().map(|n| (natural_order(&n.name), n.line)).collect();
    nodes.sort();
    for [((stem, number, name), line), (other, other_line)] in nodes.array_windows() {
        if (stem, number) == (&other.0, &other.1) {
            let message = format!("`{name}` and `{}` may be one node or two", other.2);
            let help = "spell them alike, or set them apart by more than case, spaces or zeros";
            findings.refuse(*line.max(other_line), Diagnostic::new(message, help));
        }
    }
}
