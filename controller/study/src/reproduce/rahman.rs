//! Rahman et al.: loops in AntHocNet, and three rules against them.

use super::claim::{Check, Claim, under_readings};
use super::evidence::Cases;
use super::paper::experiment;
use super::plots::{DELAY, DELIVERY, OVERHEAD, PAUSE, by_pause, lines};
use super::sample::Sample;
use super::{Evidence, Paper};
use crate::report::Page;

/// The paper's types of loop, and the ant that closes each.
type LoopType = (&'static str, &'static str);
const TYPE_A: LoopType = ("type A (reactive)", "reactive-bant");
const TYPE_B: LoopType = ("type B (proactive)", "proactive-bant");
const TYPE_C: LoopType = ("type C (repair)", "repair-bant");
const KINDS: [LoopType; 3] = [TYPE_A, TYPE_B, TYPE_C];

const QUICK: &str = "seeds = 4\nset.duration = 200\nset.traffic.start_window = 60\n\
    vary.mobility.pause = [0, 60, 200]";
/// The sweeps, each a reading of a paper that does not give its load.
const LOADS: [(&str, &str); 2] = [("pause", ""), ("heavy", "under four times the load")];

pub const PAPER: Paper = Paper {
    name: "rahman",
    authors: "Rahman, Nam, Kim, Cho and Khan",
    title: "Looping Issues and Solutions in AntHocNet",
    experiments: &[
        experiment!("rahman" / "pause", quick: QUICK),
        experiment!("rahman" / "heavy", quick: QUICK),
    ],
    probe: |_| Ok(()),
    claims: CLAIMS,
    restated: &[],
    draw,
};

const CLAIMS: &[Claim] = &[
    Claim {
        says: "All three kinds of ant make loops in plain AntHocNet",
        paper: "section III",
        checks: |seen| {
            under_loads(seen, |plain, _| {
                let some = |kind: LoopType| {
                    Check::occurs(&format!("a loop of {}", kind.0), &loops_of(&plain, kind))
                };
                KINDS.map(some).into()
            })
        },
        cause: "",
    },
    Claim {
        says: "The rules prevent loops of two nodes, while longer ones remain",
        paper: "section III",
        checks: |seen| {
            under_loads(seen, |plain, lp| {
                let left = two_node_loops(&lp).percent_of(&two_node_loops(&plain));
                vec![
                    Check::at_most("the share of two-node loops that the rules leave", &left, 5.0),
                    Check::occurs("with the rules, a longer loop", &longer_loops(&lp)),
                ]
            })
        },
        cause: "",
    },
    Claim {
        says: "With the rules delivery is over 90%, without them about 80% at best; rest helps both",
        paper: "Figure 3",
        checks: |seen| {
            under_loads(seen, |plain, lp| {
                let [plain_moving, plain_still, lp_moving, lp_still] =
                    [plain.least(PAUSE), plain.most(PAUSE), lp.least(PAUSE), lp.most(PAUSE)]
                        .map(|cases| cases.delivery());
                vec![
                    Check::at_least("LP's delivery at the shortest pause", &lp_moving, 90.0),
                    Check::at_most("plain delivery at the longest pause", &plain_still, 85.0),
                    Check::above(
                        "over all pauses LP delivers more",
                        &lp.delivery(),
                        &plain.delivery(),
                    ),
                    Check::above("LP's is higher at the longest pause", &lp_still, &lp_moving),
                    Check::above("so is plain delivery", &plain_still, &plain_moving),
                ]
            })
        },
        cause: "Plain AntHocNet does far better here than in the paper. A packet in a loop draws \
                afresh at each node, and so nearly always gets out.",
    },
    Claim {
        says: "The rules lower the delay, most of all at short pauses",
        paper: "Figure 4",
        checks: |seen| {
            under_loads(seen, |plain, lp| {
                let moving = plain.least(PAUSE).delay().minus(&lp.least(PAUSE).delay());
                let still = plain.most(PAUSE).delay().minus(&lp.most(PAUSE).delay());
                vec![
                    Check::below(
                        "over all pauses LP's mean delay is lower",
                        &lp.delay(),
                        &plain.delay(),
                    ),
                    Check::above(
                        "it saves more at the shortest pause than the longest",
                        &moving,
                        &still,
                    ),
                ]
            })
        },
        cause: "",
    },
    Claim {
        says: "The rules lower the overhead at every pause",
        paper: "Figure 5",
        checks: |seen| {
            under_loads(seen, |plain, lp| {
                let lower = |(pause, lp): (f64, Cases<'_>)| {
                    let rule = format!("at a pause of {pause} s LP's overhead is lower");
                    Check::below(&rule, &lp.overhead(), &plain.at(PAUSE, pause).overhead())
                };
                lp.along(PAUSE).into_iter().map(lower).collect()
            })
        },
        cause: "",
    },
    Claim {
        says: "Loops of type A are negligible; those of type C, and the total, fall as nodes rest",
        paper: "Figure 6",
        checks: |seen| {
            under_loads(seen, |plain, _| {
                let (moving, still) = (plain.least(PAUSE), plain.most(PAUSE));
                let share = loops_of(&plain, TYPE_A).percent_of(&loops(&plain));
                vec![
                    Check::at_most("type A's share of all loops", &share, 5.0),
                    Check::below(
                        "type C is rarer at the longest pause than at the shortest",
                        &loops_of(&still, TYPE_C),
                        &loops_of(&moving, TYPE_C),
                    ),
                    Check::below("so are loops of any type", &loops(&still), &loops(&moving)),
                ]
            })
        },
        cause: "",
    },
    Claim {
        says: "Loops of type B hardly depend on the pause",
        paper: "Figure 6",
        checks: |seen| {
            under_loads(seen, |plain, _| {
                let [moving, still] =
                    [plain.least(PAUSE), plain.most(PAUSE)].map(|at| loops_of(&at, TYPE_B));
                let what = "type B at the longest pause, as a share of that at the shortest,";
                vec![Check::between(what, &still.percent_of(&moving), 50.0, 200.0)]
            })
        },
        cause: "A loop counts when it forms. Among resting nodes entries are seldom lost, so \
                proactive ants have few new ones to add.",
    },
    Claim {
        says: "Loops of more than two nodes are very rare",
        paper: "sections III and IV, without a figure",
        checks: |seen| {
            under_loads(seen, |plain, _| {
                let share = longer_loops(&plain).percent_of(&loops(&plain));
                vec![Check::at_most("their share of plain AntHocNet's loops", &share, 10.0)]
            })
        },
        cause: "Broadcast ants reach upstream nodes by detours as readily as by one hop, since \
                each node has about a dozen neighbours.",
    },
];

/// Checks of the cases without the rules and those with them, under each load.
fn under_loads(seen: &Evidence, checks: fn(Cases<'_>, Cases<'_>) -> Vec<Check>) -> Vec<Check> {
    under_readings(&LOADS, |load| {
        checks(seen.sweep(load).of("anthocnet"), seen.sweep(load).of("lp-anthocnet"))
    })
}

fn loops(cases: &Cases<'_>) -> Sample {
    cases.sample("loops", &|run| Some(run.loops.as_ref()?.all.total as f64))
}

fn two_node_loops(cases: &Cases<'_>) -> Sample {
    cases.sample("loops", &|run| Some(run.loops.as_ref()?.all.two_node as f64))
}

fn longer_loops(cases: &Cases<'_>) -> Sample {
    loops(cases).minus(&two_node_loops(cases))
}

fn loops_of(cases: &Cases<'_>, (_, ant): LoopType) -> Sample {
    cases.sample("loops", &|run| {
        Some(run.loops.as_ref()?.by_cause.get(ant).map_or(0.0, |loops| loops.total as f64))
    })
}

fn draw(evidence: &Evidence, page: &mut Page) {
    let sweep = evidence.sweep("pause");
    page.heading("With and without the rules");
    page.figures([
        by_pause(&sweep, (DELIVERY, &Cases::delivery), "rahman-fig3", "Figure 3: delivery"),
        by_pause(&sweep, (DELAY, &Cases::delay), "rahman-fig4", "Figure 4: delay"),
        by_pause(&sweep, (OVERHEAD, &Cases::overhead), "rahman-fig5", "Figure 5: overhead"),
    ]);

    page.heading("Under four times the load");
    let heavy = evidence.sweep("heavy");
    page.figures([
        by_pause(&heavy, (DELIVERY, &Cases::delivery), "rahman-heavy-delivery", "Delivery"),
        by_pause(&heavy, (DELAY, &Cases::delay), "rahman-heavy-delay", "Delay"),
    ]);

    page.heading("Loops");
    page.note("A loop counts when a new entry closes a cycle. Its type is that entry's ant.");
    page.figures(sweep.protocols().iter().map(|name| {
        let cases = sweep.of(name);
        let types = KINDS.map(|kind| cases.curve(kind.0, PAUSE, &|at| loops_of(at, kind)));
        let totals = [
            cases.curve("all", PAUSE, &loops),
            cases.curve("of two nodes", PAUSE, &two_node_loops),
        ];
        lines("Pause time (s)", "Loops in a run", types.into_iter().chain(totals).collect())
            .figure(&format!("rahman-fig6-{name}"), &format!("Figure 6: loops in {name}"))
    }));
}
