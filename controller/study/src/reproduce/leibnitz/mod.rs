//! Leibnitz et al.: MARAS against greedy forwarding.

mod claims;
mod probes;

use super::evidence::Cases;
use super::paper::experiment;
use super::plots::{DELIVERY, lines};
use super::{Evidence, Paper};
use crate::report::Page;
use crate::report::plot::{Lines, XAxis};

const DENSITY: &str = "nodes.count";
const RANGE: &str = "radio.range";
const CHURN: &str = "churn.probability";

pub const PAPER: Paper = Paper {
    name: "leibnitz",
    authors: "Leibnitz, Wakamiya and Murata",
    title: "Self-Adaptive Ad-Hoc/Sensor Network Routing with Attractor-Selection",
    experiments: &[
        experiment!("leibnitz" / "density", quick: "seeds = 30\nset.duration = 200\n\
            vary.nodes.count = [20, 60, 100, 120]\nvary.radio.range = [150, 300]"),
        experiment!("leibnitz" / "flip", quick: "seeds = 30\nset.duration = 200\n\
            vary.churn.probability = [0.001, 0.1]\nvary.radio.range = [150, 300]"),
        experiment!("leibnitz" / "redraw", quick: "seeds = 30\nset.duration = 100\n\
            vary.radio.range = [150, 300]"),
        experiment!("leibnitz" / "zigzag", quick: "seeds = 30\nset.duration = 200"),
    ],
    probe: probes::run,
    claims: claims::CLAIMS,
    restated: &[2],
    draw,
};

/// The probability that no neighbour is nearer a destination one unit away: Eq. 8, which is
/// printed with `factor` π. The range is in those units.
fn void_probability(density: f64, range: f64, factor: f64) -> f64 {
    let x = range * range / 2.0;
    let y = (range * range - x * x).sqrt();
    let lens = libm::acos(x / range) * range * range + libm::acos(1.0 - x) - y;
    libm::exp(-density * factor * lens)
}

fn draw(evidence: &Evidence, page: &mut Page) {
    page.heading("Still nodes");
    page.note("The paper's unit square is 1 km wide here, so its radius 0.15 is a range of 150 m.");
    page.figures(evidence.sweep("density").along(RANGE).iter().map(|(range, cases)| {
        let mut series = cases.curves(DENSITY, &Cases::delivery);
        series.push(cases.curve("a path exists", DENSITY, &Cases::reachable));
        let caption = format!("Figure 6: a range of {range} m");
        lines("Density (nodes per km²)", DELIVERY, series)
            .figure(&format!("leibnitz-fig6-{range}"), &caption)
    }));

    page.heading("Nodes that come and go");
    let readings = [("flip", "a change of state"), ("redraw", "being off")];
    page.figures(readings.map(|(sweep, event)| {
        let of_range = |(range, cases): (f64, Cases<'_>)| {
            let mut series = cases.curves(CHURN, &Cases::delivery);
            series.iter_mut().for_each(|line| line.name += &format!(", {range} m"));
            series
        };
        let series = evidence.sweep(sweep).along(RANGE).into_iter().flat_map(of_range).collect();
        let x_axis = if sweep == "flip" { XAxis::Log } else { XAxis::Linear };
        let plot = lines(&format!("Probability of {event} in a step"), DELIVERY, series);
        Lines { x_axis, ..plot }
            .figure(&format!("leibnitz-fig7-{sweep}"), &format!("Figure 7, with q for {event}"))
    }));
}
