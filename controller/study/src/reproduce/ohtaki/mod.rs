//! Ohtaki et al.: the uniform ant, the scalable ant and HSLS.

mod claims;
mod probes;

use super::evidence::Cases;
use super::paper::experiment;
use super::sample::Sample;
use super::{Evidence, Paper};
use crate::report::Page;
use crate::report::plot::{Figure, Lines, Series};
use crate::wording::figure;

const BUDGET: &str = "protocol.*.hop_budget";
const QUICK: &str = "seeds = 8\nvary.\"protocol.*.hop_budget\" = [10000, 90000]";

pub const PAPER: Paper = Paper {
    name: "ohtaki",
    authors: "Ohtaki, Wakamiya, Murata and Imase",
    title: "Scalable and Efficient Ant-based Routing Algorithm for Ad-Hoc Networks",
    experiments: &[
        experiment!("ohtaki" / "methods", quick: QUICK),
        experiment!("ohtaki" / "max-ttl", quick: QUICK),
        experiment!("ohtaki" / "sequences", quick: QUICK),
    ],
    probe: probes::run,
    claims: claims::CLAIMS,
    restated: &[2, 3, 13],
    draw,
};

/// The mean hop ratio of the packets from nodes that are `nearest` to `farthest` hops away.
fn hop_ratio_from(cases: &Cases<'_>, (nearest, farthest): (u32, u32)) -> Sample {
    cases.sample("", &|run| {
        let (mut sum, mut packets) = (0.0, 0.0);
        for at in &run.by_distance {
            if (nearest..=farthest).contains(&at.shortest_hops) {
                sum += at.hop_ratio_mean.unwrap_or(0.0) * at.delivered as f64;
                packets += at.delivered as f64;
            }
        }
        (packets > 0.0).then(|| sum / packets)
    })
}

fn draw(evidence: &Evidence, page: &mut Page) {
    page.heading("The five methods");
    page.note(
        "The hop ratio is a packet's hops over the fewest possible. A has the new update rule, B \
         adds migration to A, C adds the multistep TTL to A, and the proposal has all three.",
    );
    let budgets = evidence.sweep("methods").along(BUDGET);
    page.figures(budgets.iter().map(|(budget, cases)| by_distance(*budget, cases)));

    page.heading("The ants' lifetimes");
    let over_time = |sweep: &str, name: &str, caption: &str| {
        let series = evidence.sweep(sweep).curves(BUDGET, &Cases::hop_ratio);
        let lines = Lines::new("Hops made by all ants", "Hop ratio (× shortest)", series);
        Lines { y_log: true, ..lines }.figure(name, caption)
    };
    page.figures([
        over_time("max-ttl", "ohtaki-fig5", "Figure 5: the maximum TTL"),
        over_time("sequences", "ohtaki-fig6", "Figure 6: the TTL sequence"),
    ]);
}

fn by_distance(budget: f64, cases: &Cases<'_>) -> Figure {
    /// Few layouts have nodes farther than this from the ants' source.
    const FARTHEST: u32 = 28;
    let series = |method: &String| {
        let cases = cases.of(method);
        let point = |hops: u32| hop_ratio_from(&cases, (hops, hops)).point(hops.into());
        Series { name: method.clone(), points: (1..=FARTHEST).filter_map(point).collect() }
    };
    let series = cases.protocols().iter().map(series).collect();
    let lines = Lines::new("Distance (hops)", "Hop ratio (× shortest)", series);
    let caption = format!("Figure 4: after the ants have made {} hops", figure(budget));
    Lines { y_log: true, ..lines }.figure(&format!("ohtaki-fig4-{budget}"), &caption)
}
