use super::params::TtlSequence;
use super::*;
use crate::Params;
use crate::testing::{A, B, C, D, E, Lost, Net, Sent, Verdict, line, millis, secs};

type Defaults = AntParams<Scalable>;

/// A hears B, C and D. E is out of reach, and its ants are injected. No node emits.
fn star(params: Defaults) -> Net<ScalableAnt> {
    let params = AntParams { emitters: Emitters::Sinks, ..params };
    let star = Net::builder(1).links(&[(A, B), (A, C), (A, D)]).nodes(5).sinks(&[]);
    let mut net = star.params(params).start();
    net.run_for(secs(2));
    net
}

/// Has an ant of E reach A from `neighbor` at a total of `cost`, with `onward` hops left.
fn arrive(net: &mut Net<ScalableAnt>, neighbor: NodeId, cost: u8, onward: u8) {
    net.inject(neighbor, A, &[1, 10, 0, 0, 5, 0, cost - 1, 0, onward + 1]);
}

#[track_caller]
fn check_row(net: &mut Net<ScalableAnt>, expected: &[f64]) {
    let row: Vec<_> = net.routes(A, E).iter().map(|entry| entry.probability).collect();
    let near = row.iter().zip(expected).all(|(p, q)| (p - q).abs() < 1e-6);
    assert!(near && row.len() == expected.len(), "{row:?}");
}

/// Checks the shares of B, C and D in the frames of one kind that A sent, to 4 standard deviations.
#[track_caller]
fn check_draws(net: &Net<ScalableAnt>, kind: &str, expected: [f64; 3]) {
    let sent: Vec<_> = net.sent(kind).into_iter().filter(|sent| sent.from == A).collect();
    let total = sent.len() as f64;
    for (neighbor, p) in [B, C, D].into_iter().zip(expected) {
        let share = sent.iter().filter(|s| s.frame.to == neighbor.into()).count() as f64 / total;
        assert!((share - p).abs() <= 4.0 * (p * (1.0 - p) / total).sqrt(), "{neighbor}: {share}");
    }
}

fn walker(sent: &Sent) -> AntMessage {
    match Message::decode(&sent.frame.bytes, 100) {
        Ok(Message::Ant(ant)) => ant,
        other => panic!("not an ant: {other:?}"),
    }
}

fn only_from_a(params: Defaults) -> Defaults {
    AntParams { emitters: Emitters::Listed, emitter_names: vec!["0".into()], ..params }
}

#[test]
fn an_ant_is_nine_bytes_padded_to_its_size() {
    let ant = AntMessage { source: C, cost: 258, ttl: 7 };
    let frame = ant.frame(A, 100);
    assert_eq!((&frame.bytes[..], frame.size()), (&[1, 10, 0, 0, 3, 1, 2, 0, 7][..], 128));
    assert_eq!(Message::decode(&frame.bytes, 3), Ok(Message::Ant(ant)));
    assert_eq!(Message::decode(&frame.bytes, 2), Err(WireError::Invalid("source")));
    assert_eq!(Message::decode(&[1, 10, 0, 0, 1, 0, 0, 0, 0], 3), Err(WireError::Invalid("ttl")));
}

#[test]
fn the_plain_update_adds_one_over_the_cost() {
    let mut net = star(AntParams { relative_cost: false, ..Defaults::default() });
    check_row(&mut net, &[1.0 / 3.0; 3]);
    // dp = 1/4: (1/3 + 1/4) / (5/4) = 7/15.
    arrive(&mut net, B, 4, 0);
    check_row(&mut net, &[7.0 / 15.0, 4.0 / 15.0, 4.0 / 15.0]);
    // dp = 1/2: (4/15 + 1/2) / (3/2) = 23/45.
    arrive(&mut net, D, 2, 0);
    check_row(&mut net, &[14.0 / 45.0, 8.0 / 45.0, 23.0 / 45.0]);
}

#[test]
fn the_relative_update_counts_from_the_lowest_cost() {
    let mut net = star(Defaults::default());
    // The first ant is the best so far, so dp = 1.
    arrive(&mut net, B, 20, 0);
    check_row(&mut net, &[4.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0]);
    // dp = 1 / (22 - 20 + 1).
    arrive(&mut net, C, 22, 0);
    check_row(&mut net, &[4.0 / 8.0, 3.0 / 8.0, 1.0 / 8.0]);
    arrive(&mut net, D, 9, 0);
    check_row(&mut net, &[4.0 / 16.0, 3.0 / 16.0, 9.0 / 16.0]);
}

#[test]
fn a_lowest_cost_that_no_ant_matches_is_forgotten() {
    for (lifetime, expected) in [(30, [3, 3, 3, 8]), (0, [3; 4])] {
        let mut net = star(AntParams { min_cost_lifetime: secs(lifetime), ..Defaults::default() });
        let lowest = [3, 3, 8, 8].map(|cost| {
            net.run_for(secs(20));
            arrive(&mut net, B, cost, 0);
            net.routes(A, E)[0].hops.unwrap()
        });
        assert_eq!(lowest, expected);
    }
}

/// The row is (1/2, 3/8, 1/8), and then so many ants or packets cross A as to show their odds.
fn cross_a(params: Defaults, mut cross: impl FnMut(&mut Net<ScalableAnt>)) -> Net<ScalableAnt> {
    let mut net = star(params);
    arrive(&mut net, B, 1, 0);
    arrive(&mut net, C, 3, 0);
    (0..3000).for_each(|_| cross(&mut net));
    net
}

#[test]
fn ants_never_turn_back_and_migrate_by_the_inverse_probability() {
    // Ants from B leave C : D at 3 : 1, so Eq. 6 gives 1 : 3. They are costly enough to keep both
    // above the floor.
    let from_b = |net: &mut Net<ScalableAnt>| arrive(net, B, 250, 1);
    check_draws(&cross_a(Defaults::default(), from_b), "ant", [0.0, 0.25, 0.75]);
    let uniform = AntParams { migration: false, ..Defaults::default() };
    check_draws(&cross_a(uniform, from_b), "ant", [0.0, 0.5, 0.5]);
}

#[test]
fn probabilities_under_the_floor_are_alike_to_migration() {
    // Each ant halves C and D, which pass 1e-12 within 40 ants and would reach 0 within 150.
    let net = cross_a(Defaults::default(), |net| arrive(net, B, 1, 1));
    check_draws(&net, "ant", [0.0, 0.5, 0.5]);
}

#[test]
fn data_draws_from_the_row_and_may_turn_back() {
    let packet = Packet { id: crate::PacketId(0), source: B, destination: E, hops: 0, size: 1 };
    let from_b = |net: &mut Net<ScalableAnt>| {
        net.inject_frame(B, A, Frame::data(A, packet.clone()));
    };
    check_draws(&cross_a(Defaults::default(), from_b), "data", [0.5, 0.375, 0.125]);
    let onward = AntParams { data_may_return: false, ..Defaults::default() };
    check_draws(&cross_a(onward, from_b), "data", [0.0, 0.75, 0.25]);
}

#[test]
fn the_four_sequences_reach_the_papers_maxima() {
    let cases = [
        (TtlSequence::Doubling, 512, [2, 4, 2, 8, 2, 4, 2, 16], 8),
        (TtlSequence::Alpha, 512, [2, 8, 2, 32, 2, 8, 2, 128], 4),
        (TtlSequence::Beta, 729, [3, 9, 3, 27, 3, 9, 3, 81], 5),
        (TtlSequence::Gamma, 529, [1, 4, 1, 9, 1, 4, 1, 16], 22),
    ];
    for (ttl_sequence, max_ttl, first, x_max) in cases {
        let params = AntParams { ttl_sequence, max_ttl, ..Defaults::default() };
        assert_eq!([1, 2, 3, 4, 5, 6, 7, 8].map(|number| params.ttl(number)), first);
        assert!(params.ttl(1 << (x_max - 1)) < max_ttl);
        assert_eq!([params.ttl(1 << x_max), params.ttl(1 << 63)], [max_ttl; 2]);
    }
}

#[test]
fn the_papers_counts_of_ants_make_ten_thousand_hops() {
    // Sections 5.2 and 5.3: 20 ants of TTL 512, 1024 multistep ants, or 987 with a maximum of 1024.
    for (multistep_ttl, max_ttl, expected) in
        [(false, 512, 20), (true, 512, 1024), (true, 1024, 987)]
    {
        let params =
            AntParams { multistep_ttl, max_ttl, hop_budget: 10_000, ..Defaults::default() };
        let mut net = Net::<ScalableAnt>::with_params(1, &line(2), only_from_a(params));
        net.run_for(secs(140));
        let hops: Vec<_> = net.sent("ant").into_iter().map(walker).collect();
        let emitted: Vec<_> = hops.iter().filter(|ant| ant.cost == 0).collect();
        assert_eq!(emitted.len(), expected);
        assert_eq!(hops.len(), emitted.iter().map(|ant| usize::from(ant.ttl)).sum::<usize>());
    }
}

#[test]
fn an_ant_turns_at_a_dead_end_and_passes_its_source_unheeded() {
    let params =
        AntParams { multistep_ttl: false, max_ttl: 6, hop_budget: 1, ..Defaults::default() };
    let params = only_from_a(AntParams { emit_start: secs(5), ..params });
    let mut net = Net::<ScalableAnt>::with_params(1, &line(2), params);
    net.run_for(secs(5));
    assert!(net.sent("ant").is_empty());
    net.run_for(secs(1));
    let walk: Vec<_> = net.sent("ant").iter().map(|sent| (sent.from, walker(sent).cost)).collect();
    assert_eq!(walk, [(A, 0), (B, 1), (C, 2), (B, 3), (A, 4), (B, 5)]);
    assert_eq!(net.table(A), []);
}

#[test]
fn only_sinks_emit_when_asked() {
    let params = AntParams { emitters: Emitters::Sinks, max_ttl: 4, ..AntParams::default() };
    let mut net = Net::<UniformAnt>::builder(1).links(&line(2)).sinks(&[C]).params(params).start();
    net.run_for(secs(3));
    assert_eq!(net.table(A).iter().map(|entry| entry.destination).collect::<Vec<_>>(), [C]);
    assert!(net.sent("ant").into_iter().all(|sent| walker(sent).source == C));
}

#[test]
fn a_silent_neighbour_leaves_the_row_and_returns_with_an_even_share() {
    let mut net = star(Defaults::default());
    arrive(&mut net, D, 1, 0);
    net.cut(A, B);
    net.run_for(secs(4));
    check_row(&mut net, &[0.2, 0.8]);
    net.link(A, B);
    net.run_for(secs(2));
    check_row(&mut net, &[5.0 / 15.0, 2.0 / 15.0, 8.0 / 15.0]);
}

#[test]
fn with_a_hello_limit_the_air_falls_silent_and_neighbours_stay() {
    let mut net = star(AntParams { hello_limit: 5, ..Defaults::default() });
    net.run_for(secs(100));
    assert_eq!(net.frames().len(), 5 * 5);
    check_row(&mut net, &[1.0 / 3.0; 3]);
}

#[test]
fn a_failed_unicast_reroutes_its_packet_at_once() {
    let params = AntParams { max_ttl: 1, ..Defaults::default() };
    let mut net = Net::<ScalableAnt>::with_params(1, &[(A, B), (A, C), (B, C)], params);
    net.run_for(secs(5));
    net.cut(A, B);
    assert_eq!(net.deliver(A, B, millis(50)), Ok(vec![A, C, B]));
    assert_eq!(net.sent("data")[0].frame.to, B.into());
    net.cut(A, C);
    assert_eq!(net.deliver(A, B, millis(50)), Err(Lost::Dropped(A, DropReason::LinkFailure)));
}

#[test]
fn lost_acknowledgements_do_not_multiply_ants() {
    let params =
        AntParams { multistep_ttl: false, max_ttl: 40, hop_budget: 1, ..Defaults::default() };
    let links = [(A, B), (B, C), (C, A)];
    let mut net = Net::<ScalableAnt>::with_params(1, &links, only_from_a(params));
    net.intercept(|_| Verdict::LoseAck);
    net.run_for(secs(3));
    assert_eq!(net.sent("ant").len(), 40);
}

#[test]
fn data_stops_at_its_hop_limit() {
    let mut net = star(AntParams { data_hop_limit: 1000, ..Defaults::default() });
    assert_eq!(net.deliver(A, E, secs(2)), Err(Lost::Dropped(A, DropReason::TtlExpired)));
    assert_eq!(net.sent("data").len(), 1000);
}

#[test]
fn names_and_the_listed_mode_go_together() {
    let keys = |params: Defaults| Vec::from_iter(params.mistakes().into_iter().map(|m| m.key));
    let listed = only_from_a(Defaults::default());
    assert!(keys(listed.clone()).is_empty());
    assert_eq!(keys(AntParams { emitter_names: Vec::new(), ..listed.clone() }), ["emitters"]);
    assert_eq!(keys(AntParams { emitters: Emitters::All, ..listed }), ["emitter_names"]);
}
