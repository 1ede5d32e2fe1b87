//! A receiver under the physical model: signals add up, and a frame's fate follows from its SINR.

use formicary_types::{NodeId, SimTime};

use crate::radio::errors::log_success;
use crate::radio::link_budget::LinkBudget;

/// A frame as it reaches one receiver.
#[derive(Clone, Copy)]
pub(super) struct Signal {
    pub from: NodeId,
    pub start: SimTime,
    /// The end of the preamble.
    pub bits_start: SimTime,
    pub end: SimTime,
    /// Milliwatts.
    pub power: f64,
    /// Bits a second, and the place of that rate among the eight.
    pub rate: f64,
    pub scheme: usize,
}

/// The frame whose preamble was detected.
#[derive(Clone, Copy)]
struct Lock {
    signal: Signal,
    /// The logarithm of the chance that its bits up to `judged_until` are right.
    log_success: f64,
    judged_until: SimTime,
}

#[derive(Clone, Default)]
pub(super) struct SinrReceiver {
    /// The end and the power of each signal but the one locked on to, by rising end.
    others: Vec<(SimTime, f64)>,
    lock: Option<Lock>,
}

impl SinrReceiver {
    /// Takes in a signal that starts now, and says until when the medium is sensed busy.
    pub fn begin(&mut self, signal: Signal, can_lock: bool, budget: &LinkBudget) -> SimTime {
        let now = signal.start;
        self.judge(now, budget);
        // Preambles that begin together compete. A later one never takes the receiver.
        let rival = self.lock.take_if(|lock| lock.signal.start == now || lock.signal.end <= now);
        let (strongest, other) = match rival.map(|lock| lock.signal).filter(|it| it.end > now) {
            Some(rival) if rival.power >= signal.power => (rival, Some(signal)),
            rival => (signal, rival),
        };
        other.into_iter().for_each(|other| self.add_other(other));
        let interference = self.others.iter().map(|other| other.1).sum();
        if can_lock
            && self.lock.is_none()
            && strongest.power >= budget.weakest_preamble(interference)
        {
            let judged_until = strongest.bits_start;
            self.lock = Some(Lock { signal: strongest, log_success: 0.0, judged_until });
        } else {
            self.add_other(strongest);
        }
        let mut total = 0.0;
        let last_sensed = self.others.iter().rev().find(|(_, power)| {
            total += power;
            total >= budget.sensitivity
        });
        last_sensed.map_or(now, |other| other.0).max(self.lock.map_or(now, |lock| lock.signal.end))
    }

    /// The node starts to transmit, and loses the frame that it was receiving.
    pub fn abandon(&mut self) {
        self.lock.take().into_iter().for_each(|lock| self.add_other(lock.signal));
    }

    /// The chance that the frame from `from` that ends now is right, and its power, if it was
    /// detected.
    pub fn end(&mut self, now: SimTime, from: NodeId, budget: &LinkBudget) -> Option<(f64, f64)> {
        self.lock.filter(|lock| lock.signal.from == from && lock.signal.end == now)?;
        self.judge(now, budget);
        self.lock.take().map(|lock| (libm::exp(lock.log_success), lock.signal.power))
    }

    fn add_other(&mut self, Signal { end, power, .. }: Signal) {
        self.others.insert(self.others.partition_point(|other| other.0 <= end), (end, power));
    }

    /// Judges the locked frame's bits up to `now`, in stretches of equal interference, and forgets
    /// the signals that have ended.
    fn judge(&mut self, now: SimTime, budget: &LinkBudget) {
        while let Some(lock) = self.lock.as_mut().filter(|lock| lock.judged_until < now) {
            let others = || self.others.iter().filter(|other| other.0 > lock.judged_until);
            let until = others().next().map_or(now, |first| first.0.min(now));
            let interference: f64 = others().map(|other| other.1).sum();
            let Signal { power, rate, scheme, .. } = lock.signal;
            let bits = (until - lock.judged_until).as_secs_f64() * rate;
            lock.log_success += log_success(scheme, power / (budget.noise + interference), bits);
            lock.judged_until = until;
        }
        self.others.retain(|other| other.0 > now);
    }
}
