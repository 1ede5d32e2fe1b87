//! Ramya and Naveena: Termite. The paper has no experiment, so all of these are ours.

mod probes;

use super::claim::{Check, Claim};
use super::evidence::Cases;
use super::paper::experiment;
use super::plots::{DELAY, DELIVERY, OVERHEAD, PAUSE, by_pause};
use super::{Evidence, Paper};
use crate::report::Page;

const NO_DATA: &str = "stated without data";

pub const PAPER: Paper = Paper {
    name: "ramya",
    authors: "Ramya and Naveena",
    title: "Termite Adaptive Routing Algorithm for Mobile Ad Hoc Networks",
    experiments: &[experiment!("ramya" / "pause", quick: "seeds = 3\nset.duration = 80\n\
        set.traffic.start_window = 24\nvary.mobility.pause = [0, 30, 80]")],
    probe: probes::run,
    claims: CLAIMS,
    draw,
};

const CLAIMS: &[Claim] = &[
    Claim {
        says: "Traffic alone keeps a route alive",
        paper: NO_DATA,
        checks: |seen| {
            let requests = seen.reading("later requests");
            vec![
                Check::at_most("among still nodes, the number of later requests", &requests, 0.0),
                Check::at_least("delivery", &seen.reading("steady delivery"), 99.0),
            ]
        },
        cause: "",
    },
    Claim {
        says: "An unused route fades away",
        paper: "it loses 20% a second, and goes at 0.1",
        checks: |seen| {
            let share = seen.reading("lifetime").percent_of(&seen.reading("lifetime by formula"));
            vec![Check::between(
                "its life, as a share of ln(P / 0.1) / ln(1.25) s,",
                &share,
                98.0,
                102.0,
            )]
        },
        cause: "",
    },
    Claim {
        says: "Termite recovers from a broken link",
        paper: NO_DATA,
        checks: |seen| {
            let what = "delivery in the 10 s after the relay in use goes down";
            vec![Check::at_least(what, &seen.reading("delivery after the break"), 95.0)]
        },
        cause: "",
    },
    Claim {
        says: "It keeps several paths, and balances the load over them",
        paper: NO_DATA,
        checks: |seen| {
            let share = seen.reading("lesser share");
            vec![
                Check::at_least(
                    "of two equal paths, the number found",
                    &seen.reading("paths"),
                    2.0,
                ),
                Check::at_least("the share of the data on the less used one", &share, 25.0),
            ]
        },
        cause: "Every acknowledgement strengthens the path that its packet took, and nothing senses \
                load. So one path soon takes all the data, and the other fades away.",
    },
    Claim {
        says: "It finds the paths with the fewest hops",
        paper: NO_DATA,
        checks: |seen| {
            let termite = seen.sweep("pause").of("termite");
            let [moving, still] =
                [termite.least(PAUSE), termite.most(PAUSE)].map(|at| at.hop_ratio());
            vec![
                Check::at_most("the hop ratio at the longest pause", &still, 1.2),
                Check::at_most("that at the shortest", &moving, 1.2),
            ]
        },
        cause: "Hops count only when a route is found. Traffic then keeps it alive while the nodes \
                move and shorter ones appear.",
    },
    Claim {
        says: "It delivers more than existing protocols, with less overhead",
        paper: "stated without data; we compare it with AODV",
        checks: |seen| {
            let [ours, aodv] = ["termite", "aodv"].map(|name| seen.sweep("pause").of(name));
            vec![
                Check::above(
                    "over all pauses it delivers more",
                    &ours.delivery(),
                    &aodv.delivery(),
                ),
                Check::below("its overhead is lower", &ours.overhead(), &aodv.overhead()),
            ]
        },
        cause: "Every packet is acknowledged on every hop, over routes that grow longer as nodes \
                move. That fills the channel, and lost links then set off floods.",
    },
];

fn draw(evidence: &Evidence, page: &mut Page) {
    let sweep = evidence.sweep("pause");
    page.heading("Termite against AODV");
    page.note("The verdicts are on termite. The two variants are other readings of the paper.");
    page.figures([
        by_pause(&sweep, (DELIVERY, &Cases::delivery), "ramya-delivery", "Delivery"),
        by_pause(&sweep, (DELAY, &Cases::delay), "ramya-delay", "Delay"),
        by_pause(
            &sweep,
            (OVERHEAD, &Cases::overhead),
            "ramya-overhead",
            "Overhead, without hellos",
        ),
        by_pause(
            &sweep,
            ("Hop ratio (× shortest)", &Cases::hop_ratio),
            "ramya-hops",
            "Path length",
        ),
    ]);
}
