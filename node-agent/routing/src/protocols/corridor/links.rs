//! What a node's own radio tells it of each neighbour, and what a link to it costs.

use super::label::HOP;
use super::params::CorridorParams;
use crate::{NodeId, SimTime, Span};

const MAX_LINKS: usize = 128;

/// Motion changes a weak signal by under 1 dB in this time, so a larger change is fading.
const FADING_GAP: Span = Span::from_millis(100);
/// dB. Near the sender, motion alone changes a signal quickly.
const WEAK_MARGIN: f32 = 12.0;
/// The mean step between two decoded frames, in standard deviations of fading. It would be 1.13 if
/// the frames below the threshold could be measured too.
const STEP_PER_DEVIATION: f32 = 0.73;
/// dB. Less than this is taken for a steady channel.
const LEAST_FADING: f32 = 1.0;

/// A trend is taken over at least the first of these times, and at most the second.
const TREND_SPAN: (Span, Span) = (Span::from_millis(200), Span::from_secs(6));
/// Seconds. A link that will break sooner costs more.
const HORIZON: f32 = 1.5;
/// A neighbour that was heard this lately has not moved away.
const JUST_HEARD: Span = Span::from_millis(200);
/// Failures in a row after which a frame is not sent again.
const MAX_RETRIES: u8 = 2;
/// Failures in a row after which being heard does not restore a link, as it may be one-way.
const ONE_WAY_FAILURES: u8 = 4;

/// Expected transmissions, 1/Φ(μ/σ)², against the mean margin of the frames that are decoded,
/// μ/σ + φ(μ/σ)/Φ(μ/σ), for a margin that is normal with mean μ and deviation σ.
const TRANSMISSIONS: [(f32, f32); 6] =
    [(0.64, 10.5), (0.8, 4.0), (1.01, 2.09), (1.29, 1.41), (1.64, 1.15), (2.5, 1.0)];
/// The same mean before any frame is heard: most of the area that a frame can reach is far away.
const PRIOR_MARGIN: f32 = 0.5;

struct Link {
    neighbor: NodeId,
    heard: SimTime,
    /// When data was last sent to it, and when the latest that got through was.
    used: SimTime,
    confirmed: SimTime,
    signal: Option<SignalHistory>,
    /// Unicasts that have failed since one got through.
    failures: u8,
    /// If it is broken, the time from which hearing the neighbour restores it.
    broken_until: Option<SimTime>,
}

/// Margins over the receiver's threshold, in dB.
struct SignalHistory {
    latest: f32,
    /// An earlier margin and its time.
    earlier: (f32, SimTime),
    /// dB a second.
    trend: Option<f32>,
    mean: RunningMean,
}

/// The plain mean of the first few samples, and then a moving one.
#[derive(Clone, Copy, Default)]
struct RunningMean {
    value: f32,
    samples: u8,
}

impl RunningMean {
    fn add(&mut self, sample: f32, memory: u8) {
        self.samples = (self.samples + 1).min(memory);
        self.value += (sample - self.value) / f32::from(self.samples);
    }
}

#[derive(Default)]
pub struct Links {
    links: Vec<Link>,
    /// The standard deviation of signals from frame to frame, in dB.
    fading: RunningMean,
}

impl Links {
    /// Notes a frame from `neighbor`.
    pub fn hear(&mut self, now: SimTime, neighbor: NodeId, margin: Option<f64>) {
        let place = self.links.iter().position(|link| link.neighbor == neighbor);
        let place = place.unwrap_or_else(|| self.admit(now, neighbor));
        let link = &mut self.links[place];
        let gap = now - std::mem::replace(&mut link.heard, now);
        link.broken_until = link.broken_until.filter(|&until| until > now);
        let Some(margin) = margin.map(|margin| margin as f32) else { return };
        match &mut link.signal {
            Some(signal) if gap <= TREND_SPAN.1 => {
                if gap <= FADING_GAP && margin.min(signal.latest) < WEAK_MARGIN {
                    self.fading.add((margin - signal.latest).abs() / STEP_PER_DEVIATION, 32);
                }
                signal.add(now, margin);
            }
            unknown => *unknown = Some(SignalHistory::new(now, margin)),
        }
    }

    fn admit(&mut self, now: SimTime, neighbor: NodeId) -> usize {
        if self.links.len() == MAX_LINKS
            && let Some(oldest) = (0..MAX_LINKS).min_by_key(|&place| self.links[place].heard)
        {
            self.links.swap_remove(oldest);
        }
        self.links.push(Link {
            neighbor,
            heard: now,
            used: now,
            confirmed: now,
            signal: None,
            failures: 0,
            broken_until: None,
        });
        self.links.len() - 1
    }

    /// The estimate of fading as searches carry it, in quarters of a dB.
    pub fn fading_report(&self) -> u8 {
        (self.fading.value * 4.0) as u8
    }

    /// A node that has measured little takes its neighbours' word for how signals fade.
    pub fn hear_fading_report(&mut self, report: u8) {
        if report > 0 && self.fading.samples < 8 {
            self.fading.add(f32::from(report) / 4.0, 32);
        }
    }

    /// The deviation of fading, if there is any to speak of.
    pub fn fading(&self) -> Option<f32> {
        Some(self.fading.value).filter(|&deviation| deviation >= LEAST_FADING)
    }

    /// When `neighbor` was last heard.
    pub fn heard(&self, neighbor: NodeId) -> Option<SimTime> {
        self.get(neighbor).map(|link| link.heard)
    }

    /// What sending to `neighbor` costs. `None` if the link is broken, or should be by now.
    pub fn cost(&self, params: &CorridorParams, now: SimTime, neighbor: NodeId) -> Option<u16> {
        let link = self.get(neighbor).filter(|link| link.broken_until.is_none())?;
        let Some(signal) = &link.signal else { return Some(HOP) };
        match self.fading() {
            Some(deviation) if params.link_costs => {
                Some((signal.transmissions(deviation) * f32::from(HOP)) as u16)
            }
            None if params.link_prediction => signal.steady_cost(now - link.heard),
            _ => Some(HOP),
        }
    }

    /// Data goes to `neighbor`.
    pub fn use_link(&mut self, now: SimTime, neighbor: NodeId) {
        if let Some(link) = self.get_mut(neighbor) {
            link.used = now;
        }
    }

    /// An ACK has come from `neighbor`.
    pub fn succeed(&mut self, neighbor: NodeId) {
        if let Some(link) = self.get_mut(neighbor) {
            (link.failures, link.confirmed) = (0, link.used);
        }
    }

    /// Notes a failed unicast, and says whether the link is broken. If not, congestion or fading
    /// is the likelier cause, and a search would only add to the load.
    pub fn fail(
        &mut self,
        params: &CorridorParams,
        now: SimTime,
        neighbor: NodeId,
        load: f64,
    ) -> bool {
        let fading = self.fading();
        let Some(link) = self.get_mut(neighbor) else {
            return true;
        };
        link.failures = link.failures.saturating_add(1);
        let silence = now - link.heard;
        let is_there = match (&mut link.signal, fading) {
            (Some(signal), Some(deviation)) => {
                signal.mean.add(0.0, 8);
                signal.transmissions(deviation) < 2.0
            }
            _ if silence <= JUST_HEARD => true,
            (signal, _) => match signal.as_ref().and_then(|signal| signal.after(silence, 0.0)) {
                Some(margin) => margin > 0.0,
                // The busier the channel, the likelier a collision is to blame.
                None => now - link.heard.max(link.confirmed) <= JUST_HEARD.scaled(load),
            },
        };
        let is_broken = !(params.retries && is_there && link.failures <= MAX_RETRIES);
        if is_broken {
            let doublings = link.failures.checked_sub(ONE_WAY_FAILURES);
            let barred = doublings.map_or(Span::ZERO, |n| Span::from_millis(250 << n.min(4)));
            link.broken_until = Some(now + barred);
        }
        is_broken
    }

    fn get_mut(&mut self, neighbor: NodeId) -> Option<&mut Link> {
        self.links.iter_mut().find(|link| link.neighbor == neighbor)
    }

    fn get(&self, neighbor: NodeId) -> Option<&Link> {
        self.links.iter().find(|link| link.neighbor == neighbor)
    }
}

impl SignalHistory {
    fn new(now: SimTime, margin: f32) -> Self {
        let mean = RunningMean { value: margin, samples: 1 };
        Self { latest: margin, earlier: (margin, now), trend: None, mean }
    }

    fn add(&mut self, now: SimTime, margin: f32) {
        let (earlier, then) = self.earlier;
        if now - then >= TREND_SPAN.0 {
            self.trend = Some((margin - earlier) / (now - then).as_secs_f64() as f32);
            self.earlier = (margin, now);
        }
        self.latest = margin;
        self.mean.add(margin, 8);
    }

    /// The margin that the trend gives for `ahead` seconds after a `silence`.
    fn after(&self, silence: Span, ahead: f32) -> Option<f32> {
        Some(self.latest + self.trend? * (silence.as_secs_f64() as f32 + ahead))
    }

    /// On a steady channel every link takes one transmission, for as long as it lasts.
    fn steady_cost(&self, silence: Span) -> Option<u16> {
        match (self.after(silence, 0.0), self.after(silence, HORIZON)) {
            (Some(..0.0), _) if silence > JUST_HEARD => None,
            (_, Some(..0.0)) => Some(HOP + HOP * 3 / 4),
            (_, None) if self.latest < 1.0 => Some(HOP + HOP / 8),
            _ => Some(HOP),
        }
    }

    fn transmissions(&self, deviation: f32) -> f32 {
        let samples = f32::from(self.mean.samples);
        let margin = (self.mean.value / deviation * samples + PRIOR_MARGIN) / (samples + 1.0);
        let between = |pair: &[(f32, f32)]| {
            let ((low, many), (high, few)) = (pair[0], pair[1]);
            (margin < high).then(|| many + (few - many) * ((margin - low) / (high - low)).max(0.0))
        };
        TRANSMISSIONS.windows(2).find_map(between).unwrap_or(1.0)
    }
}
