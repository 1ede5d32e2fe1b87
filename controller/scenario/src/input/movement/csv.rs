//! A table of time, node and position.

use formicary_types::Diagnostic;

use super::samples::{PositionSamples, SampledFile};
use super::{FORMATS, fcd};
use crate::input::file_nodes::{FileNodes, Named, natural_order};
use crate::input::findings::Findings;
use crate::input::table::{self, Column, Layout, Row};
use crate::input::{date, whole_id};

const TIME: usize = 0;
const NODE: usize = 1;
const X: usize = 2;
const Y: usize = 3;
const Z: usize = 4;
const STATE: usize = 5;
const OTHER_TIME: usize = 6;
const OTHER_NODE: usize = 7;
const LONGITUDE: usize = 8;
const LATITUDE: usize = 9;
const ALTITUDE: usize = 10;
/// SUMO's table has a node's four columns once more for persons.
const PERSON: [usize; 4] = [11, 12, 13, 14];

const SUMO_TIME: &str = "timestep_time";

const fn stand_in(names: &'static [&'static str], unit: &'static str) -> Column {
    Column { names, unit, required: false }
}

const COLUMNS: [Column; 15] = [
    Column { names: &["time", "t", "timestamp", SUMO_TIME], unit: "s", required: true },
    Column { names: &["node", "node_id", "id", "vehicle", "vehicle_id"], unit: "", required: true },
    Column { names: &["x", "pos_x", "x_pos", "vehicle_x"], unit: "m", required: true },
    Column { names: &["y", "pos_y", "y_pos", "vehicle_y"], unit: "m", required: true },
    Column { names: &["z", "pos_z", "z_pos", "vehicle_z"], unit: "m", required: false },
    Column { names: &["state"], unit: "", required: false },
    stand_in(&["date_time", "date", "utc", "epoch", "unix_time", "sim_time", "seconds"], "s"),
    stand_in(
        &[
            "device",
            "device_id",
            "name",
            "node_name",
            "uav",
            "uav_id",
            "drone",
            "drone_id",
            "user",
            "user_id",
            "agent",
            "agent_id",
            "track_id",
            "taxi_id",
            "veh_id",
        ],
        "",
    ),
    stand_in(&["lon", "lng", "long", "longitude"], "deg"),
    stand_in(&["lat", "latitude"], "deg"),
    stand_in(&["alt", "altitude", "ele", "elevation", "height"], "m"),
    stand_in(&["person_id"], ""),
    stand_in(&["person_x"], "m"),
    stand_in(&["person_y"], "m"),
    stand_in(&["person_z"], "m"),
];

const STAND_INS: [(usize, usize); 9] = [
    (OTHER_TIME, TIME),
    (OTHER_NODE, NODE),
    (LONGITUDE, X),
    (LATITUDE, Y),
    (ALTITUDE, Z),
    (PERSON[0], NODE),
    (PERSON[1], X),
    (PERSON[2], Y),
    (PERSON[3], Z),
];

#[derive(Default)]
struct TableReader {
    file: SampledFile,
    /// The times in a table that SUMO's xml2csv made of floating car data.
    steps: Vec<f64>,
}

pub(super) fn read(
    text: &str,
    headings: Option<&[String]>,
    findings: &mut Findings,
) -> SampledFile {
    let usual = Layout::new(&COLUMNS, FORMATS);
    let layout = Layout { may_lack: &[TIME, NODE], stand_ins: &STAND_INS, headings, ..usual };
    let mut reader = TableReader::default();
    table::read(text, &layout, findings, |row| reader.take(row));
    let TableReader { mut file, steps } = reader;
    shorten_whole_ids(&mut file.file_nodes);
    refuse_lookalikes(&file.file_nodes, findings);
    file.says_presence = !steps.is_empty();
    mark_absences(&mut file.file_nodes, steps, findings);
    file
}

impl TableReader {
    fn take(&mut self, row: &mut Row) -> Result<(), Diagnostic> {
        let either = |usual, other| if row.has(usual) || !row.has(other) { usual } else { other };
        let (time, node, z) =
            (either(TIME, OTHER_TIME), either(NODE, OTHER_NODE), either(Z, ALTITUDE));
        self.file.in_degrees =
            !(row.has(X) && row.has(Y)) && (row.has(LONGITUDE) || row.has(LATITUDE));
        let columns @ [node, x, y, z] = match row.text(PERSON[0]) {
            Some(_) if row.text(node).is_none() && row.has(PERSON[1]) => PERSON,
            Some(_) if !row.has(node) => [PERSON[0], X, Y, z],
            _ if self.file.in_degrees => [node, LONGITUDE, LATITUDE, z],
            _ => [node, X, Y, z],
        };
        let seconds = match row.text(time) {
            Some(cell) if date::is_date(cell) => date::seconds_since_1970(cell)?,
            None if !row.has(time) => 0.0,
            _ => row.number(time)?,
        };
        if row.heading(TIME).eq_ignore_ascii_case(SUMO_TIME) {
            self.steps.push(seconds);
            if columns[..3].iter().all(|&column| row.text(column).is_none()) {
                return Ok(());
            }
        }
        let sample =
            self.file.sample(seconds, [row.number(x)?, row.number(y)?], row.optional_number(z)?)?;
        let (state, file_nodes) = (state(row)?, &mut self.file.file_nodes);
        let is_numbered = !row.has(time) && row.is_left_out(node);
        let name =
            if is_numbered { file_nodes.nodes.len().to_string().into() } else { row.name(node)? };
        let history = file_nodes.entry(&name, row.line)?;
        if !row.has(time) && !history.positions.is_empty() {
            // A second position needs a time, and this names the headings for one.
            row.number(TIME)?;
        }
        history.positions.push(sample);
        history.switches.extend(state.map(|on| (seconds, on)));
        Ok(())
    }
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
