mod behaviour;
mod messages;
mod relays;

use super::wire::{Header, LinkCode, LinkType, NeighborType};
use super::*;
use crate::protocols::fields::{Field, RANGE};
use crate::testing::{A, B, C, D, E, Lost, Net, Sent, Verdict, line, millis, secs};

fn messages(sent: &Sent) -> impl Iterator<Item = Message<'_>> {
    Bundle::decode(&sent.frame.bytes, 1000).unwrap().messages.into_iter()
}

fn control(net: &Net<Olsr>) -> impl DoubleEndedIterator<Item = &Sent> {
    net.frames().iter().filter(|sent| sent.kind != "data")
}

/// What the latest hello of `node` lists.
fn last_hello(net: &Net<Olsr>, node: NodeId) -> Vec<(LinkCode, NodeId)> {
    let own = control(net).rev().filter(|sent| sent.from == node).flat_map(messages);
    let mut hellos = own.filter_map(|message| match message.body {
        Body::Hello(hello) => Some(hello.links().collect()),
        _ => None,
    });
    hellos.next().expect("it has sent a hello")
}

/// Each transmission of a TC of `originator`: who sent it, and what it lists.
fn tcs(net: &Net<Olsr>, originator: NodeId) -> Vec<(NodeId, Vec<NodeId>)> {
    let all = control(net).flat_map(|sent| messages(sent).map(|message| (sent.from, message)));
    let listed = |(from, message): (NodeId, Message<'_>)| match message.body {
        Body::Tc { advertised, .. } if message.header.originator == originator => {
            Some((from, advertised.iter().collect()))
        }
        _ => None,
    };
    all.filter_map(listed).collect()
}

fn settled(links: &[(NodeId, NodeId)], params: OlsrParams) -> Net<Olsr> {
    let mut net = Net::with_params(1, links, params);
    net.run_for(secs(23));
    net
}

fn header(originator: NodeId, ttl: u8, number: u16) -> Header {
    Header { validity: secs(6), originator, ttl, number }
}
