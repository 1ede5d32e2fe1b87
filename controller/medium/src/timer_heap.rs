//! A fixed set of timers, each of which can be moved or cancelled in place.

use formicary_types::SimTime;

const UNSET: u32 = u32::MAX;

/// A binary heap that knows where each timer is. Ties go to the lower timer number.
pub struct TimerHeap {
    /// The instant above the timer's number, so that one comparison orders two entries.
    heap: Vec<u128>,
    places: Vec<u32>,
}

impl TimerHeap {
    /// This many timers, none of them set.
    pub fn new(timers: usize) -> Self {
        Self { heap: Vec::new(), places: vec![UNSET; timers] }
    }

    /// When the earliest timer is due, or never.
    #[inline]
    pub fn next(&self) -> SimTime {
        self.first().map_or(SimTime::NEVER, |(at, _)| at)
    }

    /// The earliest timer. It stays set until it is moved or cancelled.
    #[inline]
    pub fn first(&self) -> Option<(SimTime, usize)> {
        self.heap.first().map(|&entry| (SimTime::from_nanos((entry >> 64) as u64), timer_of(entry)))
    }

    /// Sets or moves a timer.
    #[inline]
    pub fn set(&mut self, timer: usize, at: SimTime) {
        if at == SimTime::NEVER {
            return self.cancel(timer);
        }
        let entry = u128::from(at.as_nanos()) << 64 | timer as u128;
        match self.places[timer] {
            UNSET => {
                self.heap.push(entry);
                self.sift_up(self.heap.len() - 1, entry);
            }
            place => self.replace(place as usize, entry),
        }
    }

    /// Unsets a timer, if it is set.
    #[inline]
    pub fn cancel(&mut self, timer: usize) {
        let place = std::mem::replace(&mut self.places[timer], UNSET);
        if place != UNSET
            && let Some(last) = self.heap.pop()
            && timer_of(last) != timer
        {
            self.replace(place as usize, last);
        }
    }

    fn replace(&mut self, place: usize, entry: u128) {
        if entry < self.heap[place] {
            self.sift_up(place, entry)
        } else {
            self.sift_down(place, entry)
        }
    }

    #[inline]
    fn sift_up(&mut self, mut place: usize, entry: u128) {
        let (heap, places) = (&mut self.heap[..], &mut self.places[..]);
        while place > 0 && entry < heap[(place - 1) / 2] {
            put(heap, places, place, heap[(place - 1) / 2]);
            place = (place - 1) / 2;
        }
        put(heap, places, place, entry);
    }

    #[inline]
    fn sift_down(&mut self, mut place: usize, entry: u128) {
        let (heap, places) = (&mut self.heap[..], &mut self.places[..]);
        loop {
            let left = 2 * place + 1;
            let child = match heap.get(left..) {
                Some([first, second, ..]) => left + usize::from(second < first),
                Some([_]) => left,
                _ => break,
            };
            if entry < heap[child] {
                break;
            }
            put(heap, places, place, heap[child]);
            place = child;
        }
        put(heap, places, place, entry);
    }
}

/// Given the whole struct, the compiler would read its vectors anew after every store.
#[inline]
fn put(heap: &mut [u128], places: &mut [u32], place: usize, entry: u128) {
    heap[place] = entry;
    places[timer_of(entry)] = place as u32;
}

#[inline]
fn timer_of(entry: u128) -> usize {
    entry as u32 as usize
}

#[cfg(test)]
mod tests {
    use formicary_types::Stream;

    use super::*;

    #[test]
    fn the_first_timer_is_the_earliest_after_any_changes() {
        let (mut timer_heap, mut times) = (TimerHeap::new(20), [SimTime::NEVER; 20]);
        let mut random = Stream::new(1, "test", 0);
        for _ in 0..5_000 {
            let (timer, at) = (random.index(20), SimTime::from_nanos(random.below(50)));
            times[timer] = if random.chance(0.4) { SimTime::NEVER } else { at };
            timer_heap.set(timer, times[timer]);
            let set = times.into_iter().zip(0..).filter(|&(at, _)| at < SimTime::NEVER);
            assert_eq!(timer_heap.first(), set.min());
        }
    }
}
