use super::*;
use crate::Stream;

#[test]
fn learned_paths_push_out_the_oldest_of_their_own_kind_and_unused_ones_expire() {
    let mut cache = RouteCache::new(A, &DsrParams { learned_paths: 2, ..Default::default() });
    cache.add(at(0.0), &[B], Preference::Own);
    for (time, node) in [(1.0, C), (2.0, D), (3.0, C), (4.0, E)] {
        cache.add(at(time), &[node], Preference::Learned);
    }
    let known = |cache: &RouteCache, time| -> Vec<_> {
        cache.entries(at(time), None).iter().map(|entry| entry.destination).collect()
    };
    assert_eq!(known(&cache, 5.0), [B, C, E]);
    assert_eq!(cache.take_route(at(200.0), C), Some(path(&[A, C])));
    assert_eq!(known(&cache, 400.0), [C]);
}

#[test]
fn the_cache_agrees_with_a_plain_list_of_paths() {
    let params = DsrParams { own_paths: 10_000, learned_paths: 10_000, ..Default::default() };
    for seed in 0..20 {
        let (mut cache, mut list) = (RouteCache::new(A, &params), Vec::<Path>::new());
        let mut random = Stream::new(seed, "test", 0);
        for _ in 0..100 {
            let mut way = path(&[A]);
            for _ in 0..=random.below(5) {
                let node = NodeId(random.below(8) as u32);
                way.extend((!way.contains(&node)).then_some(node));
            }
            if let [.., a, b] = way[..]
                && random.chance(0.3)
            {
                cache.remove_link([a, b]);
                for known in &mut list {
                    let cut = known.windows(2).position(|hop| hop.contains(&a) && hop.contains(&b));
                    known.truncate(cut.map_or(known.len(), |last| last + 1));
                }
            } else {
                let preference = [Preference::Learned, Preference::Own][random.index(2)];
                cache.add(at(0.0), &way, preference);
                list.push(way);
            }
            for node in NodeId::all(8).skip(1) {
                let hops = list.iter().filter_map(|known| known.iter().position(|&n| n == node));
                let found = cache.find(at(0.0), node, &[]);
                assert_eq!(found.map(|route| route.len() - 1), hops.min(), "seed {seed}");
            }
        }
    }
}
