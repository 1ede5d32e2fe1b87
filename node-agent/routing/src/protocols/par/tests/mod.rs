mod behaviour;
mod equations;

use super::wire::{AntMessage, Timestamp};
use super::*;
use crate::parts::Trail;
use crate::testing::*;

/// An ant that was at these nodes at these times, in seconds.
fn ant(destination: NodeId, stops: &[(NodeId, f64)]) -> AntMessage {
    let mut stack = Trail::new();
    for &(node, time) in stops {
        stack.visit_with(node, Timestamp::of(at(time)));
    }
    AntMessage { id: 1, destination, stack }
}

#[test]
fn messages_have_these_bytes() {
    let ant = ant(D, &[(B, 0.001)]);
    let cases: [(Message, &[u8]); 3] = [
        (Message::Hello, &[0]),
        (Message::Forward(ant.clone()), &[1, 0, 1, 10, 0, 0, 4, 1, 10, 0, 0, 2, 0, 0, 3, 232]),
        (
            Message::Backward(ant, Timestamp::of(at(0.002))),
            &[2, 0, 1, 10, 0, 0, 4, 1, 10, 0, 0, 2, 0, 0, 3, 232, 0, 0, 7, 208],
        ),
    ];
    for (message, bytes) in cases {
        assert_eq!(&message.frame(A).bytes[..], bytes);
        assert_eq!(Message::decode(bytes, 4), Ok(message));
        assert!((0..bytes.len()).all(|end| Message::decode(&bytes[..end], 4).is_err()));
    }
}

#[test]
fn a_trip_is_timed_across_the_wrap_of_the_clock() {
    // 2^32 microseconds are 4294.967296 s.
    assert_eq!(Timestamp::of(at(4295.0)).since(Timestamp::of(at(4294.9))), millis(100));
}

#[test]
fn an_ant_whose_stack_does_not_fit_its_hop_is_malformed() {
    let mut net = Net::<Par>::new(1, &line(3));
    for stops in [&[][..], &[(C, 0.0)]] {
        net.inject_frame(A, B, Message::Forward(ant(D, stops)).frame(B));
        net.inject_frame(A, B, Message::Backward(ant(D, stops), Timestamp::of(at(0.1))).frame(B));
    }
    assert_eq!((net.malformed(), net.frames().len(), net.routes(B, D).len()), (4, 0, 0));
}
