//! One run of one scenario.

mod actions;
mod audit;
mod traffic;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use formicary_medium::{Field, Medium};
use formicary_scenario::emulation::OutsidePacket;
use formicary_scenario::traffic::{Flow, Traffic};
use formicary_scenario::{Change, ChangeKind, Group, Scenario};
use formicary_types::ledger::FrameLimits;
use formicary_types::{Action, Effect, Input, Manifest, NodeId, RouteEntry, SimTime, Span};

use super::agenda::{Agenda, AgendaEntry};
use super::droppers::Droppers;
use super::inboxes::Inboxes;
use super::link_delays::LinkDelays;
use super::network::{Network, PowerState, told_leg};
use super::{Agents, HostingError, Observer, shards};
use crate::metrics::{Metrics, Outcome, RadioUse, Timing};
use crate::transport::Endpoints;

/// Why a run could not go on.
#[derive(Debug, thiserror::Error)]
pub enum RunError {
    /// The nodes could not be run.
    #[error(transparent)]
    Agents(#[from] HostingError),
    /// The flag given to [`Run::stop_on`] was set.
    #[error("the run was stopped")]
    Stopped,
    /// The protocol broke a rule, so its figures could not be trusted.
    #[error("the protocol has a bug: {at} into the run, node {node} {violation}")]
    Violation {
        /// The node's name.
        node: String,
        /// When.
        at: SimTime,
        /// What it did.
        violation: String,
    },
}

/// A run in progress. Everything before [`now`](Self::now) has happened, and nothing at it.
pub struct Run<'a> {
    now: SimTime,
    end: SimTime,
    stack_delay: Span,
    names: Vec<String>,
    /// What each radio had used when the warm-up ended, once it has.
    warm_radios: Option<Vec<RadioUse>>,
    manifest: Manifest,
    limits: FrameLimits,
    agenda: Agenda,
    medium: Medium,
    groups: Vec<Group>,
    droppers: Droppers,
    network: Network<'a>,
    agents: &'a mut dyn Agents,
    /// Actions on their way through the nodes' network stacks, in the order they take effect.
    decided: VecDeque<Action>,
    answers: Vec<Action>,
    stop: Arc<AtomicBool>,
    /// The wall time spent on windows, as far as the driver has reported it.
    advancing: Duration,
}

impl<'a> Run<'a> {
    /// Builds the scenario's world and creates its nodes.
    pub fn start(
        scenario: &Scenario,
        agents: &'a mut dyn Agents,
        mut observers: Vec<&'a mut dyn Observer>,
    ) -> Result<Self, RunError> {
        let (settings, mut world) = (&scenario.settings, scenario.world());
        let nodes = NodeId::all(world.names.len());
        let starts: Vec<_> =
            nodes.clone().map(|n| world.motion.position(SimTime::ZERO, n)).collect();
        let shards = shards::by_region(&starts, agents.shards().min(starts.len()));
        let announced = &world.flows[..world.announced_flows];
        let manifest = agents.start(shards::setups(
            scenario,
            &world.names,
            announced,
            &world.groups,
            &shards,
        ))?;
        observers.iter_mut().for_each(|observer| observer.started(&world.names, &manifest));

        let traffic = Traffic::new(&world.flows, settings.seed);
        let metrics = Metrics::new(settings, &manifest, nodes.len(), world.flows.len());
        let mut medium =
            Medium::new(&settings.radio, world.motion, &world.environment, settings.seed);
        if manifest.needs.overhearing {
            medium.report_overhearing();
        }
        if manifest.needs.signal {
            medium.report_signals();
        }
        let mut run = Self {
            now: SimTime::ZERO,
            end: SimTime::ZERO + settings.duration,
            stack_delay: settings.stack_delay,
            limits: FrameLimits::new(nodes.len(), manifest.kinds.len()),
            agenda: Agenda::new(
                world.changes,
                traffic,
                settings.metrics.interval,
                settings.metrics.warm_up,
            ),
            medium,
            droppers: Droppers::new(&world.groups, settings.seed),
            groups: world.groups,
            network: Network::new(
                nodes.len(),
                Inboxes::new(&shards),
                metrics,
                Endpoints::new(world.flows),
                manifest.needs,
                observers,
            ),
            names: world.names,
            warm_radios: None,
            manifest,
            agents,
            decided: VecDeque::new(),
            answers: Vec::new(),
            stop: Arc::default(),
            advancing: Duration::ZERO,
        };
        run.network.link_delays = LinkDelays::new(world.environment.graph);
        scenario.recorded().iter().for_each(|&packet| run.agenda.admit(packet, None));
        for node in nodes {
            run.post_leg(SimTime::ZERO, node);
            run.network.inboxes.post(SimTime::ZERO, node, Input::Start);
        }
        Ok(run)
    }

    /// How far the run has come.
    pub fn now(&self) -> SimTime {
        self.now
    }

    /// When it ends.
    pub fn end(&self) -> SimTime {
        self.end
    }

    /// What the user calls each node.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The scenario's groups.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The traffic.
    pub fn flows(&self) -> &[Flow] {
        &self.network.endpoints.flows
    }

    /// The figures so far.
    pub fn metrics(&self) -> &Metrics {
        &self.network.metrics
    }

    /// How long a node's decision takes to have an effect.
    pub fn stack_delay(&self) -> Span {
        self.stack_delay
    }

    /// Counts wall time that was spent advancing the run.
    pub fn count_wall_time(&mut self, spent: Duration) {
        self.advancing += spent;
    }

    /// Where that time went, if the nodes are in other processes.
    pub fn timing(&self) -> Option<Timing> {
        self.agents.exchange_times().map(|times| times.split(self.advancing))
    }

    fn exchanging(&self) -> Duration {
        self.agents.exchange_times().map_or(Duration::ZERO, |times| times.total())
    }

    /// What each radio has used since the warm-up.
    pub fn radio_use(&self) -> Vec<RadioUse> {
        let Some(earlier) = &self.warm_radios else {
            return vec![RadioUse::default(); self.names.len()];
        };
        let since = |(total, earlier): (RadioUse, &RadioUse)| RadioUse {
            airtime: total.airtime - earlier.airtime,
            active_j: total.active_j - earlier.active_j,
        };
        self.radio_totals(self.now).zip(earlier).map(since).collect()
    }

    fn radio_totals(&self, now: SimTime) -> impl Iterator<Item = RadioUse> {
        NodeId::all(self.names.len()).map(move |node| {
            let (airtime, energy) = (self.medium.airtime(now, node), self.medium.energy(now, node));
            RadioUse { airtime, active_j: energy.transmit + energy.receive }
        })
    }

    /// The nodes' positions and links. Ask only about [`now`](Self::now).
    pub fn field(&mut self) -> &mut Field {
        self.medium.field()
    }

    /// How many frames wait in the radio of `node`.
    pub fn queue_length(&self, node: NodeId) -> usize {
        self.medium.queue_length(node)
    }

    /// Changes a node now. The same change among the scenario's events has the same effect.
    pub fn change(&mut self, node: NodeId, action: ChangeKind) -> Change {
        let change = Change { at: self.now, node, action };
        self.agenda.intervene(change);
        change
    }

    /// Adds a flow, which must not start before [`now`](Self::now). The same flow at the end of
    /// the scenario's `traffic.added` has the same effect.
    pub fn start_flow(&mut self, flow: Flow) {
        assert!(flow.start >= self.now, "time never goes back");
        self.agenda.add_flow(&flow);
        self.network.metrics.flows.push(Default::default());
        self.network.endpoints.flows.push(flow);
    }

    /// Has a real program's packet sent at its time, which must not be before [`now`](Self::now).
    /// The same packet in the scenario's record has the same effect.
    pub fn inject(&mut self, packet: OutsidePacket, content: Arc<[u8]>) {
        assert!(packet.at >= self.now, "time never goes back");
        self.agenda.admit(packet, Some(content));
    }

    /// Takes the injected packets that have been delivered, each with the node that got it.
    pub fn arrivals(&mut self) -> impl Iterator<Item = (NodeId, Arc<[u8]>)> {
        self.network.arrivals.drain(..)
    }

    /// Nothing happens before this, unless it is asked for.
    pub fn next_event(&mut self) -> SimTime {
        let answered = if self.answers.is_empty() { self.end } else { self.now };
        let others = [self.agenda.next_at(), self.network.inboxes.first_due(), self.next_decided()];
        others
            .into_iter()
            .chain(self.medium.next_event())
            .chain([self.network.link_delays.next_at()])
            .fold(answered, SimTime::min)
            .max(self.now)
    }

    /// Makes the run fail at its next event once `flag` is set, however long the window is.
    pub fn stop_on(&mut self, flag: Arc<AtomicBool>) {
        self.stop = flag;
    }

    /// Brings the end forward to `end`, or to now. The run is then one of that duration.
    pub fn end_by(&mut self, end: SimTime) {
        self.end = self.end.min(end.max(self.now));
    }

    /// The routing table of `node`, or the part of it that leads to one destination.
    pub fn routes(
        &mut self,
        node: NodeId,
        destination: Option<NodeId>,
    ) -> Result<Vec<RouteEntry>, RunError> {
        Ok(self.tables([node], destination)?.pop().map(|(_, table)| table).unwrap_or_default())
    }

    /// The routing tables of several nodes, by rising id, for one round trip.
    pub fn tables(
        &mut self,
        nodes: impl IntoIterator<Item = NodeId>,
        destination: Option<NodeId>,
    ) -> Result<Vec<(NodeId, Vec<RouteEntry>)>, RunError> {
        for node in nodes {
            self.network.inboxes.post(self.now, node, Input::Inspect(destination));
        }
        let before = self.exchanging();
        self.network.inboxes.exchange(self.agents, self.now, &mut self.answers)?;
        // The driver times only the windows.
        self.advancing += self.exchanging() - before;
        let tables =
            self.answers.extract_if(.., |answer| matches!(answer.effect, Effect::Routes(_)));
        let tables = tables.filter_map(|answer| match answer.effect {
            Effect::Routes(table) => Some((answer.node, table)),
            _ => None,
        });
        Ok(tables.collect())
    }

    /// Runs everything before `until`, or to the end if that comes first.
    pub fn advance(&mut self, until: SimTime) -> Result<(), RunError> {
        while self.now < until.min(self.end) {
            self.advance_window(until)?;
        }
        Ok(())
    }

    /// Runs one window of time, cut off at `until`.
    pub fn advance_window(&mut self, until: SimTime) -> Result<(), RunError> {
        let mut until = until.min(self.end).max(self.now);
        if !self.answers.is_empty() {
            // A look at the tables has let nodes act at this very instant.
            until = until.min(self.now + self.stack_delay);
        }
        let horizon = self.run_medium(until)?;
        self.network.inboxes.exchange(self.agents, horizon, &mut self.answers)?;
        if self.decided.is_empty() {
            // The usual case, in which the two trade their memory and no action is copied.
            let spare = std::mem::take(&mut self.decided).into();
            self.decided = std::mem::replace(&mut self.answers, spare).into();
        } else {
            self.decided.extend(self.answers.drain(..));
        }
        self.now = horizon;
        Ok(())
    }

    /// Runs on until a node's decision could matter, and says when that is.
    fn run_medium(&mut self, until: SimTime) -> Result<SimTime, RunError> {
        loop {
            if self.stop.load(Ordering::Relaxed) {
                return Err(RunError::Stopped);
            }
            let horizon = until.min(self.network.inboxes.first_due() + self.stack_delay);
            let planned = self.agenda.next_at();
            let radio = self.medium.next_event().unwrap_or(SimTime::NEVER);
            let delayed = self.network.link_delays.next_at();
            let now = planned.min(radio).min(delayed).min(self.next_decided());
            if now >= horizon {
                return Ok(horizon);
            } else if now == planned {
                self.follow_agenda(now)?;
            } else if now == radio {
                self.medium.step(&mut self.network);
            } else if now == delayed {
                self.network.end_link_delay(now);
            } else if let Some(action) = self.decided.pop_front() {
                self.apply(now, action)?;
            }
            self.network.fill_hints(now, self.medium.field());
        }
    }

    #[inline]
    fn next_decided(&self) -> SimTime {
        self.decided.front().map_or(SimTime::NEVER, |action| action.at + self.stack_delay)
    }

    fn follow_agenda(&mut self, now: SimTime) -> Result<(), RunError> {
        match self.agenda.pop() {
            Some(AgendaEntry::Sample) => self.sample(now),
            Some(AgendaEntry::WarmedUp) => {
                self.warm_radios = Some(self.radio_totals(now).collect())
            }
            Some(AgendaEntry::Change(change)) => self.apply_change(change),
            Some(AgendaEntry::NewLeg(node)) => self.post_leg(now, node),
            Some(AgendaEntry::OutsideTraffic(packet, content)) => {
                self.send_outside(now, packet, content)?;
            }
            Some(AgendaEntry::Flow(index)) => {
                self.network.endpoints.wake(now, index);
                self.send_for_flows(now)?;
            }
            None => {}
        }
        Ok(())
    }

    fn sample(&mut self, now: SimTime) {
        let queued = NodeId::all(self.names.len()).map(|node| self.medium.queue_length(node)).sum();
        let up = self.network.power.iter().filter(|&&power| power == PowerState::Up).count();
        self.network.metrics.sample(now, queued, up);
    }

    fn apply_change(&mut self, Change { at, node, action }: Change) {
        let (from, to) = match action {
            ChangeKind::Down => (PowerState::Up, PowerState::Down),
            ChangeKind::Up => (PowerState::Down, PowerState::Up),
            ChangeKind::Move(position) => {
                self.medium.place(at, node, position);
                return self.post_leg(at, node);
            }
        };
        if self.network.power[node.index()] == from {
            self.network.set_power(at, node, to);
            self.medium.switch(at, node, to == PowerState::Up, &mut self.network);
        }
    }

    fn post_leg(&mut self, now: SimTime, node: NodeId) {
        if self.manifest.needs.positions {
            let leg = told_leg(self.medium.field(), now, node);
            self.agenda.expect_leg(leg.end, node);
            self.network.inboxes.post_deferred(now, node, Input::Moved(Box::new(leg)));
        }
    }

    /// Runs to the end, accounts for every packet, and gives the figures.
    pub fn finish(mut self) -> Result<Outcome, RunError> {
        self.advance(self.end)?;
        let timing = self.timing();
        self.audit()?;
        self.sample(self.end);
        let energy =
            NodeId::all(self.names.len()).map(|n| self.medium.energy(self.end, n)).collect();
        let loops = self.network.metrics.loops.take();
        Ok(Outcome {
            digest: self.network.digest.hex(),
            agents: self.agents.processes(),
            timing,
            radios: self.radio_use(),
            end: self.end,
            names: self.names,
            groups: self.groups,
            flows: self.network.endpoints.flows,
            energy,
            loops: loops.and_then(|mut loops| loops.summary(self.end, &self.manifest.kinds)),
            metrics: self.network.metrics,
        })
    }
}
