//! The messages that carry positions. Each begins with its kind, in one byte.

use crate::parts::{Reader, Writer};
use crate::{Frame, MessageKind, Point, Recipient, WireError};

/// Results call it "hello", which keeps it out of the overhead like every protocol's hellos.
const BEACON: u8 = 0;
const QUERY: u8 = 1;
const ANSWER: u8 = 2;

/// A protocol's own messages are numbered from here.
pub const FIRST_FREE_KIND: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Message {
    /// Where the sender is, unasked.
    Beacon(Point),
    /// Asks every neighbour where it is.
    Query,
    /// Where the sender is, for the node that asked.
    Answer(Point),
}

impl Message {
    pub fn frame(self, to: Recipient) -> Frame {
        let (kind, position) = match self {
            Self::Beacon(position) => (BEACON, Some(position)),
            Self::Query => (QUERY, None),
            Self::Answer(position) => (ANSWER, Some(position)),
        };
        let mut writer = Writer::new();
        writer.u8(kind);
        if let Some(point) = position {
            writer.position(point.position()).heights([point.z]);
        }
        Frame::control(to, MessageKind(kind), writer.finish())
    }

    #[inline]
    pub fn decode(mut reader: Reader<'_>) -> Result<Self, WireError> {
        let message = match reader.u8("type")? {
            BEACON => Self::Beacon(point(&mut reader)?),
            QUERY => Self::Query,
            ANSWER => Self::Answer(point(&mut reader)?),
            other => return Err(WireError::UnknownType(other)),
        };
        reader.finish().map(|()| message)
    }
}

#[inline]
fn point(reader: &mut Reader<'_>) -> Result<Point, WireError> {
    let (position, [height]) = (reader.position("position")?, reader.heights()?);
    Ok(Point::above(position, height))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_beacon_is_its_type_and_two_doubles() {
        let bytes = [0, 0x3f, 0xf0, 0, 0, 0, 0, 0, 0, 0xc0, 0, 0, 0, 0, 0, 0, 0];
        let beacon = Message::Beacon(Point::new(1.0, -2.0, 0.0));
        let decode = |bytes| Message::decode(Reader::new(bytes, 2));
        assert_eq!(beacon.frame(Recipient::Broadcast).bytes[..], bytes);
        assert_eq!(decode(&bytes), Ok(beacon));
        assert_eq!(decode(&bytes[..16]), Err(WireError::Truncated("position")));
        assert_eq!(decode(&[1, 0]), Err(WireError::Trailing(1)));
        assert_eq!(decode(&[9]), Err(WireError::UnknownType(9)));
    }

    #[test]
    fn a_height_takes_a_third_double() {
        let answer = Message::Answer(Point::new(1.0, -2.0, 30.0));
        let bytes = answer.frame(Recipient::Broadcast).bytes;
        assert_eq!((bytes.len(), Message::decode(Reader::new(&bytes, 2))), (25, Ok(answer)));
    }
}
