//! Sequence numbers, which wrap around (RFC 3561, section 6.1).

/// How fresh a route to some node is. It has no `Ord`, because the order is circular.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SeqNo(pub u32);

impl SeqNo {
    pub fn is_newer_than(self, other: Self) -> bool {
        self.0.wrapping_sub(other.0).cast_signed() > 0
    }

    pub fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }

    /// This number, unless `other` is known and newer.
    pub fn or_newer(self, other: Option<Self>) -> Self {
        other.filter(|other| other.is_newer_than(self)).unwrap_or(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_holds_across_both_rollovers() {
        for older in [0, i32::MAX as u32, u32::MAX].map(SeqNo) {
            let newer = older.next();
            assert!(newer.is_newer_than(older));
            assert!(!older.is_newer_than(newer) && !older.is_newer_than(older));
            assert_eq!((older.or_newer(Some(newer)), newer.or_newer(Some(older))), (newer, newer));
        }
        assert_eq!(SeqNo(u32::MAX).next(), SeqNo(0));
    }
}
