use super::*;

const A: NodeId = NodeId(0);
const B: NodeId = NodeId(1);
const C: NodeId = NodeId(2);
const D: NodeId = NodeId(3);
const ID: PacketId = PacketId(0);

fn from_a_to_d(mut ledger: Ledger<()>) -> (Ledger<()>, Packet) {
    let packet = ledger.open(A, [A, D], 64, ());
    (ledger, packet)
}

fn at(node: NodeId) -> CopyRef {
    CopyRef::in_protocol(node, ID)
}

fn pass(ledger: &mut Ledger<()>, packet: &Packet, from: NodeId, to: NodeId) -> Arrival<()> {
    let sent = ledger.queue(at(from), packet).unwrap();
    let arrival = ledger.arrive(sent, to).unwrap();
    assert_eq!(ledger.release(sent, None), Ok(None));
    arrival
}

#[test]
fn two_copies_after_a_lost_acknowledgement_are_one_delivery_and_no_loop() {
    let (mut ledger, packet) = from_a_to_d(Ledger::default());
    let sent = ledger.queue(at(A), &packet).unwrap();
    ledger.arrive(sent, B).unwrap();
    ledger.unqueue(sent).unwrap();
    pass(&mut ledger, &packet, B, D);
    assert_eq!(ledger.deliver(at(D)), Ok(Some(((), 2))));

    pass(&mut ledger, &packet, A, C);
    assert!(pass(&mut ledger, &packet, C, B).first_loop.is_none());
    pass(&mut ledger, &packet, B, D);
    assert_eq!(ledger.deliver(at(D)), Ok(None));
    assert_eq!(ledger.audit(&[]), Ok(vec![]));
}

#[test]
fn a_loop_is_counted_once_and_stays_in_the_path() {
    for ledger in [Ledger::default(), Ledger::with_paths()] {
        let (mut ledger, packet) = from_a_to_d(ledger);
        let loops = [(A, B), (B, C), (C, A), (A, B)]
            .map(|(from, to)| pass(&mut ledger, &packet, from, to).first_loop.is_some());
        assert_eq!(loops, [false, false, true, false]);
        if ledger.keeps_paths {
            assert_eq!(ledger.path(at(B)), Ok(vec![A, B, C, A, B]));
        }
    }
}

#[test]
fn two_copies_at_one_node_keep_their_own_paths() {
    let (mut ledger, packet) = from_a_to_d(Ledger::with_paths());
    ledger.duplicate(at(A)).unwrap();
    for (from, to) in [(A, C), (A, B), (B, C)] {
        pass(&mut ledger, &packet, from, to);
    }
    assert_eq!(ledger.path(at(C)), Ok(vec![A, C]));
    assert_eq!(ledger.path(ledger.newest(C, ID).unwrap()), Ok(vec![A, B, C]));
}

#[test]
fn a_flooded_packet_is_lost_for_its_cause_and_not_as_a_duplicate() {
    let (mut ledger, packet) = from_a_to_d(Ledger::default());
    let sent = ledger.queue(at(A), &packet).unwrap();
    ledger.arrive(sent, B).unwrap();
    ledger.arrive(sent, C).unwrap();
    let losses =
        [(sent, None), (at(B), Some(DropReason::TtlExpired)), (at(C), Some(DropReason::Duplicate))]
            .map(|(copy, why)| ledger.release(copy, why).unwrap().map(|(_, cause)| cause));
    assert_eq!(losses, [None, None, Some(DropReason::TtlExpired)]);
}

#[test]
fn a_node_cannot_alter_misdeliver_or_reuse_a_packet() {
    let (mut ledger, packet) = from_a_to_d(Ledger::default());
    let shrunk = Packet { size: 1, ..packet.clone() };
    assert_eq!(ledger.queue(at(A), &shrunk).err(), Some(Violation::Altered(ID)));
    assert_eq!(ledger.deliver(at(A)), Err(Violation::Misdelivered(ID)));
    assert_eq!(ledger.deliver(at(D)), Err(Violation::NotHeld(ID)));
    ledger.queue(at(A), &packet).unwrap();
    assert_eq!(ledger.queue(at(A), &packet).err(), Some(Violation::NotHeld(ID)));
}

#[test]
fn an_audit_needs_every_copy_and_no_other() {
    let audit = |found: &[Found]| from_a_to_d(Ledger::default()).0.audit(found);
    assert_eq!(audit(&[Found::Buffered(A, ID)]), Ok(vec![()]));
    assert_eq!(audit(&[]), Err((A, Violation::Leaked(ID))));
    assert_eq!(audit(&[Found::Buffered(B, ID)]), Err((B, Violation::NotHeld(ID))));
}
