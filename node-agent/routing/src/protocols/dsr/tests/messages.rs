use super::*;
use crate::PacketId;

/// Checks the bytes after the two IP addresses, the size on the air, and the way back.
fn check(message: Message, addresses: [u8; 8], header: &[&[u8]]) {
    let (frame, header) = (message.frame(), header.concat());
    assert_eq!(frame.bytes[..], [&addresses[..], &header].concat());
    assert_eq!((frame.ip_protocol, frame.size() as usize), (Some(48), 20 + header.len()));
    assert_eq!(Message::decode(&frame.bytes, 6), Ok(message));
}

#[test]
fn control_messages_have_the_layout_of_section_6() {
    check(
        Message::Request(Request { id: 258, target: D, record: path(&[A, B]), error: None }),
        [10, 0, 0, 1, 255, 255, 255, 255],
        &[&[59, 0, 0, 12], &[1, 10, 1, 2, 10, 0, 0, 4, 10, 0, 0, 2]],
    );
    check(
        Message::Reply(path(&[A, B, C]), SourceRoute::new(path(&[C, B, A]), 0)),
        [10, 0, 0, 3, 10, 0, 0, 1],
        &[&[59, 0, 0, 19], &[2, 9, 0, 10, 0, 0, 2, 10, 0, 0, 3], &[96, 6, 0, 1, 10, 0, 0, 2]],
    );
    let error = RouteError { link: [B, C], destination: A, salvage: 2 };
    check(
        Message::Error(error, SourceRoute::new(path(&[B, A]), 0)),
        [10, 0, 0, 2, 10, 0, 0, 1],
        &[&[59, 0, 0, 16], &[3, 14, 1, 2, 10, 0, 0, 2, 10, 0, 0, 1, 10, 0, 0, 3]],
    );
}

#[test]
fn a_source_route_takes_eight_bytes_and_four_for_each_listed_node() {
    let packet = Packet { id: PacketId(0), source: A, destination: D, hops: 0, size: 64 };
    for (nodes, sender, salvage, header) in [
        (&[A, D][..], 0, 0, &[][..]),
        (&[A, B, C, D], 1, 0, &[17, 0, 0, 12, 96, 10, 0, 1, 10, 0, 0, 2, 10, 0, 0, 3]),
        (&[B, E, D], 0, 5, &[17, 0, 0, 12, 96, 10, 1, 0x41, 10, 0, 0, 2, 10, 0, 0, 5]),
    ] {
        let route = SourceRoute { path: path(nodes), sender, salvage };
        let frame = wire::data_frame(&route, packet.clone());
        assert_eq!((&frame.bytes[..], frame.size() as usize), (header, 28 + 64 + header.len()));
        assert_eq!(wire::decode_route(header, &packet, 6), Ok(route));
    }
}

#[test]
fn padding_is_skipped_and_an_impossible_route_is_refused() {
    let packet = Packet { id: PacketId(0), source: A, destination: D, hops: 0, size: 64 };
    let decode = |options: &[u8]| {
        let header = [&[17, 0, 0, options.len() as u8], options].concat();
        wire::decode_route(&header, &packet, 6).map(|route| route.path)
    };
    assert_eq!(decode(&[224, 0, 1, 0, 96, 6, 0, 1, 10, 0, 0, 2]), Ok(path(&[A, B, D])));
    assert_eq!(decode(&[96, 6, 0, 2, 10, 0, 0, 2]), Err(WireError::Invalid("segments left")));
    assert_eq!(decode(&[96, 6, 0, 1, 10, 0, 0, 1]), Err(WireError::Invalid("address")));
    assert_eq!(decode(&[97, 0]), Err(WireError::UnknownType(97)));
}
