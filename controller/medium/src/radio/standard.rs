//! The physical layers of IEEE 802.11: their timings and their rates.

use formicary_types::Span;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The data bits in an OFDM symbol at each of the eight rates.
const BITS_PER_SYMBOL: [u32; 8] = [24, 36, 48, 72, 96, 144, 192, 216];
/// Those of the rates that every station must have.
const MANDATORY_BITS_PER_SYMBOL: [u32; 3] = [24, 48, 96];
/// The SERVICE field before a frame, and the tail after it.
const SERVICE_AND_TAIL_BITS: u64 = 16 + 6;

/// A physical layer of IEEE 802.11.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Standard {
    /// DSSS with the long preamble, at any `bitrate`.
    #[default]
    #[serde(rename = "802.11b")]
    B,
    /// OFDM at 5 GHz, from 6 to 54 Mbit/s.
    #[serde(rename = "802.11a")]
    A,
    /// OFDM at 2.4 GHz with the long slot, from 6 to 54 Mbit/s.
    #[serde(rename = "802.11g")]
    G,
    /// OFDM in 10 MHz at 5.9 GHz, for vehicles, from 3 to 27 Mbit/s.
    #[serde(rename = "802.11p")]
    P,
}

/// How an OFDM layer turns bits into airtime.
#[derive(Clone, Copy)]
pub(super) struct Ofdm {
    symbol: Span,
    /// The silence that ends each frame of 802.11g.
    extension: Span,
}

impl Standard {
    pub(super) fn ofdm(self) -> Option<Ofdm> {
        let (symbol, extension) = match self {
            Self::B => return None,
            Self::A => (4, 0),
            Self::G => (4, 6),
            Self::P => (8, 0),
        };
        Some(Ofdm { symbol: Span::from_micros(symbol), extension: Span::from_micros(extension) })
    }
}

impl Ofdm {
    /// In bit/s, from the lowest.
    pub fn rates(self) -> [f64; 8] {
        BITS_PER_SYMBOL.map(|bits| self.rate(bits))
    }

    /// The place of `rate` among [`rates`](Self::rates).
    pub fn scheme(self, rate: f64) -> usize {
        self.rates().iter().position(|&known| known == rate).unwrap_or(0)
    }

    fn rate(self, bits_per_symbol: u32) -> f64 {
        f64::from(bits_per_symbol) * 1e9 / self.symbol.as_nanos() as f64
    }

    /// The rate of the ACK or CTS for a frame: the highest mandatory one that is not above its own.
    pub fn response_rate(self, rate: f64) -> f64 {
        let mandatory = MANDATORY_BITS_PER_SYMBOL.map(|bits| self.rate(bits));
        mandatory.into_iter().rfind(|&response| response <= rate).unwrap_or(mandatory[0])
    }

    /// The airtime after the preamble, in whole symbols.
    pub fn airtime(self, bytes: u32, rate: f64) -> Span {
        let bits_per_symbol = ((rate * self.symbol.as_nanos() as f64 / 1e9) as u64).max(1);
        let bits = SERVICE_AND_TAIL_BITS + 8 * u64::from(bytes);
        self.symbol * bits.div_ceil(bits_per_symbol) + self.extension
    }
}
