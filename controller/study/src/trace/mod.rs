//! `--trace`: a run's packets and events as tables, streamed to disk. docs/traces.md has the columns.

mod events;
mod filter;
mod packets;
mod scope;
mod table;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub use filter::TraceFilter;
use formicary_driver::drive::RunHook;
use formicary_driver::error::Error;
use formicary_engine::metrics::{Origin, Receipt};
use formicary_engine::{Observer, PacketEvent, Run};
use formicary_medium::AirFrame;
use formicary_scenario::Scenario;
use formicary_types::{Diagnostic, DropReason, Frame, Manifest, NodeId, Packet, PacketId, SimTime};
use serde::{Deserialize, Serialize};

use self::events::{Details, Event, EventRows};
use self::packets::PacketRows;
use self::scope::Scope;
use crate::output::{EVENT_TRACE, PACKET_TRACE, TRACE_INFO, replace_file};

/// The number of the format of a trace's files.
const FORMAT: u32 = 1;

/// `trace.json`, which is written last.
#[derive(PartialEq, Serialize, Deserialize)]
struct Info {
    format: u32,
    filter: TraceFilter,
}

/// Whether `folder` holds a whole trace that was made with `filter`.
pub fn is_traced(folder: &Path, filter: &TraceFilter) -> bool {
    let text = std::fs::read(folder.join(TRACE_INFO)).unwrap_or_default();
    serde_json::from_slice(&text).ok() == Some(Info { format: FORMAT, filter: filter.clone() })
}

/// Refuses a filter that does not fit `scenario`.
pub fn check(filter: &TraceFilter, scenario: &Scenario) -> Result<(), Diagnostic> {
    filter.check()?;
    filter.keeps_nodes(&scenario.world().names).map(drop)
}

/// A trace in progress.
pub struct Trace {
    folder: PathBuf,
    filter: TraceFilter,
    /// Two handles: the observer that writes, and the hook that stops the run if a write failed.
    handles: [Handle; 2],
}

#[derive(Clone)]
struct Handle(Rc<RefCell<Tables>>);

struct Tables {
    packets: PacketRows,
    events: EventRows,
}

impl Trace {
    /// Begins the trace of a run of `scenario`, in `folder`.
    pub fn create(folder: &Path, filter: &TraceFilter, scenario: &Scenario) -> Result<Self, Error> {
        filter.check()?;
        let scope = Scope::new(filter, &scenario.world().names)?;
        let handle = Handle(Rc::new(RefCell::new(Tables {
            packets: PacketRows::create(folder.join(PACKET_TRACE), scope.clone())?,
            events: EventRows::create(folder.join(EVENT_TRACE), scope, filter)?,
        })));
        let (folder, filter) = (folder.to_owned(), filter.clone());
        Ok(Self { folder, filter, handles: [handle.clone(), handle] })
    }

    /// What must watch the run.
    pub fn watchers(&mut self) -> (&mut dyn Observer, &mut dyn RunHook) {
        let [observer, hook] = &mut self.handles;
        (observer, hook)
    }

    /// Adds the packets that are still in flight, and makes sure that all is on disk.
    pub fn finish(self) -> Result<(), Error> {
        let [Handle(last), other] = self.handles;
        drop(other);
        let tables = Rc::into_inner(last).expect("there were two handles").into_inner();
        tables.packets.finish()?;
        tables.events.table.finish()?;
        let info = Info { format: FORMAT, filter: self.filter };
        let text = serde_json::to_string_pretty(&info).expect("every key is a string") + "\n";
        replace_file(&self.folder.join(TRACE_INFO), text.as_bytes())
    }
}

impl Handle {
    fn event(&self, now: SimTime, event: Event, node: NodeId, details: Details) {
        self.0.borrow_mut().events.add(now, event, node, details);
    }
}

impl Observer for Handle {
    fn started(&mut self, _names: &[String], manifest: &Manifest) {
        self.0.borrow_mut().events.name_messages(&manifest.kinds);
    }

    fn on_air(&mut self, now: SimTime, node: NodeId, frame: AirFrame<'_>) {
        self.event(now, Event::Transmit, node, Details::of_transmission(frame));
    }

    fn received(&mut self, now: SimTime, from: NodeId, receivers: &[NodeId], frame: &Frame) {
        let details = Details { peer: Some(from), ..Details::of_frame(frame) };
        receivers.iter().for_each(|&node| self.event(now, Event::Receive, node, details));
    }

    fn packet(&mut self, now: SimTime, node: NodeId, id: PacketId, event: PacketEvent) {
        match event {
            PacketEvent::Received { hops, .. } => self.0.borrow_mut().packets.received(id, hops),
            PacketEvent::Lost(reason) => self.0.borrow_mut().packets.lost((now, node), id, reason),
            _ => {}
        }
        if let PacketEvent::CopyDropped(reason) | PacketEvent::Lost(reason) = event {
            let details = Details { reason: Some(reason), ..Details::of_packet(id) };
            self.event(now, Event::Drop, node, details);
        }
    }

    fn originated(&mut self, packet: &Packet, origin: &Origin) {
        self.0.borrow_mut().packets.sent(packet, origin);
    }

    fn delivered(&mut self, now: SimTime, node: NodeId, id: PacketId, hops: u32, got: Receipt) {
        self.0.borrow_mut().packets.delivered((now, node), id, hops, got.bytes);
    }

    fn looped(&mut self, now: SimTime, node: NodeId, id: PacketId) {
        self.event(now, Event::Loop, node, Details::of_packet(id));
    }

    fn control_dropped(&mut self, now: SimTime, node: NodeId, frame: &Frame, why: DropReason) {
        let details = Details { reason: Some(why), ..Details::of_frame(frame) };
        self.event(now, Event::Drop, node, details);
    }

    fn malformed(&mut self, now: SimTime, node: NodeId) {
        self.event(now, Event::Malformed, node, Details::default());
    }
}

impl RunHook for Handle {
    fn visit(&mut self, _run: &mut Run<'_>) -> Result<(), Error> {
        let tables = self.0.borrow();
        tables.packets.table.check().and_then(|()| tables.events.table.check())
    }
}
