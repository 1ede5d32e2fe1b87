//! Who hears a transmission, and how strongly.
//!
//! The thresholds are the powers received at the two ranges, and power falls with distance, so a
//! comparison with a threshold is a comparison of distances. Shadowing stretches or shrinks the
//! distance. Transmit power and antenna gains cancel everywhere. The physical model has real powers,
//! which are in [`LinkBudget`].

use std::f64::consts::{LN_10, PI};
use std::sync::Arc;

use formicary_types::{NodeId, Point, SimTime, Stream};

use super::config::{Propagation, RadioConfig, Reception};
use super::jamming::Jamming;
use super::link_budget::{LinkBudget, SHADOWING_LIMIT, SPEED_OF_LIGHT};
use crate::field::Coverage;
use crate::{Environment, Field, LinkGraph, Listener, Motion};

/// dB. Two radios at one point would otherwise have no finite margin.
const MAX_MARGIN: f64 = 100.0;

/// One frame as one receiver gets it.
#[derive(Clone, Copy)]
pub(super) struct RxSignal {
    pub from: NodeId,
    /// The factor by which shadowing stretches the squared distance.
    pub stretch: f32,
}

pub(super) struct Channel {
    pub field: Field,
    pub jamming: Option<Box<Jamming>>,
    /// Only under the physical model.
    pub budget: Option<Box<LinkBudget>>,
    graph: Option<Arc<LinkGraph>>,
    /// The squared range of each node, or none if all are alike.
    own_ranges_squared: Vec<f64>,
    range_squared: f64,
    sense_range_squared: f64,
    /// Where the ground's reflection takes over, if there is one.
    crossover_squared: Option<f64>,
    /// The capture threshold as a ratio of two values of `attenuation`.
    capture_ratio: f64,
    /// The standard deviation of the natural logarithm of a squared distance under shadowing.
    spread: f64,
    loss: f64,
    /// One for each node.
    streams: Vec<Stream>,
    within_reach: Vec<NodeId>,
    /// dB for each tenfold `attenuation`, unless the model gives signals no strength.
    decibels_per_decade: Option<f64>,
    /// The stretch of the frame that each node last decoded, or under the physical model its
    /// power over the threshold. Empty unless signals are measured.
    decoded_stretch: Vec<f32>,
}

impl RadioConfig {
    /// The true graph of these radios, at the start of a run.
    pub fn field(&self, motion: Motion, environment: &Environment) -> Field {
        let budget =
            (self.reception == Reception::Physical).then(|| LinkBudget::new(self, environment));
        let reach = self.sense_range() * libm::exp(SHADOWING_LIMIT * self.spread() / 2.0);
        let of = |node: NodeId| match (&budget, environment.radios.get(node.index())) {
            (Some(budget), _) => budget.range_and_reach(node),
            (None, own) => {
                let range = own.and_then(|own| own.range).unwrap_or(self.range);
                [range, (reach * (range / self.range)).max(range)]
            }
        };
        let differ =
            environment.radios.iter().any(|own| own.range.or(own.transmit_power).is_some());
        let coverage = match &environment.graph {
            Some(graph) => Coverage::Given(Arc::clone(graph)),
            None if differ => Coverage::PerNode(NodeId::all(motion.node_count()).map(of).collect()),
            None => Coverage::Alike(of(NodeId(0))),
        };
        Field::covering(motion, coverage)
    }

    /// The range of the true graph: `range`, or what follows from the powers and the rate.
    pub fn link_range(&self) -> f64 {
        match self.reception {
            Reception::Threshold => self.range,
            Reception::Physical => {
                LinkBudget::new(self, &Environment::default()).range_and_reach(NodeId(0))[0]
            }
        }
    }

    fn spread(&self) -> f64 {
        self.shadowing * LN_10 / (5.0 * self.path_loss_exponent)
    }
}

impl Channel {
    pub fn new(config: &RadioConfig, motion: Motion, environment: &Environment, seed: u64) -> Self {
        // On given links every signal is as strong as any other.
        let on_graph =
            RadioConfig { propagation: Propagation::Disc, shadowing: 0.0, ..config.clone() };
        let config = if environment.graph.is_some() { &on_graph } else { config };
        let own_ranges = environment.radios.iter().map(|own| own.range.unwrap_or(config.range));
        let nodes = 0..motion.node_count() as u64;
        let wavelength = SPEED_OF_LIGHT / config.frequency;
        let crossover = 4.0 * PI * config.antenna_height * config.antenna_height / wavelength;
        let capture_bels = match config.propagation {
            Propagation::Disc => f64::INFINITY,
            Propagation::FreeSpace | Propagation::TwoRay => config.capture_threshold / 10.0,
            Propagation::LogDistance => {
                config.capture_threshold / (5.0 * config.path_loss_exponent)
            }
        };
        Self {
            field: config.field(motion, environment),
            jamming: Jamming::new(&environment.radios, seed),
            budget: (config.reception == Reception::Physical)
                .then(|| Box::new(LinkBudget::new(config, environment))),
            graph: environment.graph.clone(),
            own_ranges_squared: own_ranges.map(|range| range * range).collect(),
            range_squared: config.range * config.range,
            sense_range_squared: config.sense_range() * config.sense_range(),
            crossover_squared: (config.propagation == Propagation::TwoRay)
                .then_some(crossover * crossover),
            capture_ratio: libm::pow(10.0, capture_bels),
            within_reach: Vec::new(),
            decibels_per_decade: match config.propagation {
                Propagation::Disc => None,
                Propagation::FreeSpace | Propagation::TwoRay => Some(10.0),
                Propagation::LogDistance => Some(5.0 * config.path_loss_exponent),
            },
            decoded_stretch: Vec::new(),
            spread: config.spread(),
            loss: config.loss,
            streams: nodes.map(|node| Stream::new(seed, "channel", node)).collect(),
        }
    }

    /// Whether `to` decodes a frame from `from` that nothing interferes with. `to` comes from a
    /// protocol, so it may be no node at all.
    #[inline]
    pub fn carries(&mut self, now: SimTime, from: NodeId, to: NodeId) -> bool {
        if to == from || to.index() >= self.field.node_count() || !self.field.is_up(to) {
            return false;
        }
        if self.graph.is_some() {
            return self.field.hears(now, from, to) && !self.loses(now, from, to);
        }
        let stretch = self.draw_stretch(to);
        self.note_stretch(to, stretch);
        self.field.distance_squared(now, from, to) * f64::from(stretch) <= self.range_squared(from)
            && !self.loses(now, from, to)
    }

    #[inline]
    fn range_squared(&self, sender: NodeId) -> f64 {
        self.own_ranges_squared.get(sender.index()).copied().unwrap_or(self.range_squared)
    }

    /// Replaces the contents of `out` with the nodes that are up and within reach of `from`, by
    /// rising id, each with the power that it gets of one frame under the physical model.
    pub fn draw_powers(&mut self, now: SimTime, from: NodeId, out: &mut Vec<(NodeId, f64)>) {
        let Some(budget) = &self.budget else { return };
        let around = self.field.around(now, from);
        out.clear();
        out.extend(around.near.iter().chain(&around.far).map(|&node| (node, 0.0)));
        out.retain(|&(node, _)| self.field.is_up(node));
        out.sort_unstable_by_key(|&(node, _)| node);
        let origin = self.field.point(now, from);
        for (node, power) in out {
            let (here, stream) = (self.field.point(now, *node), &mut self.streams[node.index()]);
            *power = budget.received(from, origin, here, stream);
        }
    }

    /// Draws whether something of this probability happens at `receiver`.
    pub fn chance(&mut self, receiver: NodeId, probability: f64) -> bool {
        self.streams[receiver.index()].chance(probability)
    }

    pub fn measure_signals(&mut self) {
        if self.decibels_per_decade.is_some() {
            self.decoded_stretch = vec![1.0; self.field.node_count()];
        }
    }

    /// Keeps the shadowing of a frame that `node` decodes, if signals are measured.
    #[inline]
    pub fn note_stretch(&mut self, node: NodeId, stretch: f32) {
        if let Some(noted) = self.decoded_stretch.get_mut(node.index()) {
            *noted = stretch;
        }
    }

    /// Tells how strong the frame was that `nodes` have just decoded, if signals are measured.
    #[inline]
    pub fn report_signals(
        &mut self,
        now: SimTime,
        from: NodeId,
        nodes: &[NodeId],
        listener: &mut impl Listener,
    ) {
        if !self.decoded_stretch.is_empty() {
            nodes.iter().for_each(|&node| listener.signal(now, node, self.margin(now, from, node)));
        }
    }

    fn margin(&mut self, now: SimTime, from: NodeId, to: NodeId) -> f64 {
        if self.budget.is_some() {
            let ratio = self.decoded_stretch[to.index()].into();
            return (10.0 * libm::log10(ratio)).clamp(0.0, MAX_MARGIN);
        }
        let squared = self.field.distance_squared(now, from, to)
            * f64::from(self.decoded_stretch[to.index()]);
        let ratio = self.path_loss(self.range_squared(from)) / self.path_loss(squared);
        (libm::log10(ratio) * self.decibels_per_decade.unwrap_or(0.0)).clamp(0.0, MAX_MARGIN)
    }

    /// The nodes that decode a broadcast that nothing interferes with, by rising id.
    pub fn receivers(&mut self, now: SimTime, from: NodeId, out: &mut Vec<NodeId>) {
        self.field.neighbors(now, from, out);
        if self.spread > 0.0 {
            out.extend(&self.field.around(now, from).far);
            out.sort_unstable();
        }
        if self.spread > 0.0 || self.loss > 0.0 || self.graph.is_some() || self.jamming.is_some() {
            out.retain(|&to| self.carries(now, from, to));
        }
    }

    /// Draws whether `to` loses a frame at random, on its link or to a jammer.
    #[inline]
    pub fn loses(&mut self, now: SimTime, from: NodeId, to: NodeId) -> bool {
        let stream = &mut self.streams[to.index()];
        let on_link =
            |graph: &Arc<LinkGraph>| graph.link(now, from, to).map_or(1.0, |link| link.loss);
        self.loss > 0.0 && stream.chance(self.loss)
            || self.graph.as_ref().is_some_and(|graph| stream.chance(on_link(graph)))
            || self.jamming.as_mut().is_some_and(|it| it.destroys(now, from, to, &mut self.field))
    }

    /// Tells of the nodes, up or down, that sense a frame from `from`, in groups that share a
    /// [`RxSignal::stretch`] and whether the frame is strong enough to be decoded.
    #[inline]
    pub fn propagate(
        &mut self,
        now: SimTime,
        from: NodeId,
        mut sensed: impl FnMut(&[NodeId], f32, bool),
    ) {
        let around = self.field.around(now, from);
        if self.spread == 0.0 {
            sensed(&around.near, 1.0, true);
            return sensed(&around.far, 1.0, false);
        }
        self.within_reach.clone_from(&around.near);
        self.within_reach.extend(&around.far);
        self.within_reach.sort_unstable();
        for place in 0..self.within_reach.len() {
            let to = self.within_reach[place];
            let stretch = self.draw_stretch(to);
            let squared = self.field.distance_squared(now, from, to) * f64::from(stretch);
            let range_squared = self.range_squared(from);
            if squared <= self.sense_range_squared * (range_squared / self.range_squared) {
                sensed(&[to], stretch, squared <= range_squared);
            }
        }
    }

    /// A measure that rises with the path loss of a signal from `origin` to `here`.
    #[inline]
    pub fn attenuation(&self, signal: RxSignal, origin: Point, here: Point) -> f64 {
        let loss = self.path_loss(origin.distance_squared(here) * f64::from(signal.stretch));
        match self.own_ranges_squared.get(signal.from.index()) {
            // A longer range comes of more power.
            Some(&own) => loss * (self.path_loss(self.range_squared) / self.path_loss(own)),
            None => loss,
        }
    }

    #[inline]
    fn path_loss(&self, squared: f64) -> f64 {
        self.crossover_squared.map_or(squared, |crossover| squared * squared.max(crossover))
    }

    /// Whether a signal of the first attenuation survives one of the second.
    #[inline]
    pub fn captures(&self, wanted: f64, interfering: f64) -> bool {
        interfering > wanted * self.capture_ratio
    }

    #[inline]
    fn draw_stretch(&mut self, receiver: NodeId) -> f32 {
        if self.spread == 0.0 {
            return 1.0;
        }
        let deviation = self.streams[receiver.index()].normal();
        libm::exp(self.spread * deviation.clamp(-SHADOWING_LIMIT, SHADOWING_LIMIT)) as f32
    }
}
