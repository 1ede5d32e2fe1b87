//! Who is in range, as learned from the frames that arrive.

use prefetch_index::prefetch_index;

use crate::{Context, NodeId, Protocol, SimTime, Span};

/// How far a gap between hellos may stray from the interval, so that nodes fall out of step.
const JITTER: f64 = 0.1;

/// When to send hellos, and how long to wait for a neighbour's.
///
/// Call [`start`](Self::start) when the node comes up. Each time the timer fires, send the hello,
/// [`expire`](Neighbors::expire) the silent neighbours and call [`repeat`](Self::repeat).
#[derive(Clone, Copy, Debug)]
pub struct Hellos {
    interval: Span,
    allowed_loss: u32,
}

impl Hellos {
    /// A hello every `interval` on average. A neighbour is lost with `allowed_loss` in a row.
    pub const fn new(interval: Span, allowed_loss: u32) -> Self {
        Self { interval, allowed_loss }
    }

    /// Sets `timer` for the first hello, anywhere within one interval.
    pub fn start<P: Protocol>(self, ctx: &mut Context<'_, P>, timer: P::Timer) {
        let delay = ctx.random().jitter(self.interval);
        ctx.set_timer(delay, timer);
    }

    /// Sets `timer` for the next hello: one interval from now, give or take a tenth.
    pub fn repeat<P: Protocol>(self, ctx: &mut Context<'_, P>, timer: P::Timer) {
        let factor = ctx.random().between(1.0 - JITTER, 1.0 + JITTER);
        ctx.set_timer(self.interval.scaled(factor), timer);
    }

    /// The silence that loses a neighbour: until the last allowed hello is overdue, even with the
    /// longest gaps and some time in a queue.
    pub fn hold_time(self) -> Span {
        self.interval.scaled(f64::from(self.allowed_loss) * (1.0 + JITTER) + JITTER)
    }
}

/// The neighbours by rising id, each with the time it was last heard and a protocol's own `T`.
#[derive(Clone, Debug)]
pub struct Neighbors<T = ()> {
    ids: Vec<NodeId>,
    records: Vec<(SimTime, T)>,
}

impl<T> Default for Neighbors<T> {
    fn default() -> Self {
        Self { ids: Vec::new(), records: Vec::new() }
    }
}

impl<T> Neighbors<T> {
    /// No neighbours.
    pub fn new() -> Self {
        Self::default()
    }

    /// Notes a frame from a neighbour, and says whether the neighbour is new. A known one keeps its
    /// data.
    #[inline]
    pub fn heard(&mut self, now: SimTime, neighbor: NodeId) -> bool
    where
        T: Default,
    {
        self.hear(now, neighbor, T::default).1
    }

    /// Notes a frame from a neighbour, and gives its place and whether it is new.
    #[inline]
    pub(crate) fn hear(
        &mut self,
        now: SimTime,
        neighbor: NodeId,
        first: impl FnOnce() -> T,
    ) -> (usize, bool) {
        match self.ids.binary_search(&neighbor) {
            Ok(place) => {
                self.records[place].0 = now;
                (place, false)
            }
            Err(place) => {
                self.ids.insert(place, neighbor);
                self.records.insert(place, (now, first()));
                (place, true)
            }
        }
    }

    /// Starts to fetch what [`hear`](Self::hear) will need.
    #[inline]
    pub(crate) fn prefetch(&self) {
        prefetch_index(&self.ids, self.ids.len() / 2);
        prefetch_index(&self.records, 0);
        prefetch_index(&self.records, self.records.len().saturating_sub(1));
    }

    /// Notes a frame from a neighbour that brings `data`, and says whether the neighbour is new.
    pub fn heard_with(&mut self, now: SimTime, neighbor: NodeId, data: T) -> bool {
        let place = self.place(neighbor);
        match place {
            Some(place) => self.records[place] = (now, data),
            None => _ = self.hear(now, neighbor, || data),
        }
        place.is_none()
    }

    /// Forgets a neighbour, as after a failed unicast, and says whether it was one.
    pub fn remove(&mut self, neighbor: NodeId) -> bool {
        let Some(place) = self.place(neighbor) else { return false };
        self.ids.remove(place);
        self.records.remove(place);
        true
    }

    /// Forgets them all.
    pub fn clear(&mut self) {
        self.ids.clear();
        self.records.clear();
    }

    /// The neighbours that have been silent for longer than `hold_time`.
    pub fn silent(&self, now: SimTime, hold_time: Span) -> Vec<NodeId> {
        let all = self.ids.iter().zip(&self.records);
        all.filter(|(_, (heard, _))| now - *heard > hold_time).map(|(&id, _)| id).collect()
    }

    /// Forgets the neighbours that have been silent for longer than `hold_time`, and lists them.
    pub fn expire(&mut self, now: SimTime, hold_time: Span) -> Vec<NodeId> {
        let mut lost = self.silent(now, hold_time);
        lost.retain(|&neighbor| self.remove(neighbor));
        lost
    }

    /// The neighbours, by rising id.
    #[inline]
    pub fn ids(&self) -> &[NodeId] {
        &self.ids
    }

    /// A neighbour's place in [`ids`](Self::ids).
    #[inline]
    pub fn place(&self, neighbor: NodeId) -> Option<usize> {
        self.ids.binary_search(&neighbor).ok()
    }

    /// Whether this node is a neighbour.
    #[inline]
    pub fn contains(&self, node: NodeId) -> bool {
        self.place(node).is_some()
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    /// A neighbour's data.
    pub fn get(&self, neighbor: NodeId) -> Option<&T> {
        self.place(neighbor).map(|place| &self.records[place].1)
    }

    /// A neighbour's data, to change.
    pub fn get_mut(&mut self, neighbor: NodeId) -> Option<&mut T> {
        self.place(neighbor).map(|place| &mut self.records[place].1)
    }

    /// The neighbours and their data, by rising id.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (NodeId, &T)> + Clone {
        self.ids.iter().zip(&self.records).map(|(&id, (_, data))| (id, data))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{A, B, C, at};

    #[test]
    fn a_neighbour_keeps_its_data_until_it_falls_silent() {
        let mut table = Neighbors::<u8>::new();
        assert!(table.heard_with(at(0.0), C, 7) && table.heard(at(0.0), A));
        assert!(table.heard(at(1.0), B) && !table.heard(at(2.0), C));
        assert_eq!(table.ids(), [A, B, C]);
        assert_eq!(table.expire(at(3.0), Span::from_secs(2)), [A]);
        assert_eq!(table.iter().collect::<Vec<_>>(), [(B, &0), (C, &7)]);
    }

    #[test]
    fn the_hold_time_lies_between_one_missed_hello_and_two() {
        let hold_time = Hellos::new(Span::from_secs(1), 2).hold_time();
        assert!(Span::from_millis(2 * 1100) < hold_time && hold_time < Span::from_millis(3 * 900));
    }
}
