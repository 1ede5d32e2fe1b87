//! What Ohtaki et al. say. "Early" is after the fewest ant hops of a sweep, and "late" the most.

use super::{BUDGET, hop_ratio_from};
use crate::reproduce::Evidence;
use crate::reproduce::claim::{Check, Claim};
use crate::reproduce::evidence::Cases;
use crate::reproduce::sample::Sample;

/// Distances from the ants' source, in hops.
type Band = (u32, u32);
const NEAR: Band = (1, 5);
const BELOW_20: Band = (1, 19);
const FAR: Band = (20, u32::MAX);
const ALL: Band = (1, u32::MAX);
const OLDER: [&str; 4] = ["uniform", "A", "B", "C"];

pub const CLAIMS: &[Claim] = &[
    Claim {
        says: "A node has 9.3 neighbours, and the network is 33 hops across",
        paper: "9.3 and 33, for one layout",
        checks: |seen| {
            vec![
                Check::near("the mean degree", &seen.reading("degree"), 9.3, 5.0),
                Check::near("the diameter", &seen.reading("diameter"), 33.0, 10.0),
            ]
        },
        cause: "",
    },
    Claim {
        says: "The multistep TTL cuts the ants' load to a fiftieth",
        paper: "about 20 fixed-TTL ants or 1024 multistep ants make 10,000 hops",
        checks: |seen| {
            let ants = |kind| seen.reading(&format!("{kind} ants"));
            vec![
                Check::near("the number of fixed-TTL ants", &ants("fixed"), 20.0, 5.0),
                Check::near("that of multistep ants", &ants("multistep"), 1024.0, 5.0),
                Check::near("their share of the load", &load_share(seen), 2.0, 5.0),
            ]
        },
        cause: "",
    },
    Claim {
        says: "With a maximum TTL of 1024, 10,000 hops take 987 ants",
        paper: "987",
        checks: |seen| {
            vec![Check::between("the number of ants", &seen.reading("TTL 1024 ants"), 987.0, 987.0)]
        },
        cause: "",
    },
    Claim {
        says: "Ants take 12 kbit/s of a link in place of 655, which is 1.8%",
        paper: "655 kbit/s, 12 kbit/s and 1.8%, with 10 neighbours a node; it cuts off decimals",
        checks: |seen| {
            vec![
                Check::near("the fixed-TTL load", &seen.reading("fixed load"), 655.0, 5.0),
                Check::between("the multistep load", &seen.reading("multistep load"), 12.0, 13.0),
                Check::between("its share", &load_share(seen), 1200.0 / 656.0, 1300.0 / 655.0),
            ]
        },
        cause: "",
    },
    Claim {
        says: "Migration takes ants farther from their source",
        paper: "Figure 2",
        checks: |seen| {
            let [steered, free] = ["migration reach", "random walk reach"].map(|n| seen.reading(n));
            vec![Check::above("migrating ants reach farther than walking ones", &steered, &free)]
        },
        cause: "",
    },
    Claim {
        says: "The uniform ant improves with time, but stays far behind every other method",
        paper: "Figure 4",
        checks: |seen| {
            let (early, late) = stages(seen, "methods");
            let behind = ["A", "B", "C", "proposed"].map(|method| {
                let what = format!("late, {method}'s hop ratio as a share of uniform's");
                Check::at_most(&what, &share(&late, method, "uniform", ALL), 50.0)
            });
            [improves(&early, &late, "uniform")].into_iter().chain(behind).collect()
        },
        cause: "",
    },
    Claim {
        says: "Migration (B against A) helps distant nodes at first, and near ones later",
        paper: "Figure 4",
        checks: |seen| {
            let (early, late) = stages(seen, "methods");
            vec![beats("early", &early, "B", "A", FAR), beats("late", &late, "B", "A", NEAR)]
        },
        cause: "",
    },
    Claim {
        says: "The multistep TTL (C against A) at first helps near nodes at the cost of far ones",
        paper: "Figure 4; far away C still beats the uniform ant, and it improves with time",
        checks: |seen| {
            let (early, late) = stages(seen, "methods");
            vec![
                beats("early", &early, "C", "A", NEAR),
                beats("early", &early, "A", "C", FAR),
                beats("early", &early, "C", "uniform", FAR),
                improves(&early, &late, "C"),
            ]
        },
        cause: "",
    },
    Claim {
        says: "At first the proposal is best within 20 hops; beyond, it is like A and beats C",
        paper: "Figure 4(a)",
        checks: |seen| {
            let (early, _) = stages(seen, "methods");
            let best = OLDER.map(|other| beats("early", &early, "proposed", other, BELOW_20));
            let what = "early, from 20 hops, proposed's hop ratio as a share of A's";
            let beyond = [
                Check::between(what, &share(&early, "proposed", "A", FAR), 75.0, 125.0),
                beats("early", &early, "proposed", "C", FAR),
            ];
            best.into_iter().chain(beyond).collect()
        },
        cause: "",
    },
    Claim {
        says: "In the end the proposal is best at every distance",
        paper: "Figure 4(d)",
        checks: |seen| {
            let (_, late) = stages(seen, "methods");
            let against_best = |band: Band| {
                let others = OLDER.map(|method| hop_ratio_from(&late.of(method), band));
                let least = |ratios: &[f64]| ratios.iter().copied().fold(f64::MAX, f64::min);
                let rule = format!("late, {}, proposed is below the best other", describe(band));
                let ours = hop_ratio_from(&late.of("proposed"), band);
                Check::below(&rule, &ours, &Sample::pooled(others, least))
            };
            [NEAR, (6, 10), (11, 19), FAR].map(against_best).into()
        },
        cause: "",
    },
    Claim {
        says: "A larger maximum TTL helps, hardly matters near 512, and at 1024 starts a bit worse",
        paper: "Figure 5",
        checks: |seen| {
            let (early, late) = stages(seen, "max-ttl");
            let close = |ttl| {
                let what = format!("late, {ttl}'s hop ratio as a share of TTL 512's");
                Check::between(&what, &share(&late, ttl, "TTL 512", ALL), 90.0, 110.0)
            };
            vec![
                beats("early", &early, "TTL 128", "TTL 32", ALL),
                beats("early", &early, "TTL 512", "TTL 128", ALL),
                beats("late", &late, "TTL 512", "TTL 32", ALL),
                close("TTL 256"),
                close("TTL 1024"),
                beats("early", &early, "TTL 512", "TTL 1024", ALL),
            ]
        },
        cause: "Up to the 511th ant the two largest TTLs send the same ants. What follows differs \
                so little that a few layouts can decide which is ahead.",
    },
    Claim {
        says: "Sequence gamma is worst; alpha and beta lead at first, and doubling in the end",
        paper: "Figure 6",
        checks: |seen| {
            let ((early, late), all) = (stages(seen, "sequences"), seen.sweep("sequences"));
            let worst = ["doubling", "alpha", "beta"]
                .map(|other| beats("over all stages", &all, other, "gamma", ALL));
            let first = ["alpha", "beta"].map(|name| beats("early", &early, name, "doubling", ALL));
            let last = ["alpha", "beta"].map(|name| beats("late", &late, "doubling", name, ALL));
            worst.into_iter().chain(first).chain(last).collect()
        },
        cause: "",
    },
    Claim {
        says: "In HSLS one link change goes out at ticks 1, 2, 4 and 8, twice as far each time",
        paper: "TTLs of 2, 4, 8 and 16",
        checks: |seen| {
            let update = |(number, tick): (u32, f64)| {
                let [time, ttl] = ["time", "TTL"].map(|part| format!("update {number} {part}"));
                [
                    Check::near(&time, &seen.reading(&time), tick, 1.0),
                    Check::between(&ttl, &seen.reading(&ttl), 2.0 * tick, 2.0 * tick),
                ]
            };
            (1..).zip([1.0, 2.0, 4.0, 8.0]).flat_map(update).collect()
        },
        cause: "",
    },
];

fn load_share(seen: &Evidence) -> Sample {
    seen.reading("multistep load").percent_of(&seen.reading("fixed load"))
}

fn stages<'a>(seen: &'a Evidence, sweep: &str) -> (Cases<'a>, Cases<'a>) {
    (seen.sweep(sweep).least(BUDGET), seen.sweep(sweep).most(BUDGET))
}

fn describe(band: Band) -> String {
    match band {
        ALL => "over all nodes".to_owned(),
        (nearest, u32::MAX) => format!("from {nearest} hops"),
        (nearest, farthest) => format!("at {nearest} to {farthest} hops"),
    }
}

fn beats(when: &str, cases: &Cases<'_>, winner: &str, loser: &str, band: Band) -> Check {
    let [ours, theirs] = [winner, loser].map(|name| hop_ratio_from(&cases.of(name), band));
    let rule = format!("{when}, {}, {winner}'s hop ratio is below {loser}'s", describe(band));
    Check::below(&rule, &ours, &theirs)
}

fn share(cases: &Cases<'_>, part: &str, whole: &str, band: Band) -> Sample {
    hop_ratio_from(&cases.of(part), band).percent_of(&hop_ratio_from(&cases.of(whole), band))
}

fn improves(early: &Cases<'_>, late: &Cases<'_>, method: &str) -> Check {
    let rule = format!("{method}'s hop ratio is lower late than early");
    Check::below(&rule, &late.of(method).hop_ratio(), &early.of(method).hop_ratio())
}
