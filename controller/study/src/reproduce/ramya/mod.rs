//! Ramya and Naveena: Termite. The paper has no experiment, so all of these are ours.

mod probes;

use super::claim::{Check, Claim, under_readings};
use super::evidence::Cases;
use super::paper::experiment;
use super::plots::{DELAY, DELIVERY, OVERHEAD, PAUSE, by_pause};
use super::{Evidence, Paper};
use crate::report::Page;

const NO_DATA: &str = "stated without data";

/// The variants of the sweep. The paper gives neither F nor the period of hellos, and says that
/// traffic maintains a route although it acknowledges only to the previous hop.
const READINGS: [(&str, &str); 4] = [
    ("termite", ""),
    ("end-to-end acks", "with end-to-end acknowledgements"),
    ("F = 1", "with F = 1"),
    ("hello each second", "with a hello each second"),
];
/// Those that the probes tell apart.
const PROBED: &[(&str, &str)] = READINGS.split_at(3).0;

pub const PAPER: Paper = Paper {
    name: "ramya",
    authors: "Ramya and Naveena",
    title: "Termite Adaptive Routing Algorithm for Mobile Ad Hoc Networks",
    experiments: &[experiment!("ramya" / "pause", quick: "seeds = 3\nset.duration = 80\n\
        set.traffic.start_window = 24\nvary.mobility.pause = [0, 30, 80]")],
    probe: probes::run,
    claims: CLAIMS,
    restated: &[2],
    draw,
};

const CLAIMS: &[Claim] = &[
    Claim {
        says: "Traffic alone keeps a route alive",
        paper: NO_DATA,
        checks: |seen| {
            under_readings(PROBED, |name| {
                let requests = seen.reading(&format!("{name}: later requests"));
                vec![
                    Check::at_most(
                        "among still nodes, the number of later requests",
                        &requests,
                        0.0,
                    ),
                    Check::at_least(
                        "delivery",
                        &seen.reading(&format!("{name}: steady delivery")),
                        99.0,
                    ),
                ]
            })
        },
        cause: "An acknowledgement that stops at the previous hop refreshes only the last link, so \
                the source's pheromone fades and it asks again.",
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
            under_readings(PROBED, |name| {
                let what = "delivery in the 10 s after the relay in use goes down";
                vec![Check::at_least(
                    what,
                    &seen.reading(&format!("{name}: delivery after the break")),
                    95.0,
                )]
            })
        },
        cause: "",
    },
    Claim {
        says: "It keeps several paths, and balances the load over them",
        paper: NO_DATA,
        checks: |seen| {
            under_readings(PROBED, |name| {
                let share = seen.reading(&format!("{name}: lesser share"));
                vec![
                    Check::at_least(
                        "of two equal paths, the number found",
                        &seen.reading(&format!("{name}: paths")),
                        2.0,
                    ),
                    Check::at_least("the share of the data on the less used one", &share, 25.0),
                ]
            })
        },
        cause: "Nothing senses load, and the path that has more pheromone draws most of the data.",
    },
    Claim {
        says: "It finds the paths with the fewest hops",
        paper: NO_DATA,
        checks: |seen| {
            under_readings(&READINGS, |name| {
                let termite = seen.sweep("pause").of(name);
                let [moving, still] =
                    [termite.least(PAUSE), termite.most(PAUSE)].map(|at| at.hop_ratio());
                vec![
                    Check::at_most("the hop ratio at the longest pause", &still, 1.2),
                    Check::at_most("that at the shortest", &moving, 1.2),
                ]
            })
        },
        cause: "Hops count only when a route is found, and data draws among all that were.",
    },
    Claim {
        says: "It delivers more than existing protocols, with less overhead",
        paper: "stated without data; we compare it with AODV",
        checks: |seen| {
            under_readings(&READINGS, |name| {
                let [ours, aodv] = [name, "aodv"].map(|name| seen.sweep("pause").of(name));
                vec![
                    Check::above(
                        "over all pauses it delivers more",
                        &ours.delivery(),
                        &aodv.delivery(),
                    ),
                    Check::below("its overhead is lower", &ours.overhead(), &aodv.overhead()),
                ]
            })
        },
        cause: "Every packet is acknowledged, and routes that fade are flooded for anew.",
    },
];

fn draw(evidence: &Evidence, page: &mut Page) {
    let sweep = evidence.sweep("pause");
    page.heading("Termite against AODV");
    page.note("The verdicts are on termite. The variants are other readings of the paper.");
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
