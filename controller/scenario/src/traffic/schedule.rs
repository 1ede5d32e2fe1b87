//! When each flow sends.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use formicary_types::{SimTime, Span, Stream};

use super::{Arrivals, Flow};

/// The packets of all flows in time order, and at one instant in the order of the flows.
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
        let mut sender = Sender { flow: flow.clone(), stream, scheduled: 0, gaps: 0.0 };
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
}

impl Sender {
    fn next(&mut self) -> Option<SimTime> {
        if self.flow.max_packets == Some(self.scheduled) {
            return None;
        }
        self.gaps += match self.flow.arrivals {
            Arrivals::Poisson => self.stream.exponential(1.0),
            _ if self.scheduled == 0 => 0.0,
            Arrivals::Constant => 1.0,
            Arrivals::Jittered => self.stream.between(0.5, 1.5),
        };
        self.scheduled += 1;
        let at = self.flow.start + Span::from_secs_f64(self.gaps / self.flow.rate);
        (at < self.flow.stop).then_some(at)
    }
}

#[cfg(test)]
mod tests {
    use formicary_types::NodeId;

    use super::*;

    fn flow(arrivals: Arrivals, start: f64, stop: f64, rate: f64) -> Flow {
        Flow {
            source: NodeId(0),
            destination: NodeId(1),
            start: SimTime::from_secs_f64(start),
            stop: SimTime::from_secs_f64(stop),
            rate,
            size: 64,
            arrivals,
            max_packets: None,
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
