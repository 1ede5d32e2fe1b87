//! What the plots of several papers share.

use super::evidence::{Cases, Measure};
use crate::report::plot::{Figure, Lines, Series};

pub const PAUSE: &str = "mobility.pause";

pub const DELIVERY: &str = "Delivery (%)";
pub const DELAY: &str = "Mean delay (ms)";
pub const OVERHEAD: &str = "Overhead (frames per delivery)";

/// A figure of each protocol against the pause time.
pub fn by_pause<'a>(
    cases: &Cases<'a>,
    (label, measure): (&str, Measure<'a, '_>),
    name: &str,
    caption: &str,
) -> Figure {
    lines("Pause time (s)", label, cases.curves(PAUSE, measure)).figure(name, caption)
}

/// A plot in which percentages end at 100, and delays, which span decades, are logarithmic.
pub fn lines(x_label: &str, y_label: &str, series: Vec<Series>) -> Lines {
    let y_limit = y_label.ends_with("(%)").then_some(100.0);
    Lines { y_limit, y_log: y_label == DELAY, ..Lines::new(x_label, y_label, series) }
}
