//! `outside.csv`: when each outside packet entered a run. It holds none of their content.

use std::fmt;
use std::net::Ipv4Addr;

use formicary_types::{Diagnostic, NodeId, SimTime};

use crate::config::excerpt;
use crate::input::{Reading, text};

/// The file's name in a run's folder.
pub const RECORD: &str = "outside.csv";

const SIGNATURE: &str = "# formicary outside packets, format ";
const FORMAT: &str = "1";
const COLUMNS: &str = "time_ns,src,dst,bytes";
const BROADCAST: &str = "broadcast";
const HELP: &str = "use the outside.csv of a run with devices, as it was written";

/// A packet that a real program sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct OutsidePacket {
    /// When it enters the run.
    pub at: SimTime,
    /// The node whose device it came from.
    pub source: NodeId,
    /// `None` for a TAP node's broadcast.
    pub destination: Option<NodeId>,
    /// Its length, without an Ethernet header.
    pub bytes: u16,
}

/// Its row in a record.
impl fmt::Display for OutsidePacket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let address = |node: NodeId| Ipv4Addr::from(node.ipv4()).to_string();
        let (at, source, bytes) = (self.at.as_nanos(), address(self.source), self.bytes);
        let destination = self.destination.map_or_else(|| BROADCAST.to_owned(), address);
        write!(f, "{at},{source},{destination},{bytes}")
    }
}

/// The lines that a record has before its rows.
pub fn record_header() -> String {
    format!("{SIGNATURE}{FORMAT}\n{COLUMNS}")
}

/// The packets of a record, in the order they were written.
pub fn read_record(name: &str, bytes: &[u8]) -> Reading<Vec<OutsidePacket>> {
    let text = text::decode(name, bytes).map_err(|problem| vec![problem])?;
    let refuse = |line, problem: String, help| vec![Diagnostic::new(problem, help).at(name, line)];
    let mut lines = text.lines().map(str::trim).zip(1..);
    match lines.next().and_then(|(first, _)| first.strip_prefix(SIGNATURE)) {
        Some(FORMAT) => {}
        Some(format) => {
            let format = excerpt(format);
            let problem = format!("this record is in format {format}, and {FORMAT} is known");
            return Err(refuse(1, problem, "install a newer formicary"));
        }
        None => return Err(refuse(1, "this is not a record of outside packets".into(), HELP)),
    }
    let rows = lines.filter(|&(row, _)| !row.is_empty() && row != COLUMNS);
    let packets = rows.map(|(row, line)| {
        let problem = || format!("`{}` is not a packet: {COLUMNS}", excerpt(row));
        parse(row).ok_or_else(|| refuse(line, problem(), HELP))
    });
    Ok((packets.collect::<Result<_, _>>()?, Vec::new()))
}

fn parse(row: &str) -> Option<OutsidePacket> {
    let node = |address: &str| NodeId::from_ipv4(address.parse::<Ipv4Addr>().ok()?.octets());
    let [at, source, destination, bytes] = Vec::from_iter(row.split(',')).try_into().ok()?;
    let packet = OutsidePacket {
        at: SimTime::from_nanos(at.parse().ok()?),
        source: node(source)?,
        destination: if destination == BROADCAST { None } else { Some(node(destination)?) },
        bytes: bytes.parse().ok()?,
    };
    (packet.destination != Some(packet.source)).then_some(packet)
}
