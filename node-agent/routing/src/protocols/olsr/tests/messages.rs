use super::*;

#[test]
fn times_are_those_of_section_18_3_and_round_up() {
    let fields = [2, 6, 15, 30].map(|seconds| wire::encode_time(secs(seconds)));
    assert_eq!(fields, [0x05, 0x86, 0xe7, 0xe8]);
    for byte in 0..=u8::MAX {
        let time = wire::decode_time(byte);
        assert_eq!(wire::encode_time(time), byte);
        assert_eq!(wire::encode_time(time - millis(1)), byte);
    }
    assert_eq!(wire::decode_time(wire::encode_time(secs(100_000))), secs(3968));
}

#[test]
fn a_packet_with_a_hello_and_a_tc_has_the_layout_of_the_rfc() {
    let mpr = LinkCode { neighbor: NeighborType::Mpr, link: LinkType::Symmetric };
    let heard = LinkCode { neighbor: NeighborType::NotNeighbor, link: LinkType::Asymmetric };
    let hello = wire::hello(header(A, 1, 7), secs(2), 3, vec![(mpr, D), (heard, B), (mpr, C)]);
    let tc = wire::tc(header(B, 255, 258), 9, &[A]);
    let expected: &[&[u8]] = &[
        &[0, 60, 0, 5],
        &[1, 0x86, 0, 36, 10, 0, 0, 1, 1, 0, 0, 7, 0, 0, 0x05, 3],
        &[1, 0, 0, 8, 10, 0, 0, 2],
        &[10, 0, 0, 12, 10, 0, 0, 3, 10, 0, 0, 4],
        &[2, 0x86, 0, 20, 10, 0, 0, 2, 255, 0, 1, 2, 0, 9, 0, 0, 10, 0, 0, 1],
    ];
    let bytes = wire::bundle(5, &[hello, tc]);
    assert_eq!(bytes[..], expected.concat());

    let Bundle { number: 5, messages } = Bundle::decode(&bytes, 4).unwrap() else { panic!() };
    let Body::Hello(hello) = &messages[0].body else { panic!("the hello is first") };
    assert_eq!(hello.links().collect::<Vec<_>>(), [(heard, B), (mpr, C), (mpr, D)]);
    assert_eq!(messages[1].header, header(B, 255, 258));
    assert_eq!(messages[1].forwarded()[8..10], [254, 1]);
    assert_eq!(Bundle::decode(&bytes[..59], 4), Err(WireError::Invalid("packet length")));
    assert_eq!(Bundle::decode(&bytes, 3), Err(WireError::Invalid("neighbor address")));
    assert_eq!(Bundle::decode(&[0, 4, 0, 0], 4), Err(WireError::Truncated("message type")));
}

#[test]
fn links_with_an_invalid_code_are_ignored() {
    let code = LinkCode { neighbor: NeighborType::NotNeighbor, link: LinkType::Symmetric };
    let bytes = wire::bundle(0, &[wire::hello(header(A, 1, 0), secs(2), 3, vec![(code, B)])]);
    let bundle = Bundle::decode(&bytes, 2).unwrap();
    assert!(matches!(&bundle.messages[0].body, Body::Hello(hello) if hello.links().count() == 0));
}

#[test]
fn a_message_of_an_unknown_type_is_flooded_once_by_the_mprs() {
    let mut net = settled(&line(3), OlsrParams::default());
    let mut unknown = wire::tc(header(A, 9, 40_000), 0, &[]);
    unknown[0] = 200;
    net.clear_log();
    (0..2).for_each(|_| net.inject(A, B, &wire::bundle(0, &[unknown.clone()])));
    net.run_for(secs(2));
    let copies = control(&net).flat_map(|sent| messages(sent).map(|message| (sent.from, message)));
    let copies = copies.filter(|(_, message)| message.body == Body::Unknown);
    assert_eq!(copies.map(|(from, m)| (from, m.header.ttl)).collect::<Vec<_>>(), [(B, 8), (C, 7)]);
}

#[test]
fn waiting_messages_share_packets_of_at_most_1500_bytes() {
    let mut net = settled(&line(2), OlsrParams::default());
    net.clear_log();
    for number in 0..100 {
        net.inject(A, B, &wire::bundle(0, &[wire::tc(header(A, 2, 40_000 + number), 0, &[B])]));
    }
    net.run_for(millis(500));
    let sizes: Vec<_> = control(&net).map(|sent| sent.frame.size()).collect();
    assert_eq!(sizes, [28 + 4 + 73 * 20, 28 + 4 + 27 * 20]);
}

#[test]
fn a_tc_that_comes_out_of_order_is_discarded_even_across_the_wrap() {
    let mut net = Net::<Olsr>::builder(1).links(&line(2)).nodes(5).start();
    net.run_for(secs(10));
    let mut tell = |number, ansn, advertised| {
        net.inject(B, A, &wire::bundle(0, &[wire::tc(header(C, 1, number), ansn, &[advertised])]));
        [D, E].map(|destination| net.next_hop(A, destination).is_some())
    };
    assert_eq!(tell(40_000, u16::MAX, D), [true, false]);
    assert_eq!(tell(40_001, 0, E), [false, true]);
    assert_eq!(tell(40_002, u16::MAX, D), [false, true]);
    net.run_for(secs(6));
    assert_eq!(net.next_hop(A, E), None, "its validity has ended");
}
