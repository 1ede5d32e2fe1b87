//! The `[radio]` table of a scenario.

use formicary_types::{Diagnostic, Span};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::standard::Standard;

/// ns-2's default thresholds give 550 m and 250 m.
const SENSE_RANGE_PER_RANGE: f64 = 2.2;

/// How radios share the channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mac {
    /// Airtime and queues, but no contention, collisions or retries.
    Ideal,
    /// The distributed coordination function of IEEE 802.11.
    Dcf,
}

/// How a signal fades with distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Propagation {
    /// Equally strong wherever it is sensed, so no frame survives an overlap.
    Disc,
    /// Power falls with the square of the distance.
    FreeSpace,
    /// As in free space up to the crossover distance, then with the fourth power.
    TwoRay,
    /// Power falls by `path_loss_exponent`, with log-normal `shadowing`.
    LogDistance,
}

/// Whose reading of 802.11 is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Quirks {
    /// The standard's.
    #[serde(rename = "none")]
    None,
    /// ns-2's: a CTS, and the frame after it, go out only on an idle medium, and a DIFS follows
    /// each EIFS.
    #[serde(rename = "ns-2")]
    Ns2,
}

/// What decides whether a frame is decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Reception {
    /// It is within `range`, and stronger than each other frame by `capture_threshold`.
    Threshold,
    /// Its bits survive the noise and the sum of all other frames, at its rate. Needs OFDM.
    Physical,
}

/// Every node's radio.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RadioConfig {
    /// How radios share the channel.
    #[schemars(extend("x-format-2" = "dcf"))]
    pub mac: Mac,
    /// The physical layer. Naming one gives its own defaults to the rates, the timings, `cw_min`
    /// and `frequency`, and makes "dcf" that of `mac`.
    pub standard: Standard,
    /// How a signal fades with distance.
    #[schemars(extend("x-format-2" = "two-ray"))]
    pub propagation: Propagation,
    /// The greatest distance at which a frame is decoded. With shadowing, half are decoded there.
    #[schemars(range(min = 0.001, max = 1e7), extend("x-unit" = "m"))]
    #[schemars(extend("x-usual" = { "min": 3 }))]
    #[schemars(extend("x-when" = "reception = threshold"))]
    pub range: f64,
    /// The greatest distance at which a frame is sensed and interferes (dcf). Unless set, 2.2
    /// times `range`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.001, max = 1e8), extend("x-unit" = "m"))]
    #[schemars(extend("x-when" = "mac = dcf and reception = threshold"))]
    pub carrier_sense_range: Option<f64>,
    /// The rate of unicasts, and with the ideal MAC of broadcasts too.
    #[schemars(range(min = 1.0, max = 1e15), extend("x-unit" = "bit/s"))]
    #[schemars(extend("x-usual" = { "min": 1e4 }))]
    pub bitrate: f64,
    /// How many frames can wait behind the one being sent.
    #[schemars(range(min = 0, max = 1_000_000))]
    pub queue: u32,
    /// The chance that a receiver loses a frame that it would otherwise decode.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub loss: f64,

    /// The rate of broadcasts, ACK, RTS and CTS, unless `bitrate` is lower (dcf). Under OFDM, an
    /// ACK or CTS has the highest mandatory rate that is not above that of the frame it answers.
    #[schemars(range(min = 1.0, max = 1e15), extend("x-unit" = "bit/s"))]
    #[schemars(extend("x-when" = "mac = dcf"))]
    #[schemars(extend("x-usual" = { "min": 1e4 }))]
    pub basic_rate: f64,
    /// RTS and CTS go before a unicast whose MAC frame is longer than this (dcf). Unless set, they
    /// are never used.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 1_000_000), extend("x-unit" = "B"))]
    #[schemars(extend("x-when" = "mac = dcf"))]
    pub rts_threshold: Option<u32>,
    /// Attempts at an RTS, or at a unicast that needs none, before the frame fails (dcf).
    #[schemars(range(min = 1, max = 255))]
    #[schemars(extend("x-when" = "mac = dcf"))]
    pub short_retry_limit: u32,
    /// Attempts at a unicast that follows a CTS before it fails (dcf).
    #[schemars(range(min = 1, max = 255))]
    #[schemars(extend("x-when" = "mac = dcf and rts_threshold is set"))]
    pub long_retry_limit: u32,
    /// The contention window of a first attempt, in slots (dcf).
    #[schemars(range(min = 0, max = 65_535))]
    #[schemars(extend("x-when" = "mac = dcf"))]
    pub cw_min: u32,
    /// The contention window stops doubling here (dcf).
    #[schemars(range(min = 0, max = 65_535))]
    #[schemars(extend("x-when" = "mac = dcf"))]
    pub cw_max: u32,
    /// The length of a backoff slot (dcf).
    #[schemars(range(min = 1e-6, max = 1.0))]
    #[schemars(extend("x-when" = "mac = dcf"))]
    #[schemars(extend("x-usual" = { "max": 0.01 }))]
    pub slot: Span,
    /// The gap before an ACK, a CTS or the frame that follows a CTS (dcf).
    #[schemars(range(min = 1e-6, max = 1.0))]
    #[schemars(extend("x-when" = "mac = dcf"))]
    #[schemars(extend("x-usual" = { "max": 0.01 }))]
    pub sifs: Span,
    /// The airtime of the PLCP preamble and header before each frame (dcf).
    #[schemars(range(min = 0.0, max = 1.0))]
    #[schemars(extend("x-when" = "mac = dcf"))]
    #[schemars(extend("x-usual" = { "max": 0.01 }))]
    pub preamble: Span,
    /// A frame survives a later one that is weaker by at least this much (dcf).
    #[schemars(range(min = 0.1, max = 200.0), extend("x-unit" = "dB"))]
    #[schemars(extend("x-when" = "mac = dcf and propagation != disc and reception = threshold"))]
    pub capture_threshold: f64,

    /// Copy another simulator where it departs from the standard (dcf).
    #[schemars(extend("x-when" = "mac = dcf"))]
    pub quirks: Quirks,
    /// The carrier frequency, which sets the crossover distance (two-ray).
    #[schemars(range(min = 1e3, max = 1e12), extend("x-unit" = "Hz"))]
    #[schemars(extend("x-usual" = { "min": 1e6 }))]
    #[schemars(extend("x-when" = "propagation = two-ray and mac = dcf or reception = physical"))]
    pub frequency: f64,
    /// The height of every antenna, which sets the crossover distance (two-ray).
    #[schemars(range(min = 0.01, max = 1e4), extend("x-unit" = "m"))]
    #[schemars(extend("x-when" = "propagation = two-ray and mac = dcf"))]
    pub antenna_height: f64,
    /// Mean power falls with this power of the distance (log-distance).
    #[schemars(range(min = 1.0, max = 10.0))]
    #[schemars(extend("x-when" = "propagation = log-distance and mac = dcf or shadowing != 0"))]
    pub path_loss_exponent: f64,
    /// The standard deviation of the power, drawn for each frame and receiver (log-distance).
    #[schemars(range(min = 0.0, max = 20.0), extend("x-unit" = "dB"))]
    #[schemars(extend("x-when" = "propagation = log-distance"))]
    pub shadowing: f64,

    /// What decides whether a frame is decoded.
    pub reception: Reception,
    /// The power of every frame, with the gains of both antennas (physical).
    #[schemars(range(min = -60.0, max = 90.0), extend("x-unit" = "dBm"))]
    #[schemars(extend("x-when" = "reception = physical"))]
    pub transmit_power: f64,
    /// The noise in a receiver, with its noise figure (physical). 802.11p has 3 dB less.
    #[schemars(range(min = -150.0, max = 0.0), extend("x-unit" = "dBm"))]
    #[schemars(extend("x-when" = "reception = physical"))]
    pub noise: f64,
    /// The weakest preamble that is detected, and the power at which the medium is busy (physical).
    /// 802.11p has 3 dB less.
    #[schemars(range(min = -150.0, max = 0.0), extend("x-unit" = "dBm"))]
    #[schemars(extend("x-when" = "reception = physical"))]
    pub sensitivity: f64,
    /// The m of Nakagami fading, drawn for each frame and receiver (physical). 1 is Rayleigh fading.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.5, max = 100.0))]
    pub nakagami: Option<f64>,

    /// What a radio consumes while it transmits.
    #[schemars(range(min = 0.0, max = 1e6), extend("x-unit" = "W"))]
    #[schemars(extend("x-usual" = { "max": 50 }))]
    pub transmit_draw: f64,
    /// What a radio consumes while it receives.
    #[schemars(range(min = 0.0, max = 1e6), extend("x-unit" = "W"))]
    #[schemars(extend("x-usual" = { "max": 50 }))]
    pub receive_draw: f64,
    /// What a radio consumes while it is on and does neither.
    #[schemars(range(min = 0.0, max = 1e6), extend("x-unit" = "W"))]
    #[schemars(extend("x-usual" = { "max": 50 }))]
    pub idle_draw: f64,
    /// The energy that each node starts with. When it is spent, the node goes down for good.
    /// Unless set, there is no limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1e-6, max = 1e15), extend("x-unit" = "J"))]
    pub battery: Option<f64>,
}

impl Default for RadioConfig {
    fn default() -> Self {
        Self {
            mac: Mac::Ideal,
            standard: Standard::B,
            propagation: Propagation::Disc,
            range: 250.0,
            carrier_sense_range: None,
            bitrate: 2e6,
            queue: 50,
            loss: 0.0,
            basic_rate: 1e6,
            rts_threshold: None,
            short_retry_limit: 7,
            long_retry_limit: 4,
            cw_min: 31,
            cw_max: 1023,
            slot: Span::from_micros(20),
            sifs: Span::from_micros(10),
            preamble: Span::from_micros(192),
            capture_threshold: 10.0,
            quirks: Quirks::None,
            frequency: 914e6,
            antenna_height: 1.5,
            path_loss_exponent: 3.0,
            shadowing: 0.0,
            reception: Reception::Threshold,
            transmit_power: 20.0,
            noise: -94.0,
            sensitivity: -90.0,
            nakagami: None,
            transmit_draw: 1.4,
            receive_draw: 1.0,
            idle_draw: 0.83,
            battery: None,
        }
    }
}

impl RadioConfig {
    /// The defaults of a table that names `standard`.
    pub fn of(standard: Standard) -> Self {
        let usual = Self { mac: Mac::Dcf, standard, ..Self::default() };
        let (micros, frequency) = match standard {
            Standard::B => return usual,
            Standard::A => ([9, 16, 20], 5.18e9),
            Standard::G => ([20, 10, 20], 2.412e9),
            Standard::P => ([13, 32, 40], 5.89e9),
        };
        // Half the bandwidth has half the noise.
        let less = if standard == Standard::P { 3.0 } else { 0.0 };
        let usual =
            Self { noise: usual.noise - less, sensitivity: usual.sensitivity - less, ..usual };
        let [slot, sifs, preamble] = micros.map(Span::from_micros);
        Self { bitrate: 6e6, basic_rate: 6e6, cw_min: 15, slot, sifs, preamble, frequency, ..usual }
    }

    /// Settings that contradict each other.
    pub fn mistakes(&self) -> Vec<Diagnostic> {
        let mut mistakes = Vec::new();
        let (range, sense) = (self.range, self.carrier_sense_range.unwrap_or(f64::INFINITY));
        if self.mac == Mac::Dcf && self.reception == Reception::Threshold && sense < range {
            mistakes.push(Diagnostic::for_key(
                "carrier_sense_range",
                format!("`carrier_sense_range` ({sense} m) is below `range` ({range} m)"),
                format!("raise it to {range} or more, or leave it out to get 2.2 times `range`"),
            ));
        }
        if let Some(rates) = self.standard.ofdm().map(|ofdm| ofdm.rates()) {
            let given = [("bitrate", self.bitrate), ("basic_rate", self.basic_rate)];
            for (key, rate) in given.into_iter().filter(|(_, rate)| !rates.contains(rate)) {
                let choices = rates.map(|rate| (rate / 1e6).to_string()).join(", ");
                let problem = format!("this standard has no rate of {} Mbit/s", rate / 1e6);
                mistakes.push(Diagnostic::for_key(key, problem, format!("use {choices} Mbit/s")));
            }
        }
        let is_physical = self.reception == Reception::Physical;
        let lacks = [
            (self.mac != Mac::Dcf, "set `mac = \"dcf\"`"),
            (
                self.standard == Standard::B,
                "set `standard` to \"802.11a\", \"802.11g\" or \"802.11p\"",
            ),
            (
                self.propagation == Propagation::Disc,
                "set `propagation` to another model than \"disc\"",
            ),
        ];
        for (_, help) in lacks.into_iter().filter(|&(is_lacking, _)| is_physical && is_lacking) {
            let problem = "physical reception needs the DCF, OFDM and a signal that fades";
            mistakes.push(Diagnostic::for_key("reception", problem, help));
        }
        if self.nakagami.is_some() && !is_physical {
            let (problem, help) =
                ("only physical reception has fading", "set `reception = \"physical\"`");
            mistakes.push(Diagnostic::for_key("nakagami", problem, help));
        }
        if self.cw_min > self.cw_max {
            mistakes.push(Diagnostic::for_key(
                "cw_min",
                format!("`cw_min` ({}) is above `cw_max` ({})", self.cw_min, self.cw_max),
                format!("lower `cw_min` to {} or less, or raise `cw_max`", self.cw_max),
            ));
        }
        if self.shadowing > 0.0 && self.propagation != Propagation::LogDistance {
            mistakes.push(Diagnostic::for_key(
                "shadowing",
                "only log-distance propagation has shadowing",
                "set `propagation = \"log-distance\"`, or leave `shadowing` out",
            ));
        }
        mistakes
    }

    /// How far a frame has any effect, shadowing aside.
    pub fn sense_range(&self) -> f64 {
        match self.mac {
            Mac::Ideal => self.range,
            Mac::Dcf => self.carrier_sense_range.unwrap_or(SENSE_RANGE_PER_RANGE * self.range),
        }
    }
}
