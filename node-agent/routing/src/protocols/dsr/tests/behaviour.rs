use super::*;

fn senders(net: &Net<Dsr>, kind: &str) -> Vec<NodeId> {
    net.sent(kind).iter().map(|sent| sent.from).collect()
}

/// A has just reached D along a line, and E and F have no links yet.
fn in_use(params: DsrParams) -> Net<Dsr> {
    let mut net = Net::builder(1).links(&line(3)).nodes(6).params(params).start();
    assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, B, C, D]));
    net.run_for(secs(1));
    net.clear_log();
    net
}

#[test]
fn a_search_asks_the_neighbours_and_then_floods_ever_more_slowly() {
    let mut net = Net::<Dsr>::builder(1).nodes(2).start();
    assert_eq!(net.deliver(A, B, secs(60)), Err(Lost::Dropped(A, DropReason::BufferTimeout)));
    net.run_for(secs(60));
    let requests: Vec<_> = net.sent("rreq").iter().map(|sent| (sent.at, sent.frame.ttl)).collect();
    let floods = [0.03, 0.53, 1.53, 3.53, 7.53, 15.53, 25.53].map(|time| (at(time), 63));
    assert_eq!((requests[0], &requests[1..]), ((at(0.0), 1), &floods[..]));
}

#[test]
fn the_target_answers_every_copy_so_a_spare_route_needs_no_search() {
    let mut net = Net::<Dsr>::new(1, &[(A, B), (A, C), (B, D), (C, D)]);
    let relay = net.deliver(A, D, secs(1)).unwrap()[1];
    net.run_for(secs(1));
    net.stop(relay);
    net.clear_log();
    (0..2).for_each(|_| assert!(net.deliver(A, D, secs(1)).is_ok()));
    assert_eq!(senders(&net, "rreq"), []);
}

#[test]
fn a_neighbour_answers_the_first_ring_from_its_cache() {
    for (cached_replies, requests, replies) in
        [(true, &[E][..], &[B][..]), (false, &[E, E, B], &[D, C, B])]
    {
        let mut net = in_use(DsrParams { cached_replies, ..Default::default() });
        net.link(E, B);
        assert_eq!(net.deliver(E, D, secs(1)), Ok(vec![E, B, C, D]));
        assert!(senders(&net, "rreq").starts_with(requests));
        assert_eq!(senders(&net, "rrep"), replies);
    }
}

#[test]
fn a_cached_route_that_leads_back_through_the_initiator_is_not_returned() {
    let mut net = in_use(DsrParams::default());
    let request = Request { id: 1, target: D, record: path(&[B]), error: None };
    net.inject_frame(B, A, Message::Request(request).frame());
    net.run_for(secs(1));
    assert_eq!(senders(&net, "rrep"), []);
}

#[test]
fn a_node_learns_the_way_back_from_a_request_that_it_passes_on_if_told_to() {
    for learn_from_requests in [true, false] {
        let params = DsrParams { learn_from_requests, ..Default::default() };
        let mut net = Net::<Dsr>::builder(1).links(&line(2)).nodes(4).params(params).start();
        assert_eq!(net.deliver(A, D, secs(1)), Err(Lost::InFlight));
        assert_eq!(net.next_hop(C, A), learn_from_requests.then_some(B));
    }
}

#[test]
fn a_bystander_learns_both_directions_from_what_it_overhears() {
    for overhearing in [true, false] {
        let mut net = in_use(DsrParams { overhearing, ..Default::default() });
        net.link(E, B);
        assert!(net.deliver(A, D, secs(1)).is_ok());
        assert_eq!([A, D].map(|to| net.next_hop(E, to)), [overhearing.then_some(B); 2]);
    }
}

#[test]
fn a_node_that_hears_a_packet_early_shortens_the_route_once_a_second() {
    let mut net = in_use(DsrParams::default());
    net.link(B, D);
    (0..3).for_each(|_| _ = net.send(A, D));
    net.run_for(millis(100));
    assert_eq!(senders(&net, "rrep"), [D, B]);
    assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, B, D]));
}

#[test]
fn a_break_is_reported_once_and_the_next_request_spreads_it() {
    let mut net = in_use(DsrParams { salvage_wait: Span::ZERO, ..Default::default() });
    net.cut(C, D);
    net.set_delay(C, D, millis(20));
    let packets = [0, 1, 2].map(|_| {
        net.run_for(millis(1));
        net.send(A, D)
    });
    net.run_for(millis(100));
    assert_eq!(
        packets.map(|id| net.fate(id)),
        [const { Err(Lost::Dropped(C, DropReason::LinkFailure)) }; 3]
    );
    assert_eq!((senders(&net, "rerr"), net.next_hop(A, D)), (vec![C, B], None));
    net.send(A, D);
    let Ok(Message::Request(request)) = Message::decode(&net.sent("rreq")[0].frame.bytes, 6) else {
        panic!("it is a request")
    };
    assert_eq!(request.error.map(|error| error.link), Some([C, D]));
}

#[test]
fn a_relay_salvages_from_its_cache_or_else_from_its_neighbours() {
    for (known_to, max_salvage_count, requests) in [(B, 15, 0), (E, 15, 1), (B, 0, 0)] {
        let mut net = in_use(DsrParams { max_salvage_count, ..Default::default() });
        [(B, E), (E, F), (F, D)].into_iter().for_each(|(a, b)| net.link(a, b));
        let (returned, back) = match known_to {
            B => (path(&[B, E, F, D]), path(&[E, B])),
            _ => (path(&[E, F, D]), path(&[F, E])),
        };
        net.inject_frame(
            back[0],
            known_to,
            Message::Reply(returned, SourceRoute::new(back, 0)).frame(),
        );
        net.cut(B, C);
        let expected = match max_salvage_count {
            0 => Err(Lost::Dropped(B, DropReason::LinkFailure)),
            _ => Ok(vec![A, B, E, F, D]),
        };
        assert_eq!(net.deliver(A, D, secs(1)), expected);
        assert_eq!((senders(&net, "rerr"), net.sent("rreq").len()), (vec![B], requests));
    }
}

#[test]
fn a_link_that_works_one_way_is_blacklisted_so_a_later_flood_goes_round_it() {
    let mut net = Net::<Dsr>::new(1, &[(A, B), (B, C), (A, D), (D, E), (E, B)]);
    net.cut_one_way(B, A);
    net.set_delay(A, D, millis(20));
    assert_eq!(net.deliver(A, C, secs(5)), Ok(vec![A, D, E, B, C]));
}

#[test]
fn routes_reach_as_far_as_the_format_allows() {
    let mut net = Net::<Dsr>::new(1, &line(64));
    assert_eq!(net.deliver(A, NodeId(63), secs(5)).map(|path| path.len()), Ok(64));
    assert_eq!(net.deliver(A, NodeId(64), secs(5)), Err(Lost::InFlight));
    assert_eq!(net.malformed(), 0);
}
