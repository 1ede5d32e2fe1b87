//! Level bars, which leave room for long names.

use super::scale::{Limits, Scale};
use super::{COLORS, Canvas, Figure, GRID, INK, WIDTH, shortened, text_width};
use crate::wording::figure;

const ROW: f64 = 28.0;

/// A plot of bars.
#[derive(Default)]
pub struct Bars {
    /// Drawn above the plot.
    pub title: Option<String>,
    /// Whether the axis is logarithmic.
    pub is_log: bool,
    /// The ends of the axis. A bar is cut off there, and still has its value beside it.
    pub range: Limits,
    /// With its unit.
    pub label: String,
    /// A value that cannot be passed, such as 100%. Intervals are cut off there.
    pub limit: Option<f64>,
    /// Each bar's name, its value, and half the width of its interval.
    pub bars: Vec<(String, f64, Option<f64>)>,
}

impl Bars {
    /// Draws the plot.
    pub fn figure(&self, name: &str, caption: &str) -> Figure {
        let mut canvas = Canvas::default();
        let top = 10.0 + canvas.title(self.title.as_deref());
        let limit = self.limit.unwrap_or(f64::MAX);
        let ends =
            self.bars.iter().map(|(_, value, margin)| (value + margin.unwrap_or(0.0)).min(limit));
        let scale = Scale::limited(self.is_log, ends.chain([0.0]), self.range);
        let left = 16.0
            + self.bars.iter().map(|(name, ..)| text_width(&shortened(name))).fold(0.0, f64::max);
        let (across, bottom) = ((left, WIDTH - 76.0), top + ROW * self.bars.len() as f64);

        for (value, label) in &scale.ticks {
            let x = scale.place(*value, across);
            canvas.line((x, top), (x, bottom), GRID);
            canvas.text((x, bottom + 14.0), "middle", label);
        }
        for ((name, value, margin), row) in self.bars.iter().zip(0..) {
            let y = top + ROW * (f64::from(row) + 0.5);
            let at = |offset: f64| (scale.place(value + offset, across), y);
            canvas.text((left - 8.0, y), "end", &shortened(name));
            canvas.add(format_args!(
                r#"<rect x="{left:.1}" y="{:.1}" width="{:.1}" height="18" fill="{}"/>"#,
                y - 9.0,
                at(0.0).0 - left,
                COLORS[6]
            ));
            if let Some(margin) = margin.filter(|&margin| at(margin) != at(-margin)) {
                canvas.interval(at(-margin), at(margin), INK);
            }
            canvas.text((at(margin.unwrap_or(0.0)).0 + 6.0, y), "start", &figure(*value));
        }
        canvas.line((left, top), (left, bottom), INK);
        canvas.line((left, bottom), (across.1, bottom), INK);
        canvas.text(((left + across.1) / 2.0, bottom + 35.0), "middle", &self.label);
        canvas.finish(bottom + 48.0, name, caption)
    }
}
