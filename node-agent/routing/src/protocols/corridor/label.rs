//! Labels, the order that keeps data from going in circles.

/// The cost of a link that needs one transmission.
pub const HOP: u16 = 16;

/// How good a node's way to one destination is: fresher first, then nearer.
///
/// A node's label never gets worse, and data goes only to a neighbour that has announced a better
/// one. This is Babel's feasibility condition (RFC 8966, section 2.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    /// Wraps. Only the destination and a node that sends to it directly make a new one.
    pub sequence: u16,
    /// The cost of the way, in sixteenths of a transmission.
    pub cost: u16,
}

impl Label {
    pub fn is_better_than(self, other: Self) -> bool {
        is_newer(self.sequence, other.sequence)
            || (self.sequence == other.sequence && self.cost < other.cost)
    }

    /// The better of this and `other`.
    pub fn or_better(self, other: Option<Self>) -> Self {
        other.filter(|other| other.is_better_than(self)).unwrap_or(self)
    }

    /// The worst label that is better than this. There is room for [`HOP`] of them in one hop, so
    /// a detour fits between two nodes of a path without a new sequence number.
    pub fn just_better(self) -> Self {
        match self.cost {
            0 => Self { sequence: self.sequence.wrapping_add(1), cost: u16::MAX },
            cost => Self { cost: cost - 1, ..self },
        }
    }

    /// The label of a node that reaches this one over a link of `cost`.
    pub fn across(self, cost: u16) -> Self {
        Self { cost: self.cost.saturating_add(cost), ..self }
    }

    /// A label for the destination itself that is fresher than all of `seen`.
    pub fn of_destination(seen: impl IntoIterator<Item = Self>) -> Self {
        let newest = seen.into_iter().reduce(|a, b| a.or_better(Some(b)));
        Self { sequence: newest.map_or(0, |label| label.sequence.wrapping_add(1)), cost: 0 }
    }
}

/// Serial number arithmetic (RFC 1982).
fn is_newer(a: u16, b: u16) -> bool {
    a.wrapping_sub(b).cast_signed() > 0
}
