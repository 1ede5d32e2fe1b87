//! The lengths of 802.11 frames and of the gaps between them.

use formicary_types::{Frame, Recipient, Span};

use super::station::TxFrame;
use crate::RadioConfig;
use crate::radio::config::Quirks;
use crate::radio::radios::Rate;
use crate::radio::standard::Ofdm;

/// The MAC header, the LLC/SNAP header and the frame check sequence.
const FRAMING_BYTES: u32 = 24 + 8 + 4;
const RTS_BYTES: u32 = 20;
/// Of an ACK or a CTS.
const RESPONSE_BYTES: u32 = 14;

/// One rate of one physical layer.
#[derive(Clone, Copy)]
enum Modulation {
    Dsss(Rate),
    Ofdm(Ofdm, f64),
}

impl Modulation {
    #[inline]
    fn airtime(self, bytes: u32) -> Span {
        match self {
            Self::Dsss(rate) => rate.airtime(bytes),
            Self::Ofdm(ofdm, rate) => ofdm.airtime(bytes, rate),
        }
    }
}

pub(super) struct Timing {
    pub slot: Span,
    pub sifs: Span,
    pub difs: Span,
    /// The wait after a frame that was not understood, which leaves room for the slowest ACK.
    pub eifs: Span,
    /// How long the sender of an RTS keeps its backoff frozen.
    pub after_rts: Span,
    /// Whether frames that begin together go undetected, so that DIFS follows them and not EIFS.
    /// OFDM cannot synchronise on two preambles. 802.11b follows ns-2, which always waits EIFS.
    pub misses_collisions: bool,
    pub rts: Span,
    pub cts: Span,
    pub ack: Span,
    pub preamble: Span,
    unicast_rate: Modulation,
    basic_rate: Modulation,
    rts_threshold: u32,
}

impl Timing {
    pub fn new(config: &RadioConfig) -> Self {
        let RadioConfig { slot, sifs, preamble, bitrate, .. } = *config;
        let (ofdm, basic) = (config.standard.ofdm(), config.basic_rate.min(bitrate));
        let at = |rate| match ofdm {
            Some(ofdm) => Modulation::Ofdm(ofdm, rate),
            None => Modulation::Dsss(Rate::new(rate)),
        };
        let response_to = |rate| {
            let rate = ofdm.map_or(basic, |ofdm| ofdm.response_rate(rate));
            preamble + at(rate).airtime(RESPONSE_BYTES)
        };
        let difs = sifs + slot * 2;
        let (eifs, is_ns2) = (sifs + response_to(0.0) + difs, config.quirks == Quirks::Ns2);
        Self {
            slot,
            sifs,
            difs,
            // ns-2 puts the EIFS into its NAV, and so waits a DIFS more.
            eifs: if is_ns2 { eifs + difs } else { eifs },
            after_rts: if is_ns2 { sifs + response_to(basic) + difs } else { eifs },
            misses_collisions: ofdm.is_some(),
            rts: preamble + at(basic).airtime(RTS_BYTES),
            cts: response_to(basic),
            ack: response_to(bitrate),
            preamble,
            unicast_rate: at(bitrate),
            basic_rate: at(basic),
            rts_threshold: config.rts_threshold.unwrap_or(u32::MAX),
        }
    }

    pub fn airtime(&self, frame: &Frame) -> Span {
        let rate = match frame.to {
            Recipient::Broadcast => self.basic_rate,
            Recipient::Node(_) => self.unicast_rate,
        };
        self.preamble + rate.airtime(length(frame))
    }

    /// The rate of a frame and its place among the eight, under OFDM.
    pub fn scheme(&self, frame: TxFrame) -> (f64, usize) {
        let modulation = match frame {
            TxFrame::Payload(Recipient::Node(_)) | TxFrame::Ack { .. } => self.unicast_rate,
            _ => self.basic_rate,
        };
        let Modulation::Ofdm(ofdm, rate) = modulation else { return (0.0, 0) };
        let is_response = matches!(frame, TxFrame::Ack { .. } | TxFrame::Cts { .. });
        let rate = if is_response { ofdm.response_rate(rate) } else { rate };
        (rate, ofdm.scheme(rate))
    }

    pub fn needs_rts(&self, frame: &Frame) -> bool {
        frame.to != Recipient::Broadcast && length(frame) > self.rts_threshold
    }

    /// From the end of a frame to the end of its ACK.
    pub fn round_trip(&self) -> Span {
        self.sifs + self.ack
    }

    /// From the end of an RTS to the end of its CTS.
    pub fn handshake(&self) -> Span {
        self.sifs + self.cts
    }
}

fn length(frame: &Frame) -> u32 {
    frame.size().saturating_add(FRAMING_BYTES)
}
