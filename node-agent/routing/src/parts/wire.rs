//! Messages as bytes: big-endian numbers, and nodes as their IPv4 addresses.

use formicary_types::IP_UDP_HEADER_BYTES;

use crate::{NodeId, Position, SimTime, Span, WireBytes, WireError};

/// The UDP payload that fits in an IP packet of 1500 bytes. Longer lists are sent in parts.
pub(crate) const MAX_MESSAGE_BYTES: usize = 1500 - IP_UDP_HEADER_BYTES as usize;

/// Takes a message apart. Each method is given the field's name, for the error.
///
/// ```
/// # use formicary_routing::{NodeId, WireError, parts::Reader};
/// let mut reader = Reader::new(&[7, 10, 0, 0, 3], 50);
/// assert_eq!(reader.u8("hops")?, 7);
/// assert_eq!(reader.node("origin")?, NodeId(2));
/// reader.finish()?;
/// # Ok::<(), WireError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
    network_size: u32,
}

/// Puts a message together, as in `Writer::new().u8(7).node(origin).finish()`.
#[derive(Clone, Debug, Default)]
pub struct Writer(WireBytes);

macro_rules! integers {
    ($($integer:ident)+) => {
        impl Reader<'_> {$(
            /// Reads a big-endian integer.
            #[inline]
            pub fn $integer(&mut self, field: &'static str) -> Result<$integer, WireError> {
                self.array(field).map($integer::from_be_bytes)
            }
        )+}

        impl Writer {$(
            /// Writes a big-endian integer.
            #[inline]
            pub fn $integer(&mut self, value: $integer) -> &mut Self {
                self.bytes(&value.to_be_bytes())
            }
        )+}
    };
}

integers!(u8 u16 u32 u64);

impl<'a> Reader<'a> {
    /// Starts on `bytes`, in a network of [`Context::network_size`](crate::Context::network_size).
    #[inline]
    pub fn new(bytes: &'a [u8], network_size: u32) -> Self {
        Self { rest: bytes, network_size }
    }

    /// Reads `N` bytes as they are.
    #[inline]
    pub fn array<const N: usize>(&mut self, field: &'static str) -> Result<[u8; N], WireError> {
        let (head, rest) = self.rest.split_first_chunk().ok_or(WireError::Truncated(field))?;
        self.rest = rest;
        Ok(*head)
    }

    /// Gives a reader of the next `length` bytes, and goes on after them.
    #[inline]
    pub(crate) fn part(&mut self, length: usize, field: &'static str) -> Result<Self, WireError> {
        let (part, rest) = self.rest.split_at_checked(length).ok_or(WireError::Truncated(field))?;
        self.rest = rest;
        Ok(Self { rest: part, network_size: self.network_size })
    }

    /// The bytes that are still unread.
    #[inline]
    pub(crate) fn unread(&self) -> &'a [u8] {
        self.rest
    }

    /// Reads a finite number of 4 bytes.
    pub fn f32(&mut self, field: &'static str) -> Result<f32, WireError> {
        let value = f32::from_bits(self.u32(field)?);
        value.is_finite().then_some(value).ok_or(WireError::Invalid(field))
    }

    /// Reads a finite number of 8 bytes.
    pub fn f64(&mut self, field: &'static str) -> Result<f64, WireError> {
        let value = f64::from_bits(self.u64(field)?);
        value.is_finite().then_some(value).ok_or(WireError::Invalid(field))
    }

    /// Reads the address of a node of this network, so its index is safe to use.
    #[inline]
    pub fn node(&mut self, field: &'static str) -> Result<NodeId, WireError> {
        let node = NodeId::from_ipv4(self.array(field)?);
        node.filter(|node| node.0 < self.network_size).ok_or(WireError::Invalid(field))
    }

    /// Reads an instant: 8 bytes of nanoseconds.
    pub fn time(&mut self, field: &'static str) -> Result<SimTime, WireError> {
        self.u64(field).map(SimTime::from_nanos)
    }

    /// Reads a length of time: 8 bytes of nanoseconds.
    pub fn span(&mut self, field: &'static str) -> Result<Span, WireError> {
        self.u64(field).map(Span::from_nanos)
    }

    /// Reads a position: two finite numbers of 8 bytes.
    pub fn position(&mut self, field: &'static str) -> Result<Position, WireError> {
        Ok(Position::new(self.f64(field)?, self.f64(field)?))
    }

    /// The heights that end a message, which are 0 if it has no room for them.
    pub(crate) fn heights<const N: usize>(&mut self) -> Result<[f64; N], WireError> {
        let mut heights = [0.0; N];
        if self.rest.len() >= size_of_val(&heights) {
            for height in &mut heights {
                *height = self.f64("height")?;
            }
        }
        Ok(heights)
    }

    /// Reads a count of 2 bytes, then that many items.
    pub fn list<T>(
        &mut self,
        field: &'static str,
        mut item: impl FnMut(&mut Self) -> Result<T, WireError>,
    ) -> Result<Vec<T>, WireError> {
        let count = usize::from(self.u16(field)?);
        // The count is untrusted, so it alone must not size an allocation.
        let mut items = Vec::with_capacity(count.min(self.rest.len()));
        for _ in 0..count {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Reads a [`list`](Self::list) of nodes. Unlike a [`Trail`](super::Trail), it may repeat one.
    pub fn nodes(&mut self, field: &'static str) -> Result<Vec<NodeId>, WireError> {
        self.list(field, |reader| reader.node(field))
    }

    /// How many bytes are still unread.
    #[inline]
    pub fn remaining(&self) -> usize {
        self.rest.len()
    }

    /// Checks that the message ends here.
    #[inline]
    pub fn finish(&self) -> Result<(), WireError> {
        if self.rest.is_empty() { Ok(()) } else { Err(WireError::Trailing(self.rest.len())) }
    }
}

impl Writer {
    /// An empty message.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes bytes as they are.
    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    /// Writes a number of 4 bytes.
    pub fn f32(&mut self, value: f32) -> &mut Self {
        self.u32(value.to_bits())
    }

    /// Writes a number of 8 bytes.
    pub fn f64(&mut self, value: f64) -> &mut Self {
        self.u64(value.to_bits())
    }

    /// Writes a node's address: 4 bytes.
    #[inline]
    pub fn node(&mut self, node: NodeId) -> &mut Self {
        self.bytes(&node.ipv4())
    }

    /// Writes an instant: 8 bytes of nanoseconds.
    pub fn time(&mut self, time: SimTime) -> &mut Self {
        self.u64(time.as_nanos())
    }

    /// Writes a length of time: 8 bytes of nanoseconds.
    pub fn span(&mut self, span: Span) -> &mut Self {
        self.u64(span.as_nanos())
    }

    /// Writes a position: two numbers of 8 bytes.
    pub fn position(&mut self, position: Position) -> &mut Self {
        self.f64(position.x).f64(position.y)
    }

    /// Ends a message with heights, unless all are 0: a flat network spends no airtime on them.
    pub(crate) fn heights<const N: usize>(&mut self, heights: [f64; N]) -> &mut Self {
        if heights == [0.0; N] { self } else { heights.into_iter().fold(self, Self::f64) }
    }

    /// Writes a count of 2 bytes, then the items. Those past the first 65,535 are left out.
    pub fn list<T>(
        &mut self,
        items: &[T],
        mut item: impl for<'w> FnMut(&'w mut Self, &T) -> &'w mut Self,
    ) -> &mut Self {
        let count = u16::try_from(items.len()).unwrap_or(u16::MAX);
        items[..count.into()].iter().fold(self.u16(count), |writer, next| item(writer, next))
    }

    /// Writes a [`list`](Self::list) of nodes.
    pub fn nodes(&mut self, nodes: &[NodeId]) -> &mut Self {
        self.0.reserve(2 + 4 * nodes.len());
        self.list(nodes, |writer, &node| writer.node(node))
    }

    /// Hands over the message, and leaves the writer empty.
    #[inline]
    pub fn finish(&mut self) -> WireBytes {
        std::mem::take(&mut self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_big_endian_and_nodes_are_addresses() {
        let nodes = [NodeId(0), NodeId(256)];
        let bytes = Writer::new().u16(0x0102).f32(1.0).list(&nodes, |w, &n| w.node(n)).finish();
        assert_eq!(bytes[..], [1, 2, 0x3f, 0x80, 0, 0, 0, 2, 10, 0, 0, 1, 10, 0, 1, 1]);

        let mut reader = Reader::new(&bytes, 257);
        assert_eq!((reader.u16("a"), reader.f32("b")), (Ok(0x0102), Ok(1.0)));
        assert_eq!(reader.finish(), Err(WireError::Trailing(10)));
        assert_eq!(reader.list("c", |r| r.node("c")), Ok(nodes.to_vec()));
        assert_eq!(reader.finish(), Ok(()));
    }

    #[test]
    fn impossible_fields_are_named() {
        let reader = |bytes| Reader::new(bytes, 4);
        assert_eq!(reader(&[10, 0, 0, 5]).node("n"), Err(WireError::Invalid("n")));
        assert_eq!(reader(&[10, 0, 0, 0]).node("n"), Err(WireError::Invalid("n")));
        assert_eq!(reader(&[0x7f, 0xc0, 0, 0]).f32("x"), Err(WireError::Invalid("x")));
        assert_eq!(reader(&[255, 255, 1]).list("l", |r| r.u8("i")), Err(WireError::Truncated("i")));
    }
}
