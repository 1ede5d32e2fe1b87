//! Powers under the physical reception model, in milliwatts.

use std::f64::consts::{LN_2, PI};

use formicary_types::{NodeId, Point, Stream};

use super::config::{Propagation, RadioConfig};
use super::errors::log_success;
use crate::{Buildings, Environment};

pub(super) const SPEED_OF_LIGHT: f64 = 299_792_458.0;
/// Shadowing is cut off at this many standard deviations, so that a frame has a finite reach.
pub(super) const SHADOWING_LIMIT: f64 = 3.0;
/// dB. A preamble is detected only this far above noise and interference, as in ns-3.
const PREAMBLE_SINR: f64 = 4.0;
/// dB. A signal whose mean is this far below the noise is left out.
const NEGLIGIBLE: f64 = 10.0;
/// The frame whose range is that of the true graph: a 1000-byte payload and its headers.
const USUAL_BITS: f64 = 8.0 * 1064.0;

pub(super) fn from_decibels(decibels: f64) -> f64 {
    libm::exp10(decibels / 10.0)
}

pub(super) struct LinkBudget {
    config: RadioConfig,
    pub noise: f64,
    /// The power at which the medium is sensed busy.
    pub sensitivity: f64,
    preamble_sinr: f64,
    /// Of each node, or none if all are alike.
    own_powers: Vec<f64>,
    usual_power: f64,
    buildings: Option<Buildings>,
}

impl LinkBudget {
    pub fn new(config: &RadioConfig, environment: &Environment) -> Self {
        let own =
            environment.radios.iter().map(|it| it.transmit_power.unwrap_or(config.transmit_power));
        Self {
            config: config.clone(),
            noise: from_decibels(config.noise),
            sensitivity: from_decibels(config.sensitivity),
            preamble_sinr: from_decibels(PREAMBLE_SINR),
            own_powers: own.map(from_decibels).collect(),
            usual_power: from_decibels(config.transmit_power),
            buildings: environment.buildings.clone(),
        }
    }

    fn power(&self, node: NodeId) -> f64 {
        self.own_powers.get(node.index()).copied().unwrap_or(self.usual_power)
    }

    /// The weakest preamble that is detected beside this much interference.
    pub fn weakest_preamble(&self, interference: f64) -> f64 {
        self.sensitivity.max((self.noise + interference) * self.preamble_sinr)
    }

    /// The mean share of the power that arrives. Nothing is nearer than a metre.
    fn gain(&self, distance: f64) -> f64 {
        let RadioConfig { frequency, antenna_height, path_loss_exponent, .. } = self.config;
        let (distance, square) = (distance.max(1.0), |value: f64| value * value);
        let at_one_metre = square(SPEED_OF_LIGHT / frequency / (4.0 * PI));
        let free_space = at_one_metre / square(distance);
        match self.config.propagation {
            Propagation::Disc | Propagation::FreeSpace => free_space,
            Propagation::TwoRay => free_space.min(square(square(antenna_height / distance))),
            Propagation::LogDistance => at_one_metre / libm::pow(distance, path_loss_exponent),
        }
    }

    /// How far half of the usual frames of `node` arrive in the open, and how far any matters.
    pub fn range_and_reach(&self, node: NodeId) -> [f64; 2] {
        let RadioConfig { standard, bitrate, shadowing, .. } = self.config;
        let scheme = standard.ofdm().map_or(0, |ofdm| ofdm.scheme(bitrate));
        let sinr = boundary(|sinr| log_success(scheme, sinr, USUAL_BITS) < -LN_2);
        let decoded = self.weakest_preamble(0.0).max(self.noise * sinr);
        let faintest = self.noise.min(self.sensitivity) / from_decibels(NEGLIGIBLE);
        let faintest =
            faintest.min(self.weakest_preamble(0.0) / from_decibels(SHADOWING_LIMIT * shadowing));
        [decoded, faintest]
            .map(|least| boundary(|metres| self.power(node) * self.gain(metres) >= least))
    }

    /// Draws the power of one frame at one receiver.
    pub fn received(&self, sender: NodeId, from: Point, to: Point, stream: &mut Stream) -> f64 {
        let mut loss = self.buildings.as_ref().map_or(0.0, |buildings| buildings.loss(from, to));
        if self.config.shadowing > 0.0 {
            loss +=
                self.config.shadowing * stream.normal().clamp(-SHADOWING_LIMIT, SHADOWING_LIMIT);
        }
        let fading = self.config.nakagami.map_or(1.0, |shape| gamma(shape, stream) / shape);
        self.power(sender) * self.gain(from.distance(to)) * from_decibels(-loss) * fading
    }
}

/// The value between 10⁻³ and 10⁷ at which `holds` ceases to.
fn boundary(holds: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (1e-3_f64, 1e7);
    for _ in 0..48 {
        let middle = (low * high).sqrt();
        if holds(middle) { low = middle } else { high = middle }
    }
    low
}

/// A gamma variable of scale 1, by the rejection method of Marsaglia and Tsang. Under Nakagami
/// fading the power is one.
fn gamma(shape: f64, stream: &mut Stream) -> f64 {
    if shape < 1.0 {
        return gamma(shape + 1.0, stream) * libm::pow(stream.unit(), 1.0 / shape);
    }
    let mode = shape - 1.0 / 3.0;
    loop {
        let normal = stream.normal();
        let root = 1.0 + normal / (9.0 * mode).sqrt();
        let cube = root * root * root;
        let bound = || normal * normal / 2.0 + mode * (1.0 - cube + libm::log(cube));
        if root > 0.0 && libm::log(stream.unit()) < bound() {
            return mode * cube;
        }
    }
}
