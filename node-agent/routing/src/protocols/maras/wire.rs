//! The header of a MARAS data packet, and the feedback that returns along its path.

use crate::parts::{Reader, Writer};
use crate::protocols::geographic::FIRST_FREE_KIND;
use crate::{Frame, MessageKind, NodeId, Point, WireBytes, WireError};

const FEEDBACK: u8 = FIRST_FREE_KIND;
const FAILURE: u8 = FIRST_FREE_KIND + 1;

/// What a data packet records of its way.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct PathRecord {
    /// Where the source was.
    pub origin: Point,
    /// Where the last node of `path` was.
    pub latest: Point,
    /// Metres along the path.
    pub length: f32,
    /// Every node from the source on, loops included. Never empty.
    pub path: Vec<NodeId>,
}

impl PathRecord {
    pub fn begin(source: NodeId, origin: Point) -> Self {
        Self { origin, latest: origin, length: 0.0, path: vec![source] }
    }

    pub fn visit(&mut self, node: NodeId, position: Point) {
        self.length = (self.length + self.latest.distance(position) as f32).min(f32::MAX);
        self.latest = position;
        self.path.push(node);
    }

    pub fn hops(&self) -> u32 {
        self.path.len() as u32 - 1
    }

    pub fn encode(&self) -> WireBytes {
        let mut writer = Writer::new();
        writer.position(self.origin.position()).position(self.latest.position()).f32(self.length);
        writer.nodes(&self.path).heights([self.origin.z, self.latest.z]).finish()
    }

    pub fn decode(mut reader: Reader<'_>) -> Result<Self, WireError> {
        let mut record = Self {
            origin: reader.position("origin")?.into(),
            latest: reader.position("latest")?.into(),
            length: reader.f32("length")?,
            path: reader.nodes("path")?,
        };
        [record.origin.z, record.latest.z] = reader.heights()?;
        if record.path.is_empty() {
            return Err(WireError::Invalid("path"));
        }
        reader.finish().map(|()| record)
    }
}

/// How a packet fared, on its way back to the source.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Feedback {
    /// The destination of the packet.
    pub destination: NodeId,
    /// Equation 4, or `None` if the packet was given up.
    pub score: Option<f32>,
    /// The place in `path` of the node that has the feedback.
    pub place: usize,
    pub path: Vec<NodeId>,
}

impl Feedback {
    /// The feedback as the last node of the path holds it.
    pub fn on(record: PathRecord, destination: NodeId, score: Option<f32>) -> Self {
        Self { destination, score, place: record.path.len() - 1, path: record.path }
    }

    /// Whether these bytes claim to be feedback.
    pub fn is_type_of(bytes: &[u8]) -> bool {
        matches!(bytes.first(), Some(&(FEEDBACK | FAILURE)))
    }

    /// Whether the holder has it for the first time. A path may pass a node more than once.
    pub fn is_new(&self) -> bool {
        !self.path[self.place + 1..].contains(&self.path[self.place])
    }

    /// The nodes that the packet passed after it first left the holder.
    pub fn onward(&self) -> &[NodeId] {
        let holder = self.path[self.place];
        let before = self.path.iter().take_while(|&&node| node != holder).count();
        &self.path[before + 1..]
    }

    /// The frame for the next node back, unless this is the source. Loops whose nodes have all
    /// been told are skipped, or a packet that bounced to its hop limit would cost as much again.
    pub fn passed_back(mut self) -> Option<Frame> {
        let (earlier, told) = self.path.split_at(self.place);
        let known = earlier.iter().enumerate().rev().take_while(|(_, node)| told.contains(node));
        let own_visit = known.filter(|&(_, &node)| node == told[0]).last();
        self.place = own_visit.map_or(self.place, |(place, _)| place).checked_sub(1)?;

        let kind = if self.score.is_some() { FEEDBACK } else { FAILURE };
        let mut writer = Writer::new();
        self.score.into_iter().fold(writer.u8(kind).node(self.destination), Writer::f32);
        writer.u16(self.place as u16).nodes(&self.path);
        Some(Frame::control(self.path[self.place], MessageKind(kind), writer.finish()))
    }

    /// Reads the feedback that has come to `holder`.
    pub fn decode(mut reader: Reader<'_>, holder: NodeId) -> Result<Self, WireError> {
        let (kind, destination) = (reader.u8("type")?, reader.node("destination")?);
        let score = if kind == FEEDBACK { Some(reader.f32("score")?) } else { None };
        let (place, path) = (usize::from(reader.u16("place")?), reader.nodes("path")?);
        if score.is_some_and(|score| !(0.0..=1.0).contains(&score)) {
            return Err(WireError::Invalid("score"));
        }
        if path.get(place) != Some(&holder) {
            return Err(WireError::Invalid("place"));
        }
        reader.finish().map(|()| Self { destination, score, place, path })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Recipient;

    /// Each node that the notice of a failure comes to, and whether it is new there.
    fn way_back(path: &[u32]) -> Vec<(u32, bool)> {
        let path: Vec<_> = path.iter().copied().map(NodeId).collect();
        let mut held =
            Feedback { destination: NodeId(9), score: None, place: path.len() - 1, path };
        let mut stops = Vec::new();
        loop {
            stops.push((held.path[held.place].0, held.is_new()));
            let Some(frame) = held.passed_back() else { return stops };
            let Recipient::Node(to) = frame.to else { panic!("feedback is never broadcast") };
            held = Feedback::decode(Reader::new(&frame.bytes, 10), to).unwrap();
        }
    }

    #[test]
    fn feedback_skips_a_bounce_but_not_a_side_trip() {
        assert_eq!(way_back(&[0, 1, 2, 1, 2, 1, 2]), [(2, true), (1, true), (0, true)]);
        let side_trip = [(3, true), (1, true), (2, true), (1, false), (0, true)];
        assert_eq!(way_back(&[0, 1, 2, 1, 3]), side_trip);
    }

    #[test]
    fn feedback_is_read_from_its_bytes_and_checked() {
        let bytes = [3, 10, 0, 0, 3, 0x3f, 0, 0, 0, 0, 0, 0, 2, 10, 0, 0, 1, 10, 0, 0, 3];
        let decode = |bytes, holder| Feedback::decode(Reader::new(bytes, 3), NodeId(holder));
        let path = vec![NodeId(0), NodeId(2)];
        let expected = Feedback { destination: NodeId(2), score: Some(0.5), place: 0, path };
        assert_eq!(decode(&bytes, 0), Ok(expected));
        assert_eq!(decode(&bytes, 1), Err(WireError::Invalid("place")));
        let mut too_high = bytes;
        too_high[5] = 0x40;
        assert_eq!(decode(&too_high, 0), Err(WireError::Invalid("score")));
    }

    #[test]
    fn a_path_record_adds_up_its_hops_and_survives_the_wire() {
        let mut record = PathRecord::begin(NodeId(0), Point::new(0.0, 0.0, 0.0));
        record.visit(NodeId(1), Point::new(3.0, 4.0, 0.0));
        record.visit(NodeId(2), Point::new(8.0, 16.0, 0.0));
        assert_eq!((record.length, record.hops()), (18.0, 2));
        assert_eq!(PathRecord::decode(Reader::new(&record.encode(), 3)), Ok(record));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn every_node_of_a_path_is_told_once(mut path in prop::collection::vec(0..6u32, 1..40)) {
            let told = way_back(&path).into_iter().filter_map(|(node, is_new)| is_new.then_some(node));
            let mut told: Vec<_> = told.collect();
            told.sort_unstable();
            path.sort_unstable();
            path.dedup();
            prop_assert_eq!(told, path);
        }
    }
}
