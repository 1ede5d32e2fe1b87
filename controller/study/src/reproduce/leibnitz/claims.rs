//! What Leibnitz et al. say.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use super::{DENSITY, RANGE, void_probability};
use crate::reproduce::claim::{Check, Claim};
use crate::reproduce::evidence::Cases;
use crate::reproduce::sample::Sample;

pub const CLAIMS: &[Claim] = &[
    Claim {
        says: "One candidate settles at a high value and the rest at a low one, as Eq. 3 gives",
        paper: "H = φ and L = (√(4 + φ²) − φ) / 2, which meet at φ = 1/√2",
        checks: |seen| {
            let settles = |(name, phi): (&str, f64)| {
                let low = ((4.0 + phi * phi).sqrt() - phi) / 2.0;
                [("high", phi), ("low", low)].map(|(end, value)| {
                    let what = format!("at φ = {phi:.3} the {end} value");
                    Check::near(&what, &seen.reading(&format!("{name} {end}")), value, 1.0)
                })
            };
            [("full", 50.0 + FRAC_1_SQRT_2), ("flat", FRAC_1_SQRT_2)]
                .into_iter()
                .flat_map(settles)
                .collect()
        },
        cause: "",
    },
    Claim {
        says: "The favourite gets about 95% of the packets, and more among fewer candidates",
        paper: "about 0.95; it gives no noise level, and ours was chosen to fit this",
        checks: |seen| {
            let [few, many] = ["most of 2 at 1", "most of 8 at 1"].map(|name| seen.reading(name));
            vec![
                Check::between("at full activity its share among eight", &many, 93.0, 97.0),
                Check::above("its share among two is greater", &few, &many),
            ]
        },
        cause: "",
    },
    Claim {
        says: "MARAS delivers more than greedy forwarding, most of all at a short range",
        paper: "Figure 6",
        checks: |seen| {
            let sweep = seen.sweep("density");
            let [short, long] = [sweep.least(RANGE), sweep.most(RANGE)].map(|at| {
                let (maras, greedy) = deliveries(&at);
                maras.minus(&greedy)
            });
            vec![
                delivers_more("over all densities and ranges", &sweep),
                Check::above(
                    "its lead is greater at the shortest range than the longest",
                    &short,
                    &long,
                ),
            ]
        },
        cause: "",
    },
    Claim {
        says: "At a low density both fail, for want of a path",
        paper: "Figure 6",
        checks: |seen| {
            let sparse = seen.sweep("density").least(DENSITY);
            let missed = |name| {
                let lost = sparse.of(name).reachable().minus(&sparse.of(name).delivery());
                Check::at_most(&format!("the share that had a path, yet {name} lost,"), &lost, 10.0)
            };
            let what = "at the lowest density, over all ranges, the share of packets with a path";
            vec![Check::at_most(what, &sparse.reachable(), 50.0), missed("maras"), missed("greedy")]
        },
        cause: "",
    },
    Claim {
        says: "At a high density greedy forwarding does better",
        paper: "expected, without data; we take shorter paths with no more losses as better",
        checks: |seen| {
            let dense = seen.sweep("density").most(DENSITY).most(RANGE);
            let [maras, greedy] = ["maras", "greedy"].map(|name| dense.of(name));
            let rule = "at the highest density and range greedy's hop ratio is below MARAS's";
            let lead = maras.delivery().minus(&greedy.delivery());
            vec![
                Check::below(rule, &greedy.hop_ratio(), &maras.hop_ratio()),
                Check::at_most("MARAS's lead in delivery", &lead, 1.0),
            ]
        },
        cause: "",
    },
    Claim {
        says: "Attractor selection delivers more than greedy forwarding while nodes come and go",
        paper: "Figure 7",
        checks: |seen| {
            vec![
                delivers_more("over all points at which nodes change state", &seen.sweep("flip")),
                delivers_more("over all at which they are off at random", &seen.sweep("redraw")),
                beats_chance("as they change state", &seen.sweep("flip")),
                beats_chance("as they are off at random", &seen.sweep("redraw")),
            ]
        },
        cause: "The gain over greedy forwarding comes from drawing among the candidates at all.",
    },
    Claim {
        says: "That gain grows as the range shrinks",
        paper: "Figure 7",
        checks: |seen| {
            let sweep = seen.sweep("flip");
            let [short, long] = [sweep.least(RANGE), sweep.most(RANGE)].map(|at| {
                let (maras, greedy) = deliveries(&at);
                maras.paired(&greedy, "%", |maras, greedy| {
                    200.0 * (maras - greedy) / (maras + greedy)
                })
            });
            let rule = "as nodes change state, MARAS's lead, as a share of the mean of the two \
                        deliveries on each layout where either delivers, is greater at the \
                        shortest range than at the longest";
            vec![Check::above(rule, &short, &long)]
        },
        cause: "",
    },
    Claim {
        says: "Eq. 8 gives the chance that a node has no candidate",
        paper: "exp(−λπV), for density λ and the area V in which candidates lie",
        checks: |seen| {
            let agrees = |(density, range): (u32, u32)| {
                let counted = seen.reading(&format!("voids at {density} and {range}"));
                let printed = 100.0 * void_probability(density.into(), f64::from(range) / 1e3, PI);
                let what = format!("at density {density} and {range} m the share of such nodes");
                Check::near(&what, &counted, printed, 25.0)
            };
            [(20, 150), (50, 150), (20, 300)].map(agrees).into()
        },
        cause: "The π is a slip, since V is already an area. The counts follow exp(−λV).",
    },
    Claim {
        says: "Removing zigzags shortens the paths",
        paper: "Figure 5(a)",
        checks: |seen| {
            let [with, without] =
                ["maras", "zigzags kept"].map(|name| seen.sweep("zigzag").of(name).hop_ratio());
            vec![Check::below("the hop ratio is lower with the removal", &with, &without)]
        },
        cause: "",
    },
    Claim {
        says: "The source switches at once when its favourite leaves",
        paper: "Figure 5(b), over 1000 steps",
        checks: |seen| {
            let what = "the time until another neighbour has a probability of 80%";
            vec![Check::at_most(what, &seen.reading("steps to switch"), 10.0)]
        },
        cause: "",
    },
];

fn deliveries(cases: &Cases<'_>) -> (Sample, Sample) {
    (cases.of("maras").delivery(), cases.of("greedy").delivery())
}

fn delivers_more(when: &str, cases: &Cases<'_>) -> Check {
    let (maras, greedy) = deliveries(cases);
    Check::above(&format!("{when}, MARAS delivers more than greedy"), &maras, &greedy)
}

fn beats_chance(when: &str, cases: &Cases<'_>) -> Check {
    let [maras, control] = ["maras", "no learning"].map(|name| cases.of(name).delivery());
    let rule = format!("{when}, MARAS delivers more than an even draw among its candidates");
    Check::above(&rule, &maras, &control)
}
