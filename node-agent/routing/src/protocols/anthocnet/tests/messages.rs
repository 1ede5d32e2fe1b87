use proptest::prelude::*;

use super::*;

#[test]
fn messages_have_these_bytes() {
    let repair = ForwardAnt { data_source: Some(A), ..forward_ant(Purpose::Repair, &[B], D) };
    let trail = Trail::from_iter([A]);
    let back = BackwardAnt { purpose: Purpose::Proactive, destination: D, cost: cost(2, 1), trail };
    let losses = [(B, None), (C, Some(cost(3, 1)))];
    let losses =
        losses.map(|(destination, remaining)| LostRoute { destination, remaining }).to_vec();
    let cases: [(Message, &str, &[u8]); 5] = [
        (Message::Hello, "hello", &[0]),
        (
            Message::Forward(repair),
            "repair-fant",
            &[3, 0, 1, 10, 0, 0, 4, 2, 0, 0, 3, 232, 1, 10, 0, 0, 2, 10, 0, 0, 1],
        ),
        (
            Message::Backward(back),
            "proactive-bant",
            &[5, 10, 0, 0, 4, 2, 0, 0, 3, 232, 1, 10, 0, 0, 1],
        ),
        (
            Message::Notification(losses),
            "notification",
            &[7, 0, 2, 10, 0, 0, 2, 0, 0, 0, 0, 0, 10, 0, 0, 3, 3, 0, 0, 3, 232],
        ),
        (Message::Warning(D), "warning", &[8, 10, 0, 0, 4]),
    ];
    for (message, kind, bytes) in cases {
        let frame = message.frame(A);
        assert_eq!((wire::KINDS[usize::from(frame.kind.0)], &frame.bytes[..]), (kind, bytes));
        assert_eq!(Message::decode(bytes, 4), Ok(message));
    }
}

#[test]
fn an_ant_whose_trail_does_not_fit_its_hop_is_malformed() {
    let mut net = Net::<AntHocNet>::with_params(1, &line(3), silent());
    for trail in [&[][..], &[C]] {
        tell(&mut net, A, B, &Message::Forward(forward_ant(Purpose::Reactive, trail, D)));
        let (purpose, trail) = (Purpose::Repair, trail.iter().copied().collect());
        let ant = BackwardAnt { purpose, destination: D, cost: cost(1, 1), trail };
        tell(&mut net, A, B, &Message::Backward(ant));
    }
    net.run_for(secs(1));
    assert_eq!((net.malformed(), net.frames().len(), net.table(B).len()), (4, 0, 0));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_ant_is_refused_or_read_as_it_stands(place in 0..21usize, byte: u8, end in 0..40usize) {
        let ant = forward_ant(Purpose::Reactive, &[A, B], D);
        let mut bytes = Message::Forward(ant).frame(C).bytes;
        bytes[place] = byte;
        bytes.truncate(end);
        if let Ok(message) = Message::decode(&bytes, 4) {
            prop_assert_eq!(message.frame(C).bytes, bytes);
        }
    }
}
