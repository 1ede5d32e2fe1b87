//! The packets of a run's ports, on their way in and out.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use formicary_agent::device::STALL;
use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_engine::Run;
use formicary_engine::metrics::RunResult;
use formicary_scenario::emulation::OutsidePacket;
use formicary_types::{NodeId, SimTime};
use tokio::sync::mpsc::error::TryRecvError;

use super::headers::{Interface, Refusal};
use super::record::RecordWriter;
use super::{DeviceSpec, PortHandle};
use crate::clock::Clock;

/// How far ahead of a run that lags packets are taken in, which bounds the memory that they hold.
const LOOK_AHEAD_SECONDS: f64 = 0.1;
/// A port's clock is let run fast by one part in this many, and is held back to ours, so that a
/// slow clock on another machine never falls behind.
const DRIFT: u64 = 1000;

struct AttachedDevice {
    interface: Interface,
    name: String,
    /// `None` once it is lost.
    port: Option<PortHandle>,
}

/// All that a live run has to do with its devices.
pub struct OutsideTraffic {
    /// By rising node.
    attached: Vec<AttachedDevice>,
    recorder: RecordWriter,
    refused: BTreeMap<Refusal, u64>,
    warnings: Vec<String>,
}

impl OutsideTraffic {
    /// `ports` are in the order of `devices`. Their packets are recorded at `record`.
    pub fn new(devices: DeviceSpec, ports: Vec<PortHandle>, record: &Path) -> Result<Self, Error> {
        let (tap, mtu) = (devices.tap, devices.mtu as u16);
        let device = |((node, name), port): ((NodeId, String), PortHandle)| {
            let interface = Interface { node, tap, mtu, network_size: devices.network_size };
            AttachedDevice { interface, name, port: Some(port) }
        };
        let attached = devices.nodes.into_iter().zip(ports).map(device).collect();
        let recorder = RecordWriter::create(record)?;
        Ok(Self { attached, recorder, refused: BTreeMap::new(), warnings: Vec::new() })
    }

    /// Writes what the run has delivered to the devices.
    pub(crate) fn write_delivered(&self, run: &mut Run<'_>) {
        for (node, packet) in run.arrivals() {
            let place = self.attached.binary_search_by_key(&node, |device| device.interface.node);
            if let Some(port) = place.ok().and_then(|place| self.attached[place].port.as_ref()) {
                (port.write)(&packet);
            }
        }
    }

    /// Gives the run what has come, and says how far it may go before more is taken in.
    ///
    /// A packet gets the virtual time of the moment that it was sent, however far behind the run
    /// is, and the run waits for a port that is behind. So lag never turns a flow into a burst.
    pub(crate) fn read_incoming(
        &mut self,
        run: &mut Run<'_>,
        clock: &Clock,
    ) -> Result<SimTime, Error> {
        (0..self.attached.len())
            .try_fold(SimTime::NEVER, |limit, place| Ok(limit.min(self.read(place, run, clock)?)))
    }

    fn read(&mut self, place: usize, run: &mut Run<'_>, clock: &Clock) -> Result<SimTime, Error> {
        let AttachedDevice { interface, name, port: slot } = &mut self.attached[place];
        let far_enough = run.now() + clock.span(LOOK_AHEAD_SECONDS);
        while let Some(port) = slot {
            if clock.at(port.clock) > far_enough {
                return Ok(clock.at(port.clock));
            }
            let reading = match port.readings.try_recv() {
                Ok(reading) => reading,
                Err(TryRecvError::Empty) => return Ok(clock.at(port.clock + STALL)),
                Err(TryRecvError::Disconnected) => {
                    let warning = format!("the device of node {name} was lost at {}", run.now());
                    terminal::warn(&warning);
                    self.warnings.push(warning);
                    *slot = None;
                    break;
                }
            };
            let elapsed = reading.elapsed_ns.saturating_add(reading.elapsed_ns / DRIFT);
            port.clock = Instant::now().min(port.clock + Duration::from_nanos(elapsed));
            if reading.packet.is_empty() {
                continue;
            }
            match interface.admit(&reading.packet) {
                Ok((destination, bytes)) => {
                    let (at, source) = (clock.at(port.clock).max(run.now()), interface.node);
                    let packet = OutsidePacket { at, source, destination, bytes };
                    self.recorder.add(&packet)?;
                    run.inject(packet, reading.packet.into());
                }
                Err(refusal) => {
                    *self.refused.entry(refusal).or_default() += 1;
                    if let Some(icmp_error) = interface.icmp_error(&reading.packet, refusal) {
                        (port.write)(&icmp_error);
                    }
                }
            }
        }
        Ok(SimTime::NEVER)
    }

    /// Closes the ports and the record.
    pub(crate) fn conclude(self, result: &mut RunResult) -> Result<(), Error> {
        result.refused = self.refused.iter().map(|(why, &n)| (why.name().to_owned(), n)).collect();
        result.warnings.extend(self.warnings);
        self.recorder.finish()
    }
}
