//! The header of a data packet (section 2.4). The paper lists the fields, but gives no format.

use crate::parts::{Reader, Writer};
use crate::{NodeId, Position, WireBytes, WireError};

const GREEDY: u8 = 0;
const PERIMETER: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    /// Where the node that transmits the frame is, which makes every data frame a beacon.
    pub sender: Position,
    /// D: where the destination was when the source sent the packet.
    pub target: Position,
    /// Absent in greedy mode.
    pub perimeter: Option<Perimeter>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Perimeter {
    /// Lp: where the packet entered perimeter mode.
    pub entered_at: Position,
    /// Lf: the point on the line from Lp to D at which it entered its current face.
    pub face_entered_at: Position,
    /// e0: the first edge that it took on that face.
    pub first_edge: [NodeId; 2],
}

impl Header {
    pub fn decode(bytes: &[u8], network_size: u32) -> Result<Self, WireError> {
        let mut reader = Reader::new(bytes, network_size);
        let mode = reader.u8("mode")?;
        let (sender, target) = (reader.position("sender")?, reader.position("target")?);
        let perimeter = match mode {
            GREEDY => None,
            PERIMETER => Some(Perimeter {
                entered_at: reader.position("Lp")?,
                face_entered_at: reader.position("Lf")?,
                first_edge: [reader.node("e0")?, reader.node("e0")?],
            }),
            _ => return Err(WireError::Invalid("mode")),
        };
        reader.finish().map(|()| Self { sender, target, perimeter })
    }

    pub fn encode(&self) -> WireBytes {
        let mut writer = Writer::new();
        let mode = if self.perimeter.is_some() { PERIMETER } else { GREEDY };
        writer.u8(mode).position(self.sender).position(self.target);
        if let Some(Perimeter { entered_at, face_entered_at, first_edge: [from, to] }) =
            self.perimeter
        {
            writer.position(entered_at).position(face_entered_at).node(from).node(to);
        }
        writer.finish()
    }
}
