//! A backoff counter that needs no event to freeze or resume.

use formicary_types::{SimTime, Span};

/// Counts idle slots from the instant at which, by all that is known so far, the medium will have
/// been idle for DIFS or EIFS. A busy medium only ever moves that instant later.
#[derive(Clone, Copy, Default)]
pub(super) struct Backoff {
    counts_from: SimTime,
    slots: Option<u32>,
}

impl Backoff {
    /// Starts a count of `slots`, not before `earliest`.
    pub fn start(&mut self, earliest: SimTime, slots: u32) {
        self.counts_from = self.counts_from.max(earliest);
        self.slots = Some(slots);
    }

    pub fn stop(&mut self) {
        self.slots = None;
    }

    /// Whether anything keeps the count from running at `at`.
    pub fn is_held_past(&self, at: SimTime) -> bool {
        self.counts_from > at
    }

    /// When the count runs out if the medium stays idle. Without a count, that is in the past.
    #[inline]
    pub fn end(&self, slot: Span) -> SimTime {
        self.slots.map_or(SimTime::ZERO, |slots| self.counts_from + slot * u64::from(slots))
    }

    /// Keeps the whole slots counted by `now`, and counts no more before `until`. A count that runs
    /// out at this very instant stands: that is how stations that pick the same slot collide.
    #[inline]
    pub fn freeze(&mut self, now: SimTime, until: SimTime, slot: Span) {
        if let Some(slots) = self.slots
            && self.counts_from <= now
        {
            let counted = (now - self.counts_from).as_nanos() / slot.as_nanos();
            self.slots = (counted < u64::from(slots)).then(|| slots - counted as u32);
        }
        self.counts_from = self.counts_from.max(until);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SLOT: Span = Span::from_nanos(20);

    #[test]
    fn a_frozen_count_keeps_its_whole_slots_and_resumes() {
        let (mut backoff, at) = (Backoff::default(), SimTime::from_nanos);
        backoff.start(at(50), 5);
        assert_eq!(backoff.end(SLOT), at(150));
        backoff.freeze(at(99), at(1000), SLOT);
        assert_eq!(backoff.end(SLOT), at(1060));
        backoff.freeze(at(500), at(900), SLOT);
        assert_eq!(backoff.end(SLOT), at(1060));
        backoff.freeze(at(1060), at(2000), SLOT);
        assert!(backoff.end(SLOT) <= at(1060));
    }
}
