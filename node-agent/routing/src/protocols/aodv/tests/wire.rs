//! Messages against bytes written by hand from the diagrams of RFC 3561, section 5.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::super::wire::Unreachable;
use super::*;
use crate::WireError;
use crate::parts::SeqNo;
use crate::testing::{A, B, C, secs};

const NODES: u32 = 300;

#[rustfmt::skip]
const REQUEST: [u8; 24] = [
    1, 0b0011_0000, 0, 3, // type, JRGDU, reserved, hop count
    0, 0, 1, 2,           // request id
    10, 0, 1, 1,          // destination
    0xff, 0, 0, 7,
    10, 0, 0, 1,          // originator
    0, 0, 0, 9,
];

#[rustfmt::skip]
const REPLY: [u8; 20] = [
    2, 0b0100_0000, 0, 2, // type, RA, prefix size, hop count
    10, 0, 0, 3,          // destination
    0, 0, 1, 0,
    10, 0, 0, 1,          // originator
    0, 0, 0x17, 0x70,     // 6000 ms
];

#[rustfmt::skip]
const ERROR: [u8; 20] = [
    3, 0b1000_0000, 0, 2, // type, N, reserved, destination count
    10, 0, 0, 2,
    0, 0, 0, 5,
    10, 0, 0, 3,
    0, 0, 0, 0,
];

fn decode(bytes: &[u8]) -> Result<Message, WireError> {
    Message::decode(bytes, NODES)
}

#[test]
fn a_request() {
    let rreq = Rreq {
        gratuitous: true,
        destination_only: true,
        hops: 3,
        id: 258,
        destination: NodeId(256),
        destination_seq: Some(SeqNo(0xff00_0007)),
        origin: A,
        origin_seq: SeqNo(9),
    };
    assert_eq!((&rreq.encode()[..], decode(&REQUEST)), (&REQUEST[..], Ok(Message::Rreq(rreq))));

    let blind = Rreq { gratuitous: false, destination_only: false, destination_seq: None, ..rreq };
    let bytes = blind.encode();
    assert_eq!((bytes[1], &bytes[12..16]), (0b0000_1000, &[0; 4][..]));
    assert_eq!(decode(&bytes), Ok(Message::Rreq(blind)));
}

#[test]
fn a_reply() {
    let (destination_seq, lifetime) = (SeqNo(256), secs(6));
    let rrep =
        Rrep { ack_required: true, hops: 2, destination: C, destination_seq, origin: A, lifetime };
    assert_eq!((&rrep.encode()[..], decode(&REPLY)), (&REPLY[..], Ok(Message::Rrep(rrep))));
}

#[test]
fn an_error() {
    let lost = |destination, seq| Unreachable { destination, seq };
    let rerr = Rerr { no_delete: true, unreachable: vec![lost(B, Some(SeqNo(5))), lost(C, None)] };
    assert_eq!((&rerr.encode()[..], decode(&ERROR)), (&ERROR[..], Ok(Message::Rerr(rerr))));
}

#[test]
fn a_reply_that_asks_for_it_is_acknowledged() {
    let mut net = net(&[(A, B), (B, C)], ns2());
    net.inject(B, A, &REPLY);
    net.run_for(secs(1));
    assert_eq!(sent_by(&net, A, "rrep_ack")[0].frame.bytes[..], [4, 0]);
    assert_eq!((net.next_hop(A, C), net.malformed()), (Some(B), 0));
}

#[test]
fn bad_bytes_are_told_apart() {
    let with = |place: usize, byte: u8| {
        let mut bytes = REQUEST;
        bytes[place] = byte;
        decode(&bytes)
    };
    assert_eq!(with(0, 5), Err(WireError::UnknownType(5)));
    assert_eq!(with(3, 255), Err(WireError::Invalid("hop count")));
    assert_eq!(with(8, 192), Err(WireError::Invalid("destination")));
    assert_eq!(decode(&[3, 0, 0, 0]), Err(WireError::Invalid("destination count")));
    assert_eq!(decode(&REPLY[..19]), Err(WireError::Truncated("lifetime")));
    assert_eq!(decode(&[4, 0, 0]), Err(WireError::Trailing(1)));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_damaged_message_is_refused_or_means_the_same_when_written_again(
        sample in 0..3_usize, place in 0..20_usize, byte: u8,
    ) {
        let mut bytes = [&REQUEST[..], &REPLY, &ERROR][sample].to_vec();
        bytes[place] = byte;
        let again = match decode(&bytes) {
            Ok(Message::Rreq(rreq)) => rreq.encode(),
            Ok(Message::Rrep(rrep)) => rrep.encode(),
            Ok(Message::Rerr(rerr)) => rerr.encode(),
            Ok(Message::RrepAck) | Err(_) => return Ok(()),
        };
        prop_assert_eq!(decode(&again), decode(&bytes));
    }
}
