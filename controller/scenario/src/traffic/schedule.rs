//! When each flow sends.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use formicary_types::{SimTime, Span, Stream};

use super::{Arrivals, Flow};

/// The packets of all flows in time order, and at one instant in the order of the flows. A TCP
/// flow is due only once, at its start.
pub struct Traffic {
    seed: u64,
    senders: Vec<Sender>,
    due: BinaryHeap<Reverse<(SimTime, usize)>>,
}

impl Traffic {
    /// The packets of `flows`. Each flow has a random stream of its own.
    pub fn new(flows: &[Flow], seed: u64) -> Self {
        let mut traffic = Self { seed, senders: Vec::new(), due: BinaryHeap::new() };
        flows.iter().for_each(|flow| traffic.add(flow));
        traffic
    }

    /// Takes in one more flow, as if it had been the last from the start.
    pub fn add(&mut self, flow: &Flow) {
        let index = self.senders.len();
        let stream = Stream::new(self.seed, "arrivals", index as u64);
        let mut sender = Sender {
            flow: flow.clone(),
            stream,
            scheduled: 0,
            gaps: 0.0,
            on_until_s: 0.0,
            silence_s: 0.0,
        };
        self.due.extend(sender.next().map(|at| Reverse((at, index))));
        self.senders.push(sender);
    }

    /// When the next packet is due.
    pub fn next_at(&self) -> Option<SimTime> {
        self.due.peek().map(|&Reverse((at, _))| at)
    }

    /// Takes the next packet, and returns the index of its flow.
    pub fn pop(&mut self) -> Option<usize> {
        let mut earliest = self.due.peek_mut()?;
        let Reverse((_, index)) = *earliest;
        match self.senders[index].next() {
            Some(at) => *earliest = Reverse((at, index)),
            None => drop(PeekMut::pop(earliest)),
        }
        Some(index)
    }
}

struct Sender {
    flow: Flow,
    stream: Stream,
    scheduled: u64,
    /// The time since the start in mean gaps, so that rounding to nanoseconds never adds up.
    gaps: f64,
    /// The length of all periods of sending that have been drawn.
    on_until_s: f64,
    /// The length of the periods of silence between them.
    silence_s: f64,
}

impl Sender {
    fn next(&mut self) -> Option<SimTime> {
        if self.flow.is_tcp() {
            self.scheduled += 1;
            return Some(self.flow.start).filter(|&at| self.scheduled == 1 && at < self.flow.stop);
        }
        if self.flow.max_packets == Some(self.scheduled) {
            return None;
        }
        self.gaps += match self.flow.arrivals {
            Arrivals::Poisson => self.stream.exponential(1.0),
            _ if self.scheduled == 0 => 0.0,
            Arrivals::Constant | Arrivals::OnOff => 1.0,
            Arrivals::Jittered => self.stream.between(0.5, 1.5),
        };
        self.scheduled += 1;
        let sending_s = self.gaps / self.flow.rate;
        if self.flow.arrivals == Arrivals::OnOff {
            self.draw_periods(sending_s);
        }
        let at = self.flow.start + Span::from_secs_f64(sending_s + self.silence_s);
        (at < self.flow.stop).then_some(at)
    }

    /// Draws periods until the flow has been on for `sending_s`, or has stopped. A gap is counted
    /// only while the flow is on, so periods shorter than a gap do not raise the rate.
    fn draw_periods(&mut self, sending_s: f64) {
        let length_s = (self.flow.stop - self.flow.start).as_secs_f64();
        while self.on_until_s <= sending_s && self.on_until_s + self.silence_s < length_s {
            if self.on_until_s > 0.0 {
                self.silence_s += self.stream.exponential(self.flow.mean_off.as_secs_f64());
            }
            self.on_until_s += self.stream.exponential(self.flow.mean_on.as_secs_f64());
        }
    }
}

#[cfg(test)]
mod tests {
    use formicary_types::NodeId;

    use super::*;
    use crate::traffic::TrafficConfig;

    fn flow(arrivals: Arrivals, start: f64, stop: f64, rate: f64) -> Flow {
        Flow {
            start: SimTime::from_secs_f64(start),
            stop: SimTime::from_secs_f64(stop),
            rate,
            arrivals,
            ..TrafficConfig::default().flow(NodeId(0), NodeId(1))
        }
    }

    fn packets(flows: &[Flow]) -> Vec<(f64, usize)> {
        let mut traffic = Traffic::new(flows, 1);
        std::iter::from_fn(|| Some((traffic.next_at()?.as_secs_f64(), traffic.pop()?))).collect()
    }

    fn gaps(arrivals: Arrivals) -> Vec<f64> {
        let packets = packets(&[flow(arrivals, 0.0, 20_000.0, 1.0)]);
        packets.windows(2).map(|pair| pair[1].0 - pair[0].0).collect()
    }

    #[test]
    fn flows_interleave_and_end_before_their_stop_or_at_their_cap() {
        let capped = Flow { max_packets: Some(2), ..flow(Arrivals::Constant, 1.5, 9.0, 1.0) };
        let flows = [flow(Arrivals::Constant, 1.0, 2.0, 2.0), capped];
        assert_eq!(packets(&flows), [(1.0, 0), (1.5, 0), (1.5, 1), (2.5, 1)]);
    }

    #[test]
    fn a_constant_rate_does_not_drift() {
        let packets = packets(&[flow(Arrivals::Constant, 0.0, 10_000.0, 3.0)]);
        assert_eq!((packets.len(), packets[29_997].0), (30_000, 9_999.0));
    }

    #[test]
    fn an_on_off_flow_sends_at_its_rate_for_its_share_of_the_time() {
        let (mean_on, mean_off) = (Span::from_secs(1), Span::from_secs(3));
        let packets =
            packets(&[Flow { mean_on, mean_off, ..flow(Arrivals::OnOff, 0.0, 8000.0, 20.0) }]);
        assert!((packets.len() as f64 / 40_000.0 - 1.0).abs() < 0.08, "{}", packets.len());
        let gaps = packets.windows(2).map(|pair| pair[1].0 - pair[0].0);
        assert!(gaps.clone().all(|gap| gap > 0.05 - 1e-6));
        let silences = gaps.filter(|&gap| gap > 0.05 + 1e-6).count();
        assert!((silences as f64 / 2000.0 - 1.0).abs() < 0.08, "{silences}");
    }

    #[test]
    fn random_gaps_have_their_mean_and_variance() {
        for (arrivals, expected) in [(Arrivals::Poisson, 1.0), (Arrivals::Jittered, 1.0 / 12.0)] {
            let gaps = gaps(arrivals);
            let count = gaps.len() as f64;
            let variance = gaps.iter().map(|gap| (gap - 1.0) * (gap - 1.0)).sum::<f64>() / count;
            assert!((count / 20_000.0 - 1.0).abs() < 0.03, "{arrivals:?}: {count}");
            assert!((variance / expected - 1.0).abs() < 0.06, "{arrivals:?}: {variance}");
        }
    }
}
