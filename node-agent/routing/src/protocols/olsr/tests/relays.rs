use super::*;
use crate::Stream;
use crate::protocols::olsr::mpr::{Candidate, WILL_ALWAYS, WILL_NEVER, select};

fn chosen(candidates: &[(u8, &[u32])]) -> Vec<NodeId> {
    let candidate = |(id, &(willingness, reaches)): (NodeId, &(u8, &[u32]))| Candidate {
        id,
        willingness,
        reaches: reaches.iter().copied().map(NodeId).collect(),
    };
    select(NodeId::all(candidates.len()).zip(candidates).map(candidate).collect(), 1)
}

#[test]
fn the_heuristic_takes_the_needed_then_by_willingness_reachability_and_degree() {
    assert_eq!(chosen(&[(3, &[10, 11, 12]), (3, &[10, 11, 13]), (3, &[12, 14])]), [B, C]);
    assert_eq!(chosen(&[(3, &[10, 11]), (6, &[10]), (6, &[11])]), [B, C]);
    assert_eq!(chosen(&[(3, &[10]), (3, &[10, 11]), (3, &[11])]), [B]);
    assert_eq!(chosen(&[(3, &[10]), (3, &[10, 11]), (3, &[11, 12])]), [B, C]);
    assert_eq!(chosen(&[(WILL_NEVER, &[10]), (WILL_ALWAYS, &[])]), [B]);
}

#[test]
fn any_neighbourhood_is_covered_as_often_as_asked_and_as_the_willing_can() {
    for seed in 0..500 {
        let mut random = Stream::new(seed, "test", 0);
        let (count, density, coverage) = (random.index(20), random.unit(), 1 + random.index(3));
        let two_hops = || (100..130).map(NodeId);
        let candidate = |id| Candidate {
            id,
            willingness: random.below(8) as u8,
            reaches: two_hops().filter(|_| random.chance(density * density)).collect(),
        };
        let mut willing: Vec<_> = NodeId::all(count).map(candidate).collect();
        let mprs = select(willing.clone(), coverage as u8);
        willing.retain(|candidate| candidate.willingness != WILL_NEVER);
        assert!(mprs.iter().all(|&mpr| willing.iter().any(|c| c.id == mpr)), "seed {seed}");
        for node in two_hops() {
            let able = willing.iter().filter(|candidate| candidate.reaches.contains(&node));
            let covering = able.clone().filter(|candidate| mprs.contains(&candidate.id)).count();
            assert!(covering >= coverage.min(able.count()), "seed {seed}, node {node}");
        }
    }
}

#[test]
fn in_a_random_field_mprs_cover_all_two_hop_neighbours_and_routes_are_shortest() {
    for seed in 0..8 {
        let field = Field::random(seed, 25, 5.0 + seed as f64);
        let mut net = Net::<Olsr>::builder(seed).positions(&field.0).range(RANGE).start();
        net.run_for(secs(24));
        for node in field.nodes() {
            let listed = last_hello(&net, node).into_iter();
            let mprs = listed.filter(|(code, _)| code.neighbor == NeighborType::Mpr);
            let covered: Vec<_> = mprs.flat_map(|(_, mpr)| field.neighbors(mpr)).collect();
            let (truth, table) = (field.hops_from(node), net.table(node));
            for other in field.nodes().filter(|&other| other != node) {
                let hops = truth[other.index()];
                assert!(
                    hops != Some(2) || covered.contains(&other),
                    "seed {seed}: {node}, {other}"
                );
                let entry = table.iter().find(|entry| entry.destination == other);
                assert_eq!(
                    entry.and_then(|entry| entry.hops),
                    hops,
                    "seed {seed}: {node}, {other}"
                );
            }
        }
    }
}
