//! Prasad et al.: Probabilistic Ant Routing against AODV.

use super::claim::{Check, Claim, under_readings};
use super::evidence::{Cases, Measure};
use super::paper::experiment;
use super::plots::{DELAY, DELIVERY, OVERHEAD, PAUSE, by_pause, lines};
use super::sample::{Sample, mean};
use super::{Evidence, Paper};
use crate::report::Page;

const SIZE: &str = "traffic.size";
const NODES: &str = "nodes.count";
const ALPHA: &str = "protocol.par.alpha";
const BETA: &str = "protocol.par.beta";

/// The paper's Table 1: nodes, and the delivery of PAR and of AODV in percent.
const TABLE: [(f64, f64, f64); 4] =
    [(50.0, 30.0, 24.0), (100.0, 48.0, 35.0), (200.0, 60.0, 41.0), (300.0, 72.0, 50.0)];

pub const PAPER: Paper = Paper {
    name: "prasad",
    authors: "Prasad, Singh and Rai",
    title: "Swarm Based Intelligent Routing for MANETs",
    experiments: &[
        experiment!("prasad" / "pause", quick: "seeds = 3\nset.duration = 50\n\
            vary.mobility.pause = [0, 20, 50]\nvary.traffic.size = [64]"),
        experiment!("prasad" / "nodes", quick: "seeds = 3\nset.duration = 30\n\
            vary.nodes.count = [50, 100, 300]"),
        experiment!("prasad" / "weights", quick: "seeds = 2\nset.duration = 30\n\
            vary.protocol.par = { alpha = [1, 3], beta = [0, 2] }"),
    ],
    probe: |_| Ok(()),
    claims: CLAIMS,
    restated: &[],
    draw,
};

const READINGS: [(&str, &str); 2] = [("par", ""), ("par with floods", "if unanswered ants flood")];

const STALE: &str = "AODV leaves little to gain. PAR has no message for a broken link, so data \
    follows a dead branch until ants have rewarded another, and those ants share its queue.";

const CLAIMS: &[Claim] = &[
    Claim {
        says: "PAR delivers more than AODV when nodes move, and about as much when they rest",
        paper: "Figure 2",
        checks: |seen| {
            under_readings(&READINGS, |name| {
                let [(par, aodv), (still_par, still_aodv)] =
                    par_and_aodv(seen, name, &Cases::delivery);
                let gap = still_par.minus(&still_aodv);
                vec![
                    Check::above("at the shortest pause PAR delivers more than AODV", &par, &aodv),
                    Check::between("at the longest, PAR's delivery minus AODV's", &gap, -5.0, 5.0),
                ]
            })
        },
        cause: STALE,
    },
    Claim {
        says: "PAR's delay is below AODV's, and both fall as nodes rest",
        paper: "Figure 3",
        checks: |seen| {
            under_readings(&READINGS, |name| {
                let [(par, aodv), (still_par, still_aodv)] =
                    par_and_aodv(seen, name, &Cases::delay);
                vec![
                    Check::below(
                        "at the shortest pause PAR's mean delay is below AODV's",
                        &par,
                        &aodv,
                    ),
                    Check::below("PAR's is lower at the longest pause", &still_par, &par),
                    Check::below("so is AODV's", &still_aodv, &aodv),
                ]
            })
        },
        cause: STALE,
    },
    Claim {
        says: "PAR has more overhead than AODV",
        paper: "Figure 4",
        checks: |seen| {
            under_readings(&READINGS, |name| {
                let [(par, aodv), (still_par, still_aodv)] =
                    par_and_aodv(seen, name, &Cases::overhead);
                vec![
                    Check::above(
                        "at the shortest pause PAR's overhead is above AODV's",
                        &par,
                        &aodv,
                    ),
                    Check::above("so it is at the longest", &still_par, &still_aodv),
                ]
            })
        },
        cause: "",
    },
    Claim {
        says: "Delivery rises with the number of nodes, and PAR stays ahead of AODV",
        paper: "Table 1: from 50 to 300 nodes, PAR 30% to 72% and AODV 24% to 50%",
        checks: |seen| {
            under_readings(&READINGS, |name| {
                let sweep = seen.sweep("nodes");
                let rises = |name| {
                    let [small, large] =
                        [sweep.least(NODES), sweep.most(NODES)].map(|at| at.of(name));
                    let rule =
                        format!("{name} delivers more in the largest network than the smallest");
                    Check::above(&rule, &large.delivery(), &small.delivery())
                };
                let [par, aodv] = [name, "aodv"].map(|name| sweep.of(name).delivery());
                let ahead = Check::above("over all sizes PAR delivers more than AODV", &par, &aodv);
                vec![rises(name), rises("aodv"), ahead]
            })
        },
        cause: "A path nearly always exists, even among 50 nodes, so more nodes add no \
                connectivity. They add hellos to a channel that all of them share.",
    },
    Claim {
        says: "PAR's overhead is high in small networks and low in large ones",
        paper: "stated in the conclusion, without data",
        checks: |seen| {
            under_readings(&READINGS, |name| {
                let par = seen.sweep("nodes").of(name);
                let rule = "PAR's overhead is lower in the largest network than in the smallest";
                vec![Check::below(rule, &par.most(NODES).overhead(), &par.least(NODES).overhead())]
            })
        },
        cause: "",
    },
    Claim {
        says: "A large network is more sensitive to alpha and beta; an alpha above 2 is steadier",
        paper: "at 300 nodes the best delivery is 73% and the mean 67%",
        checks: |seen| {
            let (small, large) =
                (seen.sweep("weights").least(NODES), seen.sweep("weights").most(NODES));
            let over_beta = |high: bool| {
                let alphas = small.along(ALPHA).into_iter().filter(|at| (at.0 > 2.0) == high);
                Sample::pooled(alphas.map(|(_, cases)| best_above_mean(&cases)), mean)
            };
            vec![
                Check::above(
                    "the lead over the mean delivery of the setting that is best on the other \
                     seeds is greater in the large network",
                    &best_above_mean(&large),
                    &best_above_mean(&small),
                ),
                Check::below(
                    "in the small one, the best beta's lead is less with an alpha above 2",
                    &over_beta(true),
                    &over_beta(false),
                ),
            ]
        },
        cause: "",
    },
    Claim {
        says: "PAR finds the best solution more often when nodes rest",
        paper: "Figure 5, which does not define the best solution; we take a shortest path",
        checks: |seen| {
            under_readings(&READINGS, |name| {
                let [(moving, _), (still, _)] = par_and_aodv(seen, name, &Cases::on_shortest_path);
                let rule =
                    "more deliveries take a shortest path at the longest pause than the shortest";
                vec![Check::above(rule, &still, &moving)]
            })
        },
        cause: "",
    },
];

/// A figure of PAR and of AODV at the shortest and the longest pause, with the smallest packets.
fn par_and_aodv<'a>(
    seen: &'a Evidence,
    par: &str,
    measure: Measure<'a, '_>,
) -> [(Sample, Sample); 2] {
    let sweep = seen.sweep("pause").least(SIZE);
    [sweep.least(PAUSE), sweep.most(PAUSE)]
        .map(|at| (measure(&at.of(par)), measure(&at.of("aodv"))))
}

/// How far the best delivery among some cases lies above their mean.
fn best_above_mean(cases: &Cases<'_>) -> Sample {
    Sample::lead_of_best(&cases.each().map(|case| case.delivery()).collect::<Vec<_>>())
}

fn draw(evidence: &Evidence, page: &mut Page) {
    for (size, cases) in evidence.sweep("pause").along(SIZE) {
        page.heading(&format!("Pause time, with packets of {size} bytes"));
        let plot = |number: u32, about: &str, figure| {
            let name = format!("prasad-fig{number}-{size}");
            by_pause(&cases, figure, &name, &format!("Figure {number}: {about}"))
        };
        page.figures([
            plot(2, "delivery", (DELIVERY, &Cases::delivery)),
            plot(3, "delay", (DELAY, &Cases::delay)),
            plot(4, "overhead, without hellos", (OVERHEAD, &Cases::overhead)),
            plot(5, "best solutions", ("On a shortest path (%)", &Cases::on_shortest_path)),
        ]);
    }
    network_size(&evidence.sweep("nodes"), page);

    page.heading("Alpha and beta");
    page.figures(evidence.sweep("weights").along(NODES).iter().map(|(nodes, cases)| {
        let curve = |(beta, cases): &(f64, Cases<'_>)| {
            cases.curve(&format!("beta {beta}"), ALPHA, &Cases::delivery)
        };
        let series = cases.along(BETA).iter().map(curve).collect();
        let caption = format!("PAR with {nodes} nodes");
        lines("Alpha", DELIVERY, series).figure(&format!("prasad-weights-{nodes}"), &caption)
    }));
}

fn network_size(sweep: &Cases<'_>, page: &mut Page) {
    page.heading("Table 1: delivery (%) by network size");
    let ours = sweep.protocols().iter().map(String::as_str);
    let header = ["Nodes", "PAR\nin the paper", "AODV\nin the paper"].into_iter().chain(ours);
    let header: Vec<_> = header.chain(["A path exists"]).map(str::to_owned).collect();
    let row = |(nodes, cases): (f64, Cases<'_>)| {
        let printed = TABLE.iter().find(|row| row.0 == nodes);
        let printed =
            printed.map_or_else(Default::default, |row| [row.1, row.2].map(|v| v.to_string()));
        let ours = sweep.protocols().iter().map(|name| cases.of(name).delivery().cell());
        [nodes.to_string()]
            .into_iter()
            .chain(printed)
            .chain(ours)
            .chain([cases.reachable().cell()])
            .collect()
    };
    page.table(1, &header, sweep.along(NODES).into_iter().map(row));
    page.figures([
        lines("Nodes", DELIVERY, sweep.curves(NODES, &Cases::delivery))
            .figure("prasad-table1", "Delivery"),
        lines("Nodes", OVERHEAD, sweep.curves(NODES, &Cases::overhead))
            .figure("prasad-overhead", "Overhead, without hellos"),
    ]);
}
