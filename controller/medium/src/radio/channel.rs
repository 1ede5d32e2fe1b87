//! Who hears a transmission, and how strongly.
//!
//! The thresholds are the powers received at the two ranges, and power falls with distance, so a
//! comparison with a threshold is a comparison of distances. Shadowing stretches or shrinks the
//! distance. Transmit power and antenna gains cancel everywhere.

use std::f64::consts::{LN_10, PI};

use formicary_types::{NodeId, Point, SimTime, Stream};

use super::config::{Propagation, RadioConfig};
use crate::{Field, Listener, Motion};

/// Shadowing is cut off at this many standard deviations, so that a frame has a finite reach.
const SHADOWING_LIMIT: f64 = 3.0;
/// dB. Two radios at one point would otherwise have no finite margin.
const MAX_MARGIN: f64 = 100.0;
const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// One frame as one receiver gets it.
#[derive(Clone, Copy)]
pub(super) struct RxSignal {
    pub from: NodeId,
    /// The factor by which shadowing stretches the squared distance.
    pub stretch: f32,
}

pub(super) struct Channel {
    pub field: Field,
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
    /// The stretch of the frame that each node last decoded. Empty unless signals are measured.
    decoded_stretch: Vec<f32>,
}

impl Channel {
    pub fn new(config: &RadioConfig, motion: Motion, seed: u64) -> Self {
        let spread = config.shadowing * LN_10 / (5.0 * config.path_loss_exponent);
        let reach = config.sense_range() * libm::exp(SHADOWING_LIMIT * spread / 2.0);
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
            field: Field::with_reach(motion, config.range, reach),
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
            spread,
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
        let stretch = self.draw_stretch(to);
        self.note_stretch(to, stretch);
        self.field.distance_squared(now, from, to) * f64::from(stretch) <= self.range_squared
            && !self.loses(to)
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
        let squared = self.field.distance_squared(now, from, to)
            * f64::from(self.decoded_stretch[to.index()]);
        let ratio = self.path_loss(self.range_squared) / self.path_loss(squared);
        (libm::log10(ratio) * self.decibels_per_decade.unwrap_or(0.0)).clamp(0.0, MAX_MARGIN)
    }

    /// The nodes that decode a broadcast that nothing interferes with, by rising id.
    pub fn receivers(&mut self, now: SimTime, from: NodeId, out: &mut Vec<NodeId>) {
        self.field.neighbors(now, from, out);
        if self.spread > 0.0 {
            out.extend(&self.field.around(now, from).far);
            out.sort_unstable();
        }
        if self.spread > 0.0 || self.loss > 0.0 {
            out.retain(|&to| self.carries(now, from, to));
        }
    }

    /// Draws whether `receiver` loses a frame at random.
    #[inline]
    pub fn loses(&mut self, receiver: NodeId) -> bool {
        self.loss > 0.0 && self.streams[receiver.index()].chance(self.loss)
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
            if squared <= self.sense_range_squared {
                sensed(&[to], stretch, squared <= self.range_squared);
            }
        }
    }

    /// A measure that rises with the path loss of a signal from `origin` to `here`.
    #[inline]
    pub fn attenuation(&self, signal: RxSignal, origin: Point, here: Point) -> f64 {
        self.path_loss(origin.distance_squared(here) * f64::from(signal.stretch))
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
