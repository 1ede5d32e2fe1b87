//! Series against one axis, with their intervals.

use formicary_scenario::config::file_stem;

use super::scale::{Limits, Scale};
use super::{COLORS, Canvas, Figure, GRID, INK, WIDTH, escape, shortened, text_width};

const PLOT_HEIGHT: f64 = 240.0;
const LEGEND_ROW: f64 = 19.0;
/// How far apart the intervals of neighbouring series are drawn, and the most for all together.
const SHIFT: f64 = 5.0;
const MOST_SHIFT: f64 = 24.0;
/// With more points than this, markers would hide the line.
const MOST_MARKED: usize = 40;
const DASHES: [&str; 4] = ["none", "7 3", "2 3", "9 3 2 3"];
/// Circle, square, triangle, diamond and inverted triangle, drawn from their centres.
const MARKERS: [&str; 5] = [
    "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0",
    "m-3.3-3.3h6.6v6.6h-6.6z",
    "m0-4.6l4.4 7.6h-8.8z",
    "m0-4.8l4.4 4.8l-4.4 4.8l-4.4-4.8z",
    "m0 4.6l4.4-7.6h-8.8z",
];

/// A plot of lines.
#[derive(Default)]
pub struct Lines {
    /// Drawn above the plot.
    pub title: Option<String>,
    /// With its unit.
    pub x_label: String,
    /// With its unit.
    pub y_label: String,
    /// How x is laid out.
    pub x_axis: XAxis,
    /// Whether y is logarithmic. Otherwise it starts at zero, or ends at its limit.
    pub y_log: bool,
    /// A value that y cannot pass, such as 100%. Intervals are cut off there.
    pub y_limit: Option<f64>,
    /// The ends of the horizontal axis. What lies beyond is cut off.
    pub x_range: Limits,
    /// The same for the vertical one.
    pub y_range: Limits,
    /// Points that are not drawn, but that the vertical axis must hold: those of other plots that
    /// are to have the same scale.
    pub y_shared: Vec<Point>,
    /// A legend is drawn if any has a name.
    pub series: Vec<Series>,
}

/// How the horizontal axis is laid out.
#[derive(Default)]
pub enum XAxis {
    /// Evenly.
    #[default]
    Linear,
    /// By powers of ten.
    Log,
    /// These names, at x = 0, 1, 2 and so on.
    Named(Vec<String>),
}

/// One line.
pub struct Series {
    /// For the legend.
    pub name: String,
    /// From left to right.
    pub points: Vec<Point>,
}

/// One point of a line.
#[derive(Clone, Copy)]
pub struct Point {
    /// Along.
    pub x: f64,
    /// Up.
    pub y: f64,
    /// Half the height of its interval.
    pub margin: Option<f64>,
}

impl Series {
    /// A line without intervals.
    pub fn plain(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().map(|(x, y)| Point { x, y, margin: None });
        Self { name: name.to_owned(), points: points.collect() }
    }
}

/// The scales, and the pixels between which each runs.
struct PlotArea {
    x: Scale,
    y: Scale,
    across: (f64, f64),
    up: (f64, f64),
    /// The room on both sides of `across` for series that are shifted.
    inset: f64,
}

impl PlotArea {
    fn at(&self, x: f64, y: f64) -> (f64, f64) {
        (self.x.place(x, self.across), self.y.place(y, self.up))
    }

    /// Where the point would be if the axes went on.
    fn toward(&self, x: f64, y: f64) -> (f64, f64) {
        let along = |share: f64, (start, end): (f64, f64)| start + (end - start) * share;
        (along(self.x.share(x), self.across), along(self.y.share(y), self.up))
    }

    fn sides(&self) -> (f64, f64) {
        (self.across.0 - self.inset, self.across.1 + self.inset)
    }
}

impl Lines {
    /// Linear axes with these labels.
    pub fn new(x_label: &str, y_label: &str, series: Vec<Series>) -> Self {
        Self { x_label: x_label.to_owned(), y_label: y_label.to_owned(), series, ..Self::default() }
    }

    /// Draws the plot.
    pub fn figure(&self, name: &str, caption: &str) -> Figure {
        let mut canvas = Canvas::default();
        let (x, y) = (self.x_scale(), self.y_scale());
        let left = 34.0 + y.ticks.iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max);
        let below_title = canvas.title(self.title.as_deref());
        let top = 12.0 + self.legend(&mut canvas, left, below_title);
        let shift = self.shift();
        let spread = shift * self.series.len().saturating_sub(1) as f64;
        let inset = if shift > 0.0 { spread / 2.0 + 6.0 } else { 0.0 };
        let across = (left + inset, WIDTH - 22.0 - inset);
        let frame = PlotArea { x, y, across, up: (top + PLOT_HEIGHT, top), inset };
        self.axes(&mut canvas, &frame);
        let clip = self.clip(&mut canvas, &frame, name);
        for (index, series) in self.series.iter().enumerate() {
            draw(&mut canvas, &frame, index, series, shift * index as f64 - spread / 2.0, &clip);
        }
        canvas.finish(frame.up.0 + 48.0, name, caption)
    }

    /// Series with intervals are drawn a little to the side of each other, so that none is hidden.
    fn shift(&self) -> f64 {
        let has_intervals = self.points().any(|point| point.margin.is_some_and(|it| it > 0.0));
        match self.series.len() {
            count @ 2.. if has_intervals => SHIFT.min(MOST_SHIFT / (count - 1) as f64),
            _ => 0.0,
        }
    }

    /// The attribute that ends a line at the axes, if their limits can cut one.
    fn clip(&self, canvas: &mut Canvas, frame: &PlotArea, name: &str) -> String {
        if [self.x_range, self.y_range] == [[None; 2]; 2] {
            return String::new();
        }
        let (id, (left, right), top) = (file_stem(name), frame.sides(), frame.up.1 - 1.0);
        canvas.add(format_args!(
            r#"<clipPath id="area-{id}"><path d="M{left:.1} {top:.1}H{right:.1}v{}H{left:.1}z"/></clipPath>"#,
            PLOT_HEIGHT + 2.0
        ));
        format!(r#" clip-path="url(#area-{id})""#)
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.series.iter().flat_map(|series| &series.points)
    }

    fn x_scale(&self) -> Scale {
        let values = self.points().map(|point| point.x);
        match &self.x_axis {
            XAxis::Linear => Scale::limited(false, values, self.x_range),
            XAxis::Log => Scale::limited(true, values, self.x_range),
            XAxis::Named(names) => Scale::named(names.iter().map(|name| shortened(name))),
        }
    }

    fn y_scale(&self) -> Scale {
        let top = |point: &Point| {
            (point.y + point.margin.unwrap_or(0.0)).min(self.y_limit.unwrap_or(f64::MAX))
        };
        let points = || self.points().chain(&self.y_shared);
        let values = points().flat_map(|point| [point.y, top(point)]);
        let bottoms = points().map(|point| (point.y - point.margin.unwrap_or(0.0)).max(0.0));
        match self.y_limit {
            _ if self.y_log => Scale::limited(true, values, self.y_range),
            // From zero, deliveries of 92% and 99% would be one line.
            Some(limit) => {
                Scale::limited(false, bottoms.chain([0.95 * limit, limit]), self.y_range)
            }
            None => Scale::limited(false, values.chain([0.0]), self.y_range),
        }
    }

    /// Draws the legend in rows from `top` down, and gives where it ends.
    fn legend(&self, canvas: &mut Canvas, left: f64, top: f64) -> f64 {
        if self.series.iter().all(|series| series.name.is_empty()) {
            return top;
        }
        let (mut x, mut y) = (left, top + 12.0);
        for (index, series) in self.series.iter().enumerate() {
            let name = shortened(&series.name);
            let width = 44.0 + text_width(&name);
            if x + width > WIDTH && x > left {
                (x, y) = (left, y + LEGEND_ROW);
            }
            stroke(canvas, index, &[(x, y), (x + 28.0, y)], "");
            if series.points.len() <= MOST_MARKED {
                marker(canvas, index, (x + 14.0, y));
            }
            canvas.text((x + 33.0, y), "start", &name);
            x += width;
        }
        y + 6.0
    }

    fn axes(&self, canvas: &mut Canvas, frame: &PlotArea) {
        let ((left, right), (bottom, top)) = (frame.sides(), frame.up);
        for (value, label) in &frame.y.ticks {
            let y = frame.y.place(*value, frame.up);
            canvas.line((left, y), (right, y), GRID);
            canvas.text((left - 7.0, y), "end", label);
        }
        let mut free_from = f64::MIN;
        for (value, label) in &frame.x.ticks {
            let (x, half) = (frame.x.place(*value, frame.across), text_width(label) / 2.0);
            canvas.line((x, bottom), (x, bottom + 4.0), INK);
            if x - half > free_from {
                canvas.text((x, bottom + 14.0), "middle", label);
                free_from = x + half + 2.0;
            }
        }
        canvas.line((left, bottom), (right, bottom), INK);
        canvas.line((left, bottom), (left, top), INK);
        canvas.text(((left + right) / 2.0, bottom + 35.0), "middle", &self.x_label);
        canvas.add(format_args!(
            r#"<text transform="translate(15 {:.1}) rotate(-90)" text-anchor="middle">{}</text>"#,
            (top + bottom) / 2.0,
            escape(&self.y_label)
        ));
    }
}

fn draw(
    canvas: &mut Canvas,
    frame: &PlotArea,
    index: usize,
    series: &Series,
    shift: f64,
    clip: &str,
) {
    let shifted = |(x, y): (f64, f64)| (x + shift, y);
    let places: Vec<_> = series.points.iter().map(|it| shifted(frame.toward(it.x, it.y))).collect();
    stroke(canvas, index, &places, clip);
    let points = series.points.iter().zip(&places);
    for (point, &place) in points.filter(|(it, _)| frame.x.holds(it.x) && frame.y.holds(it.y)) {
        if let Some(margin) = point.margin.filter(|&margin| margin > 0.0) {
            let [low, high] =
                [-margin, margin].map(|offset| shifted(frame.at(point.x, point.y + offset)));
            canvas.interval(low, high, COLORS[index % COLORS.len()]);
        }
        if places.len() <= MOST_MARKED {
            marker(canvas, index, place);
        }
    }
}

fn stroke(canvas: &mut Canvas, index: usize, places: &[(f64, f64)], clip: &str) {
    let points: Vec<_> = places.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    canvas.add(format_args!(
        r#"<polyline points="{}" fill="none" stroke="{}" stroke-width="1.7" stroke-dasharray="{}" stroke-linejoin="round"{clip}/>"#,
        points.join(" "),
        COLORS[index % COLORS.len()],
        DASHES[index % DASHES.len()],
    ));
}

fn marker(canvas: &mut Canvas, index: usize, (x, y): (f64, f64)) {
    let (shape, color) = (MARKERS[index % MARKERS.len()], COLORS[index % COLORS.len()]);
    canvas.add(format_args!(r#"<path d="M{x:.1} {y:.1}{shape}" fill="{color}"/>"#));
}
