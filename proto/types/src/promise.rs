//! A node's promises that certain frames need no answer, so that they need not wake its agent.

use crate::{Frame, NodeId, Recipient, SimTime};

/// How many bytes at the start of a message a [`FramePattern`] can look at.
pub const PATTERN_BYTES: usize = 24;

/// A node holds no more promises than this. Further ones are not made, which is always safe.
const MOST_PROMISES: usize = 64;

/// The first bytes of a message, as words that compare quickly.
type Head = [u64; PATTERN_BYTES / 8];

/// How a frame reaches a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// A control frame for every node in range.
    Broadcast,
    /// A control frame for this node.
    Unicast,
    /// Any frame for another node.
    Overheard,
}

impl Delivery {
    /// How a node receives `frame`. A packet always needs an answer, so a data frame has none.
    #[inline]
    pub fn of(frame: &Frame) -> Option<Self> {
        let is_broadcast = frame.to == Recipient::Broadcast;
        frame.packet.is_none().then_some(if is_broadcast { Self::Broadcast } else { Self::Unicast })
    }
}

/// Some of the frames that may reach a node, told apart by their sender and their first bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FramePattern {
    mask: Head,
    value: Head,
    sender: Option<NodeId>,
    delivery: Delivery,
}

impl FramePattern {
    /// Every broadcast control frame.
    pub const fn broadcasts() -> Self {
        Self::all(Delivery::Broadcast)
    }

    /// Every control frame that is addressed to the node.
    pub const fn unicasts() -> Self {
        Self::all(Delivery::Unicast)
    }

    /// Every frame that the node overhears, data included.
    pub const fn overheard() -> Self {
        Self::all(Delivery::Overheard)
    }

    const fn all(delivery: Delivery) -> Self {
        Self { mask: [0; _], value: [0; _], sender: None, delivery }
    }

    /// Only those that this neighbour sends.
    pub const fn sent_by(self, sender: NodeId) -> Self {
        Self { sender: Some(sender), ..self }
    }

    /// Only those whose message has `bytes` at `offset`. Past its end a message reads as zeros.
    ///
    /// # Panics
    ///
    /// If they reach beyond the first 24 bytes.
    #[inline]
    pub fn with_bytes(self, offset: usize, bytes: &[u8]) -> Self {
        let place = offset..offset.saturating_add(bytes.len());
        assert!(place.end <= PATTERN_BYTES, "a pattern sees only the first {PATTERN_BYTES} bytes");
        let (mut mask, mut value) = (head_bytes(self.mask), head_bytes(self.value));
        mask[place.clone()].fill(u8::MAX);
        value[place].copy_from_slice(bytes);
        Self { mask: head_of(&mask), value: head_of(&value), ..self }
    }

    /// The pattern of these parts, as they cross the wire.
    #[doc(hidden)]
    pub fn from_parts(delivery: Delivery, sender: Option<NodeId>, bits: [&[u8]; 2]) -> Self {
        let [mask, value] = bits.map(head_of);
        Self { mask, value, sender, delivery }
    }

    /// Its delivery, its sender, and the mask and value of the message's first bytes.
    #[doc(hidden)]
    pub fn parts(&self) -> (Delivery, Option<NodeId>, [[u8; PATTERN_BYTES]; 2]) {
        (self.delivery, self.sender, [self.mask, self.value].map(head_bytes))
    }

    fn matches(&self, delivery: Delivery, from: NodeId, head: &Head) -> bool {
        (0..head.len()).all(|word| head[word] & self.mask[word] == self.value[word])
            && self.delivery == delivery
            && self.sender.is_none_or(|sender| sender == from)
    }
}

#[inline]
fn head_of(message: &[u8]) -> Head {
    let (mut bytes, length) = ([0; PATTERN_BYTES], message.len().min(PATTERN_BYTES));
    bytes[..length].copy_from_slice(&message[..length]);
    std::array::from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word]))
}

#[inline]
fn head_bytes(head: Head) -> [u8; PATTERN_BYTES] {
    let mut bytes = [0; PATTERN_BYTES];
    bytes.copy_from_slice(head.map(u64::to_le_bytes).as_flattened());
    bytes
}

/// The promises of one node. Its host holds them to check them, and the engine to rely on them.
#[derive(Clone, Debug, Default)]
pub struct Promises {
    /// Each with the instant at which it lapses, the newest last.
    held: Vec<(FramePattern, SimTime)>,
    /// A bit for each [`Delivery`] that has had a promise, so that most frames need no search.
    deliveries: u8,
}

impl Promises {
    /// Makes a promise, or makes one last longer, and says whether that changed anything.
    pub fn make(&mut self, now: SimTime, frames: FramePattern, until: SimTime) -> bool {
        self.held.retain(|&(_, lapses)| lapses > now);
        if let Some((_, lapses)) = self.held.iter_mut().find(|(known, _)| *known == frames) {
            return std::mem::replace(lapses, until.max(*lapses)) < until;
        }
        let is_made = until > now && self.held.len() < MOST_PROMISES;
        if is_made {
            self.held.push((frames, until));
            self.deliveries |= 1 << frames.delivery as u8;
        }
        is_made
    }

    /// Ends the promise about just these frames, and says whether there was one.
    pub fn withdraw(&mut self, frames: &FramePattern) -> bool {
        let place = self.held.iter().position(|(known, _)| known == frames);
        place.map(|place| self.held.remove(place)).is_some()
    }

    /// Whether a promise holds for this message at `now`.
    #[inline]
    pub fn cover(&self, now: SimTime, delivery: Delivery, from: NodeId, message: &[u8]) -> bool {
        self.deliveries & 1 << delivery as u8 != 0 && {
            let head = head_of(message);
            let mut newest_first = self.held.iter().rev();
            newest_first
                .any(|(frames, lapses)| now < *lapses && frames.matches(delivery, from, &head))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(nanos: u64) -> SimTime {
        SimTime::from_nanos(nanos)
    }

    #[test]
    fn a_promise_covers_its_frames_until_it_lapses_or_is_withdrawn() {
        let (sender, mut promises) = (NodeId(3), Promises::default());
        let frames = FramePattern::broadcasts().with_bytes(0, &[1]).with_bytes(7, &[8, 9]);
        let (frames, message) = (frames.sent_by(sender), [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
        assert!(promises.make(at(0), frames, at(10)));
        assert!(!promises.make(at(1), frames, at(5)), "a promise is never shortened");
        assert!(promises.cover(at(9), Delivery::Broadcast, sender, &message));
        assert!(!promises.cover(at(10), Delivery::Broadcast, sender, &message));
        assert!(!promises.cover(at(9), Delivery::Unicast, sender, &message));
        assert!(!promises.cover(at(9), Delivery::Broadcast, NodeId(4), &message));
        assert!(!promises.cover(at(9), Delivery::Broadcast, sender, &message[..8]));
        assert!(promises.withdraw(&frames));
        assert!(!promises.cover(at(9), Delivery::Broadcast, sender, &message));
    }

    #[test]
    fn a_full_table_keeps_what_it_holds_and_frees_what_has_lapsed() {
        let mut promises = Promises::default();
        let frames = |number| FramePattern::unicasts().with_bytes(0, &[number]);
        let made = (0..100).filter(|&number| promises.make(at(0), frames(number), at(10)));
        assert_eq!(made.count(), MOST_PROMISES);
        assert!(promises.cover(at(1), Delivery::Unicast, NodeId(0), &[0]));
        assert!(promises.make(at(10), frames(99), at(20)));
    }
}
