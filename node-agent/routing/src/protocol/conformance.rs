//! What a protocol asks of the conformance suite.

use crate::{Params, Span};

/// What a protocol needs to pass [`check_conformance`](crate::testing::check_conformance): see
/// [`Protocol::conformance`](crate::Protocol::conformance).
#[derive(Clone, Debug)]
#[must_use]
pub struct Conformance<T> {
    pub(crate) params: T,
    pub(crate) needs: Allowances,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Allowances {
    pub settle: Span,
    pub line_hops: u32,
    pub flood_copies: usize,
}

impl<T: Default> Default for Conformance<T> {
    fn default() -> Self {
        let needs = Allowances { settle: Span::from_secs(15), line_hops: 22, flood_copies: 4 };
        Self { params: T::default(), needs }
    }
}

impl<T: Params> Conformance<T> {
    /// Uses these parameters in place of the defaults.
    pub fn params(self, params: T) -> Self {
        Self { params, ..self }
    }

    /// Allows this long after the start and after each change, in place of 15 s.
    pub fn settle(mut self, settle: Span) -> Self {
        self.needs.settle = settle;
        self
    }

    /// Makes the line this long, in place of 22 hops.
    pub fn line_hops(mut self, hops: u32) -> Self {
        self.needs.line_hops = hops;
        self
    }

    /// Allows each node of a dense cell this many broadcasts for one new destination, in place of 4.
    pub fn flood_copies(mut self, copies: usize) -> Self {
        self.needs.flood_copies = copies;
        self
    }

    pub(crate) fn erased(self) -> Conformance<String> {
        let params = serde_json::to_string(&self.params).expect("parameters are plain data");
        Conformance { params, needs: self.needs }
    }
}
