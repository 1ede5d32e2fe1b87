//! Choosing multipoint relays (sections 8.3.1 and 16.2).

use std::cmp::Reverse;

use crate::NodeId;

pub const WILL_NEVER: u8 = 0;
pub const WILL_ALWAYS: u8 = 7;

/// A symmetric neighbour: a member of N.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub id: NodeId,
    pub willingness: u8,
    /// The strict two-hop neighbours that it has a link to. Their number is its degree, D(y).
    pub reaches: Vec<NodeId>,
}

/// The MPRs by rising id. They reach each two-hop neighbour `coverage` times, or as often as the
/// willing candidates can.
pub fn select(mut candidates: Vec<Candidate>, coverage: u8) -> Vec<NodeId> {
    candidates.retain(|candidate| candidate.willingness != WILL_NEVER);
    let mut n2: Vec<NodeId> = candidates.iter().flat_map(|c| c.reaches.iter().copied()).collect();
    n2.sort_unstable();
    let providers: Vec<usize> = n2.chunk_by(|a, b| a == b).map(<[_]>::len).collect();
    n2.dedup();
    let place = |node: &NodeId| n2.partition_point(|other| other < node);
    let mut open: Vec<(&Candidate, Vec<usize>)> =
        candidates.iter().map(|c| (c, c.reaches.iter().map(place).collect())).collect();

    // Steps 1 and 3: those that always relay, and those that a two-hop neighbour cannot do without.
    let is_needed = |(candidate, reaches): &mut (&Candidate, Vec<usize>)| {
        candidate.willingness == WILL_ALWAYS
            || reaches.iter().any(|&node| providers[node] <= coverage.into())
    };
    let mut chosen: Vec<_> = open.extract_if(.., is_needed).collect();
    let mut lacking = vec![coverage; n2.len()];
    let mut mprs = Vec::new();
    loop {
        for (candidate, reaches) in chosen.drain(..) {
            mprs.push(candidate.id);
            reaches.iter().for_each(|&node| lacking[node] = lacking[node].saturating_sub(1));
        }
        // Step 4: by willingness, reachability and degree, and then the lowest id.
        let rank = |(place, (candidate, reaches)): (usize, &(&Candidate, Vec<usize>))| {
            let reachability = reaches.iter().filter(|&&node| lacking[node] > 0).count();
            let rank = (candidate.willingness, reachability, reaches.len(), Reverse(candidate.id));
            (reachability > 0).then_some((rank, place))
        };
        let Some((_, best)) = open.iter().enumerate().filter_map(rank).max() else { break };
        chosen.push(open.swap_remove(best));
    }
    mprs.sort_unstable();
    mprs
}
