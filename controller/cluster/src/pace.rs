//! Holding a run back to the wall clock, and measuring how far behind it falls.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use formicary_driver::drive::RunHook;
use formicary_driver::error::Error;
use formicary_engine::Run;
use formicary_engine::metrics::{Delays, RunResult};
use formicary_types::{SimTime, Span};

use crate::clock::Clock;
use crate::emulation::OutsideTraffic;
use crate::pace_advice::Progress;
use crate::remote::GrpcServer;

/// The longest sleep, so that the other hooks still run.
const NAP_SECONDS: f64 = 0.01;
/// A run that is behind stops this often, by the clock that it should have kept, to take in and
/// hand out packets and to have its lag measured.
const SLICE_SECONDS: f64 = 0.001;
/// A run whose lag is above this for more than a hundredth of its time has fallen behind.
const BEHIND_SECONDS: f64 = 0.1;

/// Lets virtual time go no faster than `speed` times the wall clock. A run that falls behind
/// goes at full speed until it has caught up.
///
/// The run sleeps until its next event is due, and then goes through all that is due, up to a
/// slice. The lag of that stretch is the time from when its first event was due until it is done.
pub struct Pace {
    speed: f64,
    max_lag_s: Option<f64>,
    clock: Option<Clock>,
    allowed: SimTime,
    /// The first event of the stretch under way.
    first: Option<SimTime>,
    /// The lags of the run up to `measured`, each counted once for each nanosecond of its stretch.
    lags: Delays,
    measured: SimTime,
    lag_s: f64,
    worst_lag_s: f64,
    /// Set when the run reaches its end.
    whole_run: Option<Progress>,
    outside: Option<OutsideTraffic>,
    server: Option<Arc<GrpcServer>>,
}

impl Pace {
    /// `speed` virtual seconds for each second of the wall clock. A lag of more than `max_lag_s`
    /// fails the run.
    pub fn new(speed: f64, max_lag_s: Option<f64>) -> Self {
        Self {
            speed,
            max_lag_s,
            clock: None,
            allowed: SimTime::ZERO,
            first: None,
            lags: Delays::default(),
            measured: SimTime::ZERO,
            lag_s: 0.0,
            worst_lag_s: 0.0,
            whole_run: None,
            outside: None,
            server: None,
        }
    }

    /// Lets real programs' packets in and out. Their ports may be connected to `server`.
    pub fn connect(&mut self, outside: OutsideTraffic, server: Option<Arc<GrpcServer>>) {
        (self.outside, self.server) = (Some(outside), server);
    }

    /// Forgets the time that has passed, as after a pause.
    pub fn restart(&mut self) {
        (self.clock, self.first) = (None, None);
    }

    /// Virtual seconds for each second of the wall clock.
    pub fn speed(&self) -> f64 {
        self.speed
    }

    /// The latest lag, in seconds.
    pub fn lag_s(&self) -> f64 {
        self.lag_s
    }

    fn progress(&self, run: &Run<'_>) -> Progress {
        let (virtual_s, stack_delay) = (run.now().as_secs_f64(), run.stack_delay());
        Progress { speed: self.speed, virtual_s, stack_delay, timing: run.timing() }
    }

    fn measure(&mut self, run: &Run<'_>, clock: &Clock) -> Result<(), Error> {
        let now = run.now();
        self.whole_run = (now >= run.end()).then(|| self.progress(run));
        let Some(first) = self.first.take() else { return Ok(()) };
        self.lag_s = clock.since(first).max(0.0);
        self.worst_lag_s = self.worst_lag_s.max(self.lag_s);
        let stretch = now - std::mem::replace(&mut self.measured, now);
        self.lags.add_many(Span::from_secs_f64(self.lag_s), stretch.as_nanos());
        match self.max_lag_s.filter(|&limit| self.lag_s > limit) {
            Some(limit) => Err(Error::failed_with_help(
                format!(
                    "{now} into the run, it was {:.6} s behind the wall clock, and the limit is \
                     {limit} s",
                    self.lag_s
                ),
                format!("raise --max-lag, or else: {}", self.progress(run).advice()),
            )),
            None => Ok(()),
        }
    }

    /// When the run next has something to do, and how far its ports let it go.
    fn look_ahead(&mut self, run: &mut Run<'_>, clock: &Clock) -> Result<[SimTime; 2], Error> {
        let limit =
            self.outside.as_mut().map(|outside| outside.read_incoming(run, clock)).transpose()?;
        let first = run.next_event().min(run.now() + clock.span(NAP_SECONDS));
        Ok([first, limit.unwrap_or(SimTime::NEVER)])
    }

    /// A port's reading cuts it short.
    fn sleep(&self, seconds: f64) {
        self.server.iter().for_each(|server| server.hand_over_io());
        thread::park_timeout(Duration::from_secs_f64(seconds.min(NAP_SECONDS)));
    }
}

impl RunHook for Pace {
    fn next_stop(&self) -> SimTime {
        self.allowed
    }

    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        let starting = || Clock::start(run.now(), self.speed);
        let clock = *self.clock.get_or_insert_with(starting);
        self.outside.iter().for_each(|outside| outside.write_delivered(run));
        self.measure(run, &clock)?;

        let [mut first, mut limit] = self.look_ahead(run, &clock)?;
        let wait = if limit <= first { NAP_SECONDS } else { -clock.since(first) };
        if wait > 0.0 && run.now() < run.end() {
            self.sleep(wait);
            [first, limit] = self.look_ahead(run, &clock)?;
        }
        let due = clock.at(Instant::now());
        self.first = (due > first).then_some(first);
        // Waiting short of the event leaves room before it for a packet that is on its way.
        self.allowed = match self.first {
            Some(first) => due.min(limit).min(first + clock.span(SLICE_SECONDS)),
            None => run.now(),
        };
        Ok(())
    }

    fn conclude(&mut self, result: &mut RunResult) -> Result<(), Error> {
        result.speed = Some(self.speed);
        [result.lag_p50_s, result.lag_p99_s] = [0.5, 0.99].map(|share| self.lags.quantile(share));
        result.lag_max_s = Some(self.worst_lag_s);
        let is_behind = result.lag_p99_s.is_some_and(|lag| lag > BEHIND_SECONDS);
        result.pace_advice = self.whole_run.filter(|_| is_behind).map(|run| run.advice());
        self.outside.take().map_or(Ok(()), |outside| outside.conclude(result))
    }
}
