//! A table with a row for each link, or for each change of one.

use super::FORMATS;
use super::description::{Description, LinkEntry, is_yes};
use crate::input::findings::Findings;
use crate::input::table::{self, Column, Layout};

const SOURCE: usize = 0;
const TARGET: usize = 1;
const LOSS: [usize; 2] = [2, 3];
const QUALITY: [usize; 2] = [4, 5];
const DELAY: [usize; 2] = [6, 7];
const TIME: usize = 8;
const STATE: usize = 9;
const DIRECTED: usize = 10;

const COLUMNS: [Column; 11] = [
    Column {
        names: &["source", "src", "from", "a", "u", "node1", "node_a"],
        unit: "",
        required: true,
    },
    Column {
        names: &["target", "dst", "destination", "to", "b", "v", "node2", "node_b"],
        unit: "",
        required: true,
    },
    Column { names: &["loss", "packet_loss"], unit: "%", required: false },
    Column { names: &["reverse_loss"], unit: "%", required: false },
    Column { names: &["quality", "pdr", "source_tq", "tq"], unit: "%", required: false },
    Column { names: &["target_tq", "reverse_quality"], unit: "%", required: false },
    Column { names: &["delay", "latency"], unit: "s", required: false },
    Column { names: &["reverse_delay"], unit: "s", required: false },
    Column { names: &["time", "t"], unit: "s", required: false },
    Column { names: &["state"], unit: "", required: false },
    Column { names: &["directed", "one_way"], unit: "", required: false },
];

pub(super) fn read(text: &str, graph: &mut Description, findings: &mut Findings) {
    table::read(text, &Layout::new(&COLUMNS, FORMATS), findings, |row| {
        let mut pair = |[there, back]: [usize; 2]| {
            row.optional_number(there).and_then(|there| Ok([there, row.optional_number(back)?]))
        };
        let entry = LinkEntry {
            loss: pair(LOSS)?,
            quality: pair(QUALITY)?,
            delay: pair(DELAY)?,
            seconds: row.optional_number(TIME)?,
            is_down: row.text(STATE).map(is_yes).transpose()? == Some(false),
            is_one_way: row.text(DIRECTED).map(is_yes).transpose()? == Some(true),
        };
        graph.add_link([&row.name(SOURCE)?, &row.name(TARGET)?], row.line, &entry)
    });
}
