//! Traffic files. The format is recognised from the content.

mod cbrgen;
mod csv;
mod ns2_tcp;
#[cfg(test)]
mod tests;

use formicary_types::{Diagnostic, SimTime};

pub use self::ns2_tcp::TcpRow;
use super::findings::Findings;
use super::text::Text;
use super::{Reading, checked_time, tcl};
use crate::traffic::{Arrivals, MAX_FLOWS, MAX_RATE, MAX_SIZE, MIN_RATE};

const FORMATS: &str = "give a table headed `src,dst,start_s,stop_s,packets_per_s,bytes`, or an \
                       ns-2 cbrgen file of CBR or FTP flows";

/// A flow as its file gives it. Its numbers are within their limits.
#[derive(Clone, Debug, PartialEq)]
pub struct FlowRow {
    /// The name of the node that sends.
    pub source: String,
    /// The name of the node that receives.
    pub destination: String,
    /// When it starts, if the file says.
    pub start: Option<SimTime>,
    /// When it stops, if the file says.
    pub stop: Option<SimTime>,
    /// Packets a second, if the file says.
    pub rate: Option<f64>,
    /// Bytes of payload in each packet, if the file says.
    pub size: Option<u32>,
    /// The most packets that it sends, if the file says.
    pub max_packets: Option<u64>,
    /// How its packets are spaced, if the file says.
    pub arrivals: Option<Arrivals>,
    /// Set if the file has TCP carry it.
    pub tcp: Option<TcpRow>,
    /// Where the file gives it.
    pub line: usize,
}

/// Reads a table of flows or an ns-2 cbrgen file, which may be compressed with gzip.
pub fn read_flows(name: &str, bytes: &[u8]) -> Reading<Vec<FlowRow>> {
    let file = Text::decode(name, bytes).map_err(|problem| vec![problem])?;
    let mut findings = Findings::new(name);
    let read = if tcl::is_script(&file.content) { cbrgen::read } else { csv::read };
    let flows = read(&file.content, &mut findings);
    file.check_code_page(
        flows.iter().flat_map(|flow| [&flow.source, &flow.destination]),
        &mut findings,
    );
    if flows.is_empty() {
        findings
            .refuse_as_empty(Diagnostic::new("the file has no flow that can be played", FORMATS));
    }
    findings.conclude(flows)
}

/// Adds `flow` to `flows` if it can be played.
fn admit(flow: FlowRow, flows: &mut Vec<FlowRow>) -> Result<(), Diagnostic> {
    let start = flow.start.unwrap_or(SimTime::ZERO);
    if let Some(rate) = flow.rate.filter(|rate| !(MIN_RATE..=MAX_RATE).contains(rate)) {
        let help = format!("give a rate from {MIN_RATE} to {MAX_RATE}, or an interval to match");
        return Err(Diagnostic::new(format!("{rate:?} packets a second is out of range"), help));
    }
    if let Some(stop) = flow.stop.filter(|&stop| stop < start) {
        let message = format!("the flow stops ({stop}) before it starts ({start})");
        return Err(Diagnostic::new(message, "give the time at which it stops, not its length"));
    }
    if flows.len() == MAX_FLOWS {
        let message = format!("the file has more than the limit of {MAX_FLOWS} flows");
        return Err(Diagnostic::new(message, "merge or remove flows"));
    }
    flows.push(flow);
    Ok(())
}

fn instant(seconds: f64) -> Result<SimTime, Diagnostic> {
    if checked_time(seconds)? < 0.0 {
        return Err(Diagnostic::new(
            format!("the time {seconds} s is negative"),
            "runs start at 0 s",
        ));
    }
    Ok(SimTime::from_secs_f64(seconds))
}

fn packet_size(bytes: f64) -> Result<u32, Diagnostic> {
    if bytes.fract() == 0.0 && (1.0..=MAX_SIZE.into()).contains(&bytes) {
        return Ok(bytes as u32);
    }
    let help = format!("give a whole number of bytes from 1 to {MAX_SIZE}");
    Err(Diagnostic::new(format!("a packet cannot have {bytes:?} bytes"), help))
}

fn packet_cap(packets: f64) -> Result<u64, Diagnostic> {
    if packets.fract() == 0.0 && packets >= 1.0 {
        return Ok(packets as u64);
    }
    let message = format!("a flow cannot be capped at {packets:?} packets");
    Err(Diagnostic::new(message, "give a whole number from 1 up, or no cap"))
}
