//! `formicary::routing::parts`.

use std::fmt::Debug;
use std::hash::Hash;

use formicary::routing::parts::{
    Attempt, DuplicateCache, Hellos, Neighbors, PacketBuffer, ProbabilityRow, Reader, Retry,
    Searches, Trail, Writer, heaviest, weighted_choice,
};
use formicary::routing::{
    Context, DropReason, NodeId, Packet, PacketId, Position, Protocol, SimTime, Span, Stream,
    WireBytes, WireError,
};

fn traits() {
    implement!(PacketBuffer => Debug + Send);
    implement!(DuplicateCache<u8>, Reader<'static> => Clone + Debug + Send);
    implement!(Neighbors, ProbabilityRow, Searches, Trail, Writer => Clone + Debug + Default + Send);
    implement!(Hellos => Copy + Debug + Send);
    implement!(Attempt, Retry => Copy + Debug + Eq + Send);
    implement!(Trail => PartialEq + FromIterator<NodeId>);
}

fn buffer<P: Protocol, T>() {
    signatures! {
        PacketBuffer::push => fn(&mut PacketBuffer, &mut Context<'_, P>, Packet);
        PacketBuffer::take => fn(&mut PacketBuffer, &mut Context<'_, P>, NodeId) -> Vec<Packet>;
        PacketBuffer::new => fn(usize, Span) -> PacketBuffer<T>;
        PacketBuffer::push_with => fn(&mut PacketBuffer<T>, &mut Context<'_, P>, Packet, T);
        PacketBuffer::take_with
            => fn(&mut PacketBuffer<T>, &mut Context<'_, P>, NodeId) -> Vec<(Packet, T)>;
        PacketBuffer::drop_all => fn(&mut PacketBuffer<T>, &mut Context<'_, P>, NodeId, DropReason);
        PacketBuffer::expire => fn(&mut PacketBuffer<T>, &mut Context<'_, P>);
        PacketBuffer::next_deadline => fn(&PacketBuffer<T>) -> Option<SimTime>;
        PacketBuffer::holds => fn(&PacketBuffer<T>, NodeId) -> bool;
        PacketBuffer::destinations => fn(&PacketBuffer<T>) -> Vec<NodeId>;
        PacketBuffer::is_empty => fn(&PacketBuffer<T>) -> bool;
        PacketBuffer::ids => fn(&PacketBuffer<T>) -> Vec<PacketId>;
    }
}

fn choices<T: Clone>(row: &ProbabilityRow) {
    signatures! {
        weighted_choice => fn(&mut Stream, Vec<(T, f64)>) -> Option<T>;
        heaviest => fn(Vec<(T, f64)>) -> Option<T>;
        ProbabilityRow::uniform => fn(&[NodeId]) -> ProbabilityRow;
        ProbabilityRow::add => fn(&mut ProbabilityRow, NodeId);
        ProbabilityRow::remove => fn(&mut ProbabilityRow, NodeId);
        ProbabilityRow::reinforce => fn(&mut ProbabilityRow, NodeId, f64);
        ProbabilityRow::get => fn(&ProbabilityRow, NodeId) -> f64;
        (row.iter().clone().next(), row.iter().len()) => (Option<(NodeId, f64)>, usize);
    }
}

fn duplicates<K: Copy + Eq + Hash, V>() {
    signatures! {
        DuplicateCache::new => fn(Span, usize) -> DuplicateCache<K, V>;
        DuplicateCache::first_sight => fn(&mut DuplicateCache<K>, SimTime, K) -> bool;
        DuplicateCache::sight
            => fn(&mut DuplicateCache<K, V>, SimTime, K, Box<dyn FnOnce() -> V>) -> (bool, &mut V);
        DuplicateCache::get_mut => fn(&mut DuplicateCache<K, V>, SimTime, K) -> Option<&mut V>;
    }
}

fn neighbors<P: Protocol, T>(table: &Neighbors<T>) {
    signatures! {
        const { Hellos::new(Span::ZERO, 0_u32) } => Hellos;
        Hellos::start => fn(Hellos, &mut Context<'_, P>, P::Timer);
        Hellos::repeat => fn(Hellos, &mut Context<'_, P>, P::Timer);
        Hellos::hold_time => fn(Hellos) -> Span;
        Neighbors::new => fn() -> Neighbors<T>;
        Neighbors::heard => fn(&mut Neighbors, SimTime, NodeId) -> bool;
        Neighbors::heard_with => fn(&mut Neighbors<T>, SimTime, NodeId, T) -> bool;
        Neighbors::remove => fn(&mut Neighbors<T>, NodeId) -> bool;
        Neighbors::clear => fn(&mut Neighbors<T>);
        Neighbors::silent => fn(&Neighbors<T>, SimTime, Span) -> Vec<NodeId>;
        Neighbors::expire => fn(&mut Neighbors<T>, SimTime, Span) -> Vec<NodeId>;
        Neighbors::ids => fn(&Neighbors<T>) -> &[NodeId];
        Neighbors::place => fn(&Neighbors<T>, NodeId) -> Option<usize>;
        Neighbors::contains => fn(&Neighbors<T>, NodeId) -> bool;
        (table.len(), table.is_empty()) => (usize, bool);
        Neighbors::get => fn(&Neighbors<T>, NodeId) -> Option<&T>;
        Neighbors::get_mut => fn(&mut Neighbors<T>, NodeId) -> Option<&mut T>;
        (table.iter().clone().next(), table.iter().len()) => (Option<(NodeId, &T)>, usize);
    }
}

fn searches(retry: Retry) {
    let (Retry::Stale | Retry::Again(Attempt { .. }) | Retry::GiveUp) = retry;
    signatures! {
        |attempt| (attempt.destination, attempt.number) => fn(Attempt) -> (NodeId, u32);
        Searches::new => fn() -> Searches;
        Searches::begin => fn(&mut Searches, NodeId) -> Option<Attempt>;
        Searches::timed_out => fn(&mut Searches, Attempt, u32) -> Retry;
        Searches::finish => fn(&mut Searches, NodeId) -> bool;
        Searches::is_current => fn(&Searches, Attempt) -> bool;
        Searches::is_open => fn(&Searches, NodeId) -> bool;
    }
}

fn trail<T>(trail: &Trail<u8>, writer: &mut Writer, reader: &mut Reader<'_>) {
    signatures! {
        Trail::new => fn() -> Trail<T>;
        Trail::visit => fn(&mut Trail, NodeId) -> bool;
        Trail::visit_with => fn(&mut Trail<T>, NodeId, T) -> bool;
        Trail::pop => fn(&mut Trail<T>) -> Option<(NodeId, T)>;
        Trail::truncate => fn(&mut Trail<T>, usize);
        (trail.nodes(), trail.data()) => (&[NodeId], &[u8]);
        [trail.first(), trail.last()] => [Option<NodeId>; 2];
        Trail::place => fn(&Trail<T>, NodeId) -> Option<usize>;
        Trail::contains => fn(&Trail<T>, NodeId) -> bool;
        Trail::before => fn(&Trail<T>, NodeId) -> Option<NodeId>;
        Trail::after => fn(&Trail<T>, NodeId) -> Option<NodeId>;
        (trail.len(), trail.is_empty()) => (usize, bool);
        Trail::write => for<'w> fn(&Trail, &'w mut Writer) -> &'w mut Writer;
        Trail::read => fn(&mut Reader<'_>) -> Result<Trail, WireError>;
        trail.write_with(writer, |writer, &byte| writer.u8(byte)) => &mut Writer;
        Trail::read_with(reader, |reader| reader.u8("")) => Result<Trail<u8>, WireError>;
    }
}

/// Also pins the bytes, which are part of the digest of a user's protocol.
#[test]
fn the_wire_has_the_same_bytes() -> Result<(), WireError> {
    let (node, position) = (NodeId(1), Position::new(1.0, -2.0));
    let (time, span) = (SimTime::from_nanos(5), Span::from_nanos(6));
    let mut writer = Writer::new();
    writer.u8(1).u16(2).u32(3).u64(4).bytes(&[7, 8]).f32(0.5).f64(0.25);
    writer.node(node).time(time).span(span).position(position).nodes(&[node]);
    let bytes: WireBytes = writer.list(&[9], |writer, &byte| writer.u8(byte)).finish();
    let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    let released = "01000200000003000000000000000407083f0000003fd00000000000000a000002\
                    000000000000000500000000000000063ff0000000000000c000000000000000\
                    00010a000002000109";
    assert_eq!(hex, released);

    let mut reader = Reader::new(&bytes, 2_u32);
    assert_eq!((reader.u8("")?, reader.u16("")?), (1_u8, 2_u16));
    assert_eq!((reader.u32("")?, reader.u64("")?), (3_u32, 4_u64));
    assert_eq!((reader.array::<2>("")?, reader.f32("")?, reader.f64("")?), ([7, 8], 0.5, 0.25));
    assert_eq!((reader.node("")?, reader.time("")?, reader.span("")?), (node, time, span));
    assert_eq!((reader.position("")?, reader.nodes("")?), (position, vec![node]));
    assert_eq!((reader.list("", |reader| reader.u8(""))?, reader.remaining()), (vec![9], 0_usize));
    reader.finish()
}
