//! Where one station is in its frame exchanges.

use formicary_types::{NodeId, Recipient, SimTime, Span, Stream};

use crate::RadioConfig;

/// What a station puts on the air.
#[derive(Clone, Copy)]
pub(super) enum TxFrame {
    /// The head of its queue.
    Payload(Recipient),
    Ack {
        to: NodeId,
    },
    Rts {
        to: NodeId,
        reserves: Span,
    },
    Cts {
        to: NodeId,
        reserves: Span,
    },
}

/// How far the head of the queue has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ExchangeState {
    /// There is no head.
    Idle,
    Contending,
    /// From the start of the RTS.
    AwaitingCts,
    /// The SIFS between the CTS and the payload.
    Cleared,
    /// From the start of the payload.
    AwaitingAck,
}

/// What has become of the head of the queue so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Attempts {
    short_failures: u32,
    long_failures: u32,
    /// Of both kinds. Unlike the short count, a CTS does not clear it.
    failures: u32,
    /// Whether the latest attempt got a CTS.
    cleared: bool,
    /// Whether the payload has been on the air.
    pub aired: bool,
    /// Whether the next hop has it. This stands for the receiver's cache of sequence numbers.
    pub received: bool,
}

impl Attempts {
    /// Binary exponential backoff: each failure doubles the number of slots to choose from.
    pub fn window(&self, config: &RadioConfig) -> u64 {
        let doubled = (u64::from(config.cw_min) + 1) << self.failures.min(16);
        doubled.min(u64::from(config.cw_max) + 1)
    }

    pub fn is_untried(&self) -> bool {
        self.failures == 0
    }

    pub fn clear_to_send(&mut self) {
        (self.cleared, self.short_failures) = (true, 0);
    }

    /// The CTS came, but the medium was busy. That widens the window, and counts toward no limit.
    pub fn defer(&mut self) {
        (self.cleared, self.failures) = (false, self.failures + 1);
    }

    /// Counts a failed attempt, and tells whether another is allowed.
    pub fn fail(&mut self, config: &RadioConfig) -> bool {
        self.failures += 1;
        if std::mem::take(&mut self.cleared) {
            self.long_failures += 1;
        } else {
            self.short_failures += 1;
        }
        self.short_failures < config.short_retry_limit
            && self.long_failures < config.long_retry_limit
    }
}

pub(super) struct Station {
    pub phase: ExchangeState,
    pub attempts: Attempts,
    pub sequence: u16,
    pub on_air: Option<TxFrame>,
    /// The ACK or CTS that is pending.
    pub response: Option<TxFrame>,
    /// The network allocation vector: until when others have reserved the medium.
    pub nav: SimTime,
    pub random: Stream,
}

impl Station {
    pub fn new(random: Stream) -> Self {
        Self {
            phase: ExchangeState::Idle,
            attempts: Attempts::default(),
            sequence: 0,
            on_air: None,
            response: None,
            nav: SimTime::ZERO,
            random,
        }
    }
}
