//! What would let a paced run keep up.

use formicary_engine::metrics::Timing;
use formicary_types::Span;

/// The share of the wall clock that a run may fill. The rest is for catching up after bursts.
const MOST_LOAD: f64 = 0.8;

/// A paced run so far.
#[derive(Clone, Copy)]
pub struct Progress {
    pub speed: f64,
    pub virtual_s: f64,
    pub stack_delay: Span,
    /// None if the nodes are embedded.
    pub timing: Option<Timing>,
}

impl Progress {
    /// What to change, for a run that has fallen behind.
    ///
    /// Each window costs one round trip and is at least `stack_delay` long, and all other work
    /// stays the same. So a run keeps up if `speed * (work + round_trip / stack_delay) <= 1`, with
    /// `work` in seconds for each virtual second.
    pub fn advice(&self) -> String {
        const OTHERWISE: &str = "lower --speed, or use a faster or less busy machine";
        let Some(timing) = self.timing.filter(|_| self.virtual_s > 0.0) else {
            return OTHERWISE.to_owned();
        };
        let beyond_round_trips = timing.network_s - timing.windows as f64 * timing.round_trip_s;
        let work_s = timing.medium_s + timing.nodes_s + beyond_round_trips.max(0.0);
        let load = self.speed * work_s / self.virtual_s;
        if load >= MOST_LOAD {
            return format!(
                "no `stack_delay` would keep up, as the work beside the round trips takes {:.0}% \
                 of the time; {OTHERWISE}",
                load * 100.0
            );
        }
        let needed = Span::from_secs_f64(self.speed * timing.round_trip_s / (MOST_LOAD - load));
        if needed <= self.stack_delay {
            return format!(
                "`stack_delay` is long enough, and the lag came in bursts; {OTHERWISE}"
            );
        }
        format!(
            "with round trips of {:.2} ms, `--set stack_delay={}ms` would keep up; it changes the \
             result",
            timing.round_trip_s * 1e3,
            round_up(needed).as_nanos() as f64 / 1e6
        )
    }
}

/// The next of 1, 2, 5, 10, 20 and so on.
fn round_up(span: Span) -> Span {
    let decade = Span::from_nanos(10u64.pow(span.as_nanos().max(1).ilog10()));
    [1, 2, 5]
        .map(|times| decade * times)
        .into_iter()
        .find(|&round| round >= span)
        .unwrap_or(decade * 10)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten virtual seconds in 100,000 windows, each with a round trip of 0.5 ms.
    fn advice(speed: f64, medium_s: f64, stack_delay_us: u64) -> String {
        let (round_trip_s, windows) = (0.0005, 100_000);
        let timing =
            Timing { medium_s, network_s: 50.0, round_trip_s, windows, ..Timing::default() };
        let stack_delay = Span::from_micros(stack_delay_us);
        Progress { speed, virtual_s: 10.0, stack_delay, timing: Some(timing) }.advice()
    }

    #[test]
    fn the_delay_covers_the_round_trip_in_the_time_that_the_work_leaves() {
        for (speed, medium_s, expected) in [
            (1.0, 1.0, "`--set stack_delay=1ms` would keep up"),
            (1.0, 6.0, "`--set stack_delay=5ms` would keep up"),
            (0.25, 1.0, "`--set stack_delay=0.2ms` would keep up"),
            (
                2.0,
                6.0,
                "no `stack_delay` would keep up, as the work beside the round trips takes 120%",
            ),
        ] {
            let advice = advice(speed, medium_s, 100);
            assert!(advice.contains(expected), "{advice}");
        }
        assert!(advice(1.0, 1.0, 1000).starts_with("`stack_delay` is long enough"));
    }
}
