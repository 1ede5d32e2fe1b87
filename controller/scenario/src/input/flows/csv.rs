//! A table with a row for each flow.

use formicary_types::Diagnostic;

use super::{FORMATS, FlowRow, admit, instant, packet_cap, packet_size};
use crate::input::findings::Findings;
use crate::input::table::{self, Column, Layout, Row};
use crate::traffic::Arrivals;

const SOURCE: usize = 0;
const DESTINATION: usize = 1;
const START: usize = 2;
const SIZE: usize = 3;
const STOP: usize = 4;
const RATE: usize = 5;
const BIT_RATE: usize = 6;
const INTERVAL: usize = 7;
const CAP: usize = 8;
const ARRIVALS: usize = 9;

/// `rate` heads two columns, so it needs a unit to say which.
const COLUMNS: [Column; 10] = [
    Column { names: &["src", "source", "from", "sender"], unit: "", required: true },
    Column { names: &["dst", "destination", "dest", "to", "receiver"], unit: "", required: true },
    Column { names: &["start", "start_time"], unit: "s", required: true },
    Column { names: &["bytes", "size", "packet_size", "payload"], unit: "B", required: true },
    Column { names: &["stop", "stop_time", "end", "end_time"], unit: "s", required: false },
    Column {
        names: &["packets_per_s", "packets_per_second", "packets/s", "pps", "packet_rate", "rate"],
        unit: "1/s",
        required: false,
    },
    Column { names: &["bits_per_s", "bitrate", "rate"], unit: "bit/s", required: false },
    Column { names: &["interval"], unit: "s", required: false },
    Column { names: &["max_packets", "maxpkts"], unit: "", required: false },
    Column { names: &["arrivals"], unit: "", required: false },
];

pub(super) fn read(text: &str, findings: &mut Findings) -> Vec<FlowRow> {
    let mut flows = Vec::new();
    let layout = Layout { may_lack: &[START, SIZE], ..Layout::new(&COLUMNS, FORMATS) };
    table::read(text, &layout, findings, |row| admit(flow(row)?, &mut flows));
    flows
}

fn flow(row: &mut Row) -> Result<FlowRow, Diagnostic> {
    row.expect_count(SIZE);
    row.expect_count(CAP);
    let size = unless_left_out(row, SIZE)?.map(packet_size).transpose()?;
    Ok(FlowRow {
        source: row.name(SOURCE)?.into_owned(),
        destination: row.name(DESTINATION)?.into_owned(),
        start: unless_left_out(row, START)?.map(instant).transpose()?,
        stop: row.optional_number(STOP)?.map(instant).transpose()?,
        rate: rate(row, size)?,
        size,
        max_packets: row.optional_number(CAP)?.map(packet_cap).transpose()?,
        arrivals: arrivals(row)?,
        tcp: None,
        line: row.line,
    })
}

fn unless_left_out(row: &mut Row, column: usize) -> Result<Option<f64>, Diagnostic> {
    if row.is_left_out(column) { Ok(None) } else { row.number(column).map(Some) }
}

fn rate(row: &mut Row, size: Option<u32>) -> Result<Option<f64>, Diagnostic> {
    if [RATE, BIT_RATE, INTERVAL].iter().all(|&column| row.is_left_out(column)) {
        return Ok(None);
    }
    let help = "fill in exactly one of `packets_per_s`, `bits_per_s` and `interval_s`";
    match [RATE, BIT_RATE, INTERVAL].map(|column| row.optional_number(column)) {
        [Err(problem), ..] | [_, Err(problem), _] | [.., Err(problem)] => Err(problem),
        [Ok(Some(rate)), Ok(None), Ok(None)] => Ok(Some(rate)),
        [Ok(None), Ok(Some(bits)), Ok(None)] => match size {
            Some(size) => Ok(Some(bits / (8.0 * f64::from(size)))),
            None => Err(Diagnostic::new("a bit rate needs a size", "add a column `bytes`")),
        },
        [Ok(None), Ok(None), Ok(Some(..=0.0))] => {
            Err(row.cell_problem(INTERVAL, "is not above zero", "give the time between packets"))
        }
        [Ok(None), Ok(None), Ok(Some(interval))] => Ok(Some(1.0 / interval)),
        [Ok(None), Ok(None), Ok(None)] => Err(Diagnostic::new("the flow has no rate", help)),
        _ => Err(Diagnostic::new("the flow has more than one rate", help)),
    }
}

fn arrivals(row: &Row) -> Result<Option<Arrivals>, Diagnostic> {
    let Some(cell) = row.text(ARRIVALS) else { return Ok(None) };
    serde_json::from_value(cell.to_lowercase().into()).map_err(|_| {
        row.cell_problem(
            ARRIVALS,
            "is not known",
            "write `constant`, `jittered`, `poisson` or `on-off`",
        )
    })
}
