//! Finding routes.

use super::*;
use crate::DropReason;
use crate::parts::SeqNo;
use crate::testing::{A, B, C, D, E, Lost, at, line, millis, secs};

/// A hears only B; C hears nobody.
fn net_with_lone_node(params: AodvParams) -> Net<Aodv> {
    Net::builder(1).links(&[(A, B)]).nodes(3).params(params).start()
}

/// When A sent each request, in milliseconds, and with which TTL.
fn requests(net: &Net<Aodv>) -> Vec<(u64, u8)> {
    let entry = |sent: &Sent| (sent.at.as_nanos() / 1_000_000, sent.frame.ttl);
    sent_by(net, A, "rreq").into_iter().map(entry).collect()
}

#[test]
fn rings_widen_and_waits_double_as_the_rfc_says() {
    let mut net = net_with_lone_node(rfc());
    assert_eq!(net.deliver(A, C, secs(60)), Err(Lost::Dropped(A, DropReason::NoRoute)));
    // Rings wait 80 ms * (TTL + 2), floods 2.8 s, 5.6 s and 11.2 s.
    let expected = [(0, 1), (240, 3), (640, 5), (1200, 7), (1920, 35), (4720, 35), (10_320, 35)];
    assert_eq!((requests(&net), net.now()), (expected.to_vec(), at(21.52)));
}

#[test]
fn a_failed_search_is_followed_by_a_pause() {
    let mut net = net_with_lone_node(ns2());
    assert_eq!(net.deliver(A, C, secs(60)), Err(Lost::Dropped(A, DropReason::NoRoute)));
    let expected = [(0, 5), (420, 7), (960, 30), (2760, 30), (6360, 30), (13_560, 30)];
    assert_eq!((requests(&net), net.now()), (expected.to_vec(), at(23.56)));
    net.clear_log();
    net.link(B, C);
    assert_eq!(net.deliver(A, C, secs(60)), Ok(vec![A, B, C]));
    assert_eq!(requests(&net), [(33_560, 5)]);
}

#[test]
fn a_request_goes_as_many_hops_as_its_ttl_and_the_next_search_starts_from_the_last_distance() {
    let mut net = net(&line(6), ns2());
    assert!(net.deliver(A, NodeId(6), secs(2)).is_ok());
    assert_eq!(requests(&net), [(0, 5), (420, 7)]);
    assert_eq!(net.routes(A, NodeId(6))[0].hops, Some(6));
    net.run_for(secs(20));
    net.clear_log();
    assert!(net.deliver(A, NodeId(6), secs(2)).is_ok());
    assert_eq!(sent_by(&net, A, "rreq")[0].frame.ttl, 8);
}

#[test]
fn two_searches_with_one_id_from_different_origins_both_succeed() {
    let mut net = net(&[(A, C), (B, C), (C, D), (C, E)], ns2());
    let packets = [net.send(A, D), net.send(B, E)];
    net.run_for(millis(100));
    assert_eq!(rreq(sent_by(&net, A, "rreq")[0]).id, rreq(sent_by(&net, B, "rreq")[0]).id);
    assert_eq!(packets.map(|id| net.fate(id)), [Ok(vec![A, C, D]), Ok(vec![B, C, E])]);
    assert_eq!(sent_by(&net, C, "rreq").len(), 2);
}

/// A line from A to D whose route is in use, and then E beside B sends to D.
fn second_source_joins(params: AodvParams) -> Net<Aodv> {
    let mut net = net(&[(A, B), (B, C), (C, D), (E, B)], params);
    assert!(net.deliver(A, D, secs(1)).is_ok());
    net.clear_log();
    assert_eq!(net.deliver(E, D, secs(1)), Ok(vec![E, B, C, D]));
    net
}

#[test]
fn a_relay_with_a_fresh_route_answers() {
    let mut net = second_source_joins(ns2());
    assert_eq!((senders(&net, "rreq"), senders(&net, "rrep")), (vec![E], vec![B]));
    assert_eq!((net.routes(E, D)[0].hops, net.next_hop(D, E)), (Some(3), None));
}

#[test]
fn a_gratuitous_reply_gives_the_destination_the_way_back() {
    let mut net = second_source_joins(AodvParams { gratuitous_replies: true, ..ns2() });
    assert_eq!(senders(&net, "rrep"), [B, B, C]);
    assert_eq!((net.next_hop(D, E), net.routes(D, E)[0].hops), (Some(C), Some(3)));
}

#[test]
fn the_destination_only_flag_silences_relays() {
    let net = second_source_joins(AodvParams { destination_only: true, ..ns2() });
    assert_eq!(senders(&net, "rrep"), [D, C, B]);
}

#[test]
fn a_relay_with_an_older_route_than_is_asked_for_passes_the_request_on() {
    let mut net = net(&line(2), ns2());
    assert!(net.deliver(B, C, secs(1)).is_ok());
    let wanted = rrep(net.sent("rrep")[0]).destination_seq.next();
    let mut frame = net.sent("rreq")[0].frame.clone();
    let asked = Rreq { origin: A, destination_seq: Some(wanted), ..rreq(net.sent("rreq")[0]) };
    frame.bytes = asked.encode();
    net.clear_log();
    net.inject_frame(A, B, frame);
    net.run_for(secs(1));
    assert_eq!(senders(&net, "rrep"), [C, B]);
    assert!(rrep(net.sent("rrep")[0]).destination_seq.is_newer_than(wanted));
}

#[test]
fn a_route_is_replaced_by_a_fresher_or_a_shorter_one_even_across_the_wrap() {
    let mut net = net(&[(A, B), (A, C), (D, E)], ns2());
    let mut offer = |via, seq, hops| {
        let (destination_seq, lifetime) = (SeqNo(seq), secs(5));
        let rrep = Rrep {
            ack_required: false,
            hops,
            destination: D,
            destination_seq,
            origin: A,
            lifetime,
        };
        net.inject(via, A, &rrep.encode());
        net.next_hop(A, D) == Some(via)
    };
    assert!(offer(B, u32::MAX, 2));
    assert!(!offer(C, u32::MAX, 2) && !offer(C, u32::MAX - 1, 0));
    assert!(offer(C, 0, 9));
    assert!(!offer(B, u32::MAX, 0));
    assert!(offer(B, 0, 8));
}

#[test]
fn routes_are_found_again_and_again_while_every_counter_wraps() {
    let mut net = net(&line(2), ns2());
    net.run_for(millis(u64::from(u32::MAX) - 3));
    for node in [A, B, C] {
        net.stop(node);
        net.start(node);
    }
    for _ in 0..5 {
        assert_eq!(net.deliver(A, C, millis(100)), Ok(vec![A, B, C]));
        net.run_for(secs(20));
    }
    let numbers: Vec<_> = sent_by(&net, A, "rreq").into_iter().map(rreq).collect();
    assert_eq!((numbers[0].origin_seq, numbers[4].origin_seq), (SeqNo(u32::MAX - 2), SeqNo(1)));
}

#[test]
fn requests_over_the_rate_limit_wait() {
    let star: Vec<_> = (1..=25).map(|leaf| (A, NodeId(leaf))).collect();
    let mut net = net(&star, AodvParams { hello: false, ..rfc() });
    star.iter().for_each(|&(_, leaf)| _ = net.send(A, leaf));
    net.run_for(secs(3));
    let in_second = |second| requests(&net).iter().filter(|(ms, _)| ms / 1000 == second).count();
    assert_eq!(([0, 1, 2].map(in_second), net.tally().delivered), ([10, 10, 5], 25));
}

#[test]
fn the_buffer_keeps_the_newest_packets_and_spaces_them_out() {
    let mut net = net(&line(1), AodvParams { buffer_size: 3, ..ns2() });
    let packets = [(); 4].map(|()| net.send(A, B));
    assert_eq!(net.buffered(A), packets[1..]);
    net.run_for(secs(1));
    assert_eq!(net.fate(packets[0]), Err(Lost::Dropped(A, DropReason::BufferFull)));
    let times: Vec<_> = net.sent("data").iter().map(|sent| sent.at).collect();
    assert_eq!(times, [at(0.002), at(0.012), at(0.022)]);
}

#[test]
fn a_packet_does_not_wait_longer_than_the_buffer_allows() {
    let mut net = net_with_lone_node(AodvParams { buffer_timeout: secs(1), ..ns2() });
    assert_eq!(net.deliver(A, C, secs(5)), Err(Lost::Dropped(A, DropReason::BufferTimeout)));
}

#[test]
fn a_restarted_node_is_not_offered_a_route_through_itself() {
    // B forgets its route to A, which C and D still hold through it.
    let mut net = net(&line(3), ns2());
    assert!(net.deliver(D, A, secs(1)).is_ok());
    net.stop(B);
    net.run_for(secs(1));
    net.start(B);
    net.clear_log();
    assert_eq!(net.deliver(B, A, secs(1)), Ok(vec![B, A]));
    net.run_for(secs(1));
    assert_eq!(senders(&net, "rrep"), [A]);
}
