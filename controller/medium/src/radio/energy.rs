//! What each radio consumes, and when its battery is empty.

use formicary_types::{NodeId, SimTime, Span};

use super::config::RadioConfig;
use crate::OwnRadio;
use crate::timer_heap::TimerHeap;

/// A battery is found empty at most this long after it is.
const BATTERY_RESOLUTION: Span = Span::from_millis(1);

/// Joules that one radio has consumed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Energy {
    /// While it transmitted.
    pub transmit: f64,
    /// While it received.
    pub receive: f64,
    /// While it was on and did neither.
    pub idle: f64,
}

impl Energy {
    /// All of it.
    pub fn total(&self) -> f64 {
        self.transmit + self.receive + self.idle
    }
}

/// The time that a radio spends on frames. A frame is counted whole, so some may lie ahead.
#[derive(Clone, Copy, Default)]
pub(super) struct Meter {
    transmitting: Span,
    receiving: Span,
    transmits_until: SimTime,
    busy_until: SimTime,
}

impl Meter {
    /// Counts a transmission, which displaces any reception counted for the same time.
    #[inline]
    pub fn transmit(&mut self, now: SimTime, end: SimTime) {
        self.receiving = self.receiving - (self.busy_until.min(end) - now);
        self.transmitting += end - now;
        self.transmits_until = end;
        self.busy_until = self.busy_until.max(end);
    }

    /// Counts the part of a reception that lies after all that is counted.
    #[inline]
    pub fn receive(&mut self, start: SimTime, end: SimTime) {
        self.receiving += end - start.max(self.busy_until);
        self.busy_until = self.busy_until.max(end);
    }

    /// Without what is counted after `now`.
    fn cut_at(self, now: SimTime) -> Self {
        Self {
            transmitting: self.transmitting - (self.transmits_until - now),
            receiving: self.receiving - (self.busy_until - self.transmits_until.max(now)),
            transmits_until: now,
            busy_until: now,
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Battery {
    off_since: Option<SimTime>,
    /// Before `off_since`.
    time_off: Span,
    empty: bool,
    /// Joules.
    capacity: Option<f64>,
}

/// The meters and batteries of all nodes.
pub(super) struct EnergyModel {
    pub meters: Vec<Meter>,
    batteries: Vec<Battery>,
    /// Joules for a second in each state.
    draw: Energy,
    /// The earliest instant at which each battery could be empty. This way frames cost no timer.
    checks: TimerHeap,
}

impl EnergyModel {
    pub fn new(config: &RadioConfig, own: &[OwnRadio], nodes: usize) -> Self {
        let (transmit, receive) = (config.transmit_draw, config.receive_draw);
        let capacity =
            |node| own.get(node).and_then(|own: &OwnRadio| own.battery).or(config.battery);
        let battery = |node| Battery { capacity: capacity(node), ..Battery::default() };
        let mut power = Self {
            meters: vec![Meter::default(); nodes],
            batteries: (0..nodes).map(battery).collect(),
            draw: Energy { transmit, receive, idle: config.idle_draw },
            checks: TimerHeap::new(nodes),
        };
        NodeId::all(nodes).for_each(|node| power.plan_check(SimTime::ZERO, node));
        power
    }

    pub fn energy(&self, now: SimTime, node: NodeId) -> Energy {
        let (meter, battery) =
            (self.meters[node.index()].cut_at(now), self.batteries[node.index()]);
        let on = battery.off_since.unwrap_or(now) - SimTime::ZERO - battery.time_off;
        Energy {
            transmit: self.draw.transmit * meter.transmitting.as_secs_f64(),
            receive: self.draw.receive * meter.receiving.as_secs_f64(),
            idle: self.draw.idle * (on - meter.transmitting - meter.receiving).as_secs_f64(),
        }
    }

    pub fn airtime(&self, now: SimTime, node: NodeId) -> Span {
        self.meters[node.index()].cut_at(now).transmitting
    }

    pub fn is_empty(&self, node: NodeId) -> bool {
        self.batteries[node.index()].empty
    }

    pub fn switch(&mut self, now: SimTime, node: NodeId, on: bool) {
        self.meters[node.index()] = self.meters[node.index()].cut_at(now);
        let battery = &mut self.batteries[node.index()];
        battery.time_off += now - battery.off_since.unwrap_or(now);
        battery.off_since = (!on).then_some(now);
        if on { self.plan_check(now, node) } else { self.checks.cancel(node.index()) }
    }

    #[inline]
    pub fn next_check(&self) -> SimTime {
        self.checks.next()
    }

    /// Checks the battery that is due, and returns its node if it is empty.
    pub fn check(&mut self) -> Option<NodeId> {
        let (now, index) = self.checks.first()?;
        let node = NodeId(index as u32);
        self.batteries[index].empty =
            self.energy(now, node).total() >= self.batteries[index].capacity?;
        self.plan_check(now, node);
        self.is_empty(node).then_some(node)
    }

    fn plan_check(&mut self, now: SimTime, node: NodeId) {
        let Some(battery) = self.batteries[node.index()].capacity else { return };
        let most = self.draw.transmit.max(self.draw.receive).max(self.draw.idle);
        let lasts = Span::from_secs_f64((battery - self.energy(now, node).total()) / most);
        self.checks.set(node.index(), now + lasts.max(BATTERY_RESOLUTION));
    }
}
