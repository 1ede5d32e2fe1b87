//! Remembering which flooded messages have been here before.

use std::collections::hash_map::Entry;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::{ParamError, SimTime, Span};

/// The keys seen lately, such as (origin, number), each with a protocol's own `V`.
#[derive(Clone, Debug)]
pub struct DuplicateCache<K, V = ()> {
    window: Retention,
    /// Forgotten keys stay until their room is needed, so that a sight is a single look-up.
    records: FxHashMap<K, (FirstSeen, V)>,
}

/// A key's first sight.
#[derive(Clone, Copy, Debug)]
struct FirstSeen {
    at: SimTime,
    /// How many keys came before it.
    number: u64,
}

/// Which arrivals are remembered.
#[derive(Clone, Copy, Debug)]
struct Retention {
    lifetime: Span,
    capacity: u64,
    arrivals: u64,
}

impl Retention {
    #[inline]
    fn holds(self, now: SimTime, arrival: FirstSeen) -> bool {
        now - arrival.at < self.lifetime && self.arrivals - arrival.number <= self.capacity
    }

    #[inline]
    fn admit(&mut self, now: SimTime) -> FirstSeen {
        self.arrivals += 1;
        FirstSeen { at: now, number: self.arrivals - 1 }
    }
}

impl<K: Copy + Eq + Hash, V> DuplicateCache<K, V> {
    /// Remembers each key for `lifetime` from its first sight, and at most the latest `capacity`.
    pub fn new(lifetime: Span, capacity: usize) -> Self {
        let window = Retention { lifetime, capacity: capacity.max(1) as u64, arrivals: 0 };
        Self { window, records: FxHashMap::default() }
    }

    /// Remembers `key`, and says whether it is new.
    pub fn first_sight(&mut self, now: SimTime, key: K) -> bool
    where
        V: Default,
    {
        self.sight(now, key, V::default).0
    }

    /// Says whether `key` is new and gives its value, which for a new key is `first()`.
    pub fn sight(&mut self, now: SimTime, key: K, first: impl FnOnce() -> V) -> (bool, &mut V) {
        if self.records.len() == self.records.capacity() {
            self.make_room(now);
        }
        match self.records.entry(key) {
            Entry::Occupied(known) if self.window.holds(now, known.get().0) => {
                (false, &mut known.into_mut().1)
            }
            place => {
                (true, &mut place.insert_entry((self.window.admit(now), first())).into_mut().1)
            }
        }
    }

    /// The value of `key`, if it is remembered.
    pub fn get_mut(&mut self, now: SimTime, key: K) -> Option<&mut V> {
        let (arrival, value) = self.records.get_mut(&key)?;
        self.window.holds(now, *arrival).then_some(value)
    }

    /// Clears out the forgotten keys, and leaves room for a quarter more than remain.
    #[cold]
    fn make_room(&mut self, now: SimTime) {
        let remembered = |(_, (arrival, _)): &(K, (FirstSeen, V))| self.window.holds(now, *arrival);
        let kept: Vec<_> = self.records.drain().filter(remembered).collect();
        self.records.reserve(kept.len() + kept.len() / 4 + 1);
        self.records.extend(kept);
    }
}

/// The mistake, if any, of forgetting a flood while its copies still wait out their jitter.
pub(crate) fn outlasts_jitter(key: &str, memory: Span, jitter: Span) -> Option<ParamError> {
    (memory <= jitter).then(|| {
        let problem =
            format!("`{key}` ({memory}) is not above `jitter` ({jitter}), so floods would not end");
        ParamError::new(key, problem, "raise it, or lower `jitter`")
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stream;
    use crate::testing::at;

    #[test]
    fn keys_go_with_age_and_when_the_cache_is_full() {
        let mut cache = DuplicateCache::<char>::new(Span::from_secs(5), 2);
        let sights = [(0.0, 'a'), (1.0, 'b'), (4.0, 'a'), (5.0, 'a'), (5.0, 'c'), (5.0, 'b')];
        let new = sights.map(|(time, key)| cache.first_sight(at(time), key));
        assert_eq!(new, [true, true, false, true, true, true]);
    }

    #[test]
    fn it_agrees_with_a_list_of_the_latest_keys_and_stays_small() {
        let (lifetime, capacity) = (Span::from_millis(400), 30);
        let mut cache = DuplicateCache::<u64, u32>::new(lifetime, capacity);
        let mut latest = Vec::<(SimTime, u64, u32)>::new();
        let (mut random, mut now) = (Stream::new(1, "test", 0), SimTime::ZERO);
        for round in 0..20_000 {
            now += random.jitter(Span::from_millis(if round / 500 % 2 == 0 { 2 } else { 50 }));
            let key = u64::from(round / 10) + random.below(60);
            latest.retain(|&(seen, ..)| now - seen < lifetime);
            let known = latest.iter().find(|entry| entry.1 == key).map(|entry| entry.2);
            assert_eq!(cache.get_mut(now, key).copied(), known);
            let (is_new, value) = cache.sight(now, key, || round);
            assert_eq!((is_new, *value), (known.is_none(), known.unwrap_or(round)));
            latest.extend(is_new.then_some((now, key, round)));
            latest.drain(..latest.len().saturating_sub(capacity));
        }
        assert!(cache.records.capacity() < 3 * capacity);
    }
}
