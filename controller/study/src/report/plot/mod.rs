//! Plots as SVG that is fit for a paper: no title unless one is asked for, units on the axes, and series that
//! differ in marker and dashes as well as in colour.

mod bars;
mod lines;
mod scale;

use std::fmt::Write;

pub use bars::Bars;
pub use lines::{Lines, Point, Series, XAxis};
pub use scale::Limits;

use super::escape;

const WIDTH: f64 = 540.0;
const FONT: f64 = 13.0;
/// The mean width of a letter, since nothing here can measure text.
const LETTER: f64 = 0.58 * FONT;
const INK: &str = "#1c2430";
const GRID: &str = "#e3e7ec";

/// Okabe and Ito's colours, which stay apart under colour blindness, without their pale yellow.
const COLORS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000", "#56b4e9"];

/// A finished plot.
#[derive(Clone)]
pub struct Figure {
    /// Its file's name, without the ending.
    pub name: String,
    /// What the page says above it.
    pub caption: String,
    /// A whole SVG document.
    pub svg: String,
}

#[derive(Default)]
struct Canvas(String);

impl Canvas {
    fn add(&mut self, element: std::fmt::Arguments<'_>) {
        writeln!(self.0, "{element}").expect("a string takes any text");
    }

    fn line(&mut self, (x1, y1): (f64, f64), (x2, y2): (f64, f64), color: &str) {
        self.add(format_args!(r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="{color}"/>"#));
    }

    /// `y` is the middle of the letters, and `anchor` is `start`, `middle` or `end`.
    fn text(&mut self, (x, y): (f64, f64), anchor: &str, text: &str) {
        let y = y + 0.35 * FONT;
        self.add(format_args!(
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#,
            escape(text)
        ));
    }

    /// A bar with caps from one end of an interval to the other, upright or level.
    fn interval(&mut self, from: (f64, f64), to: (f64, f64), color: &str) {
        let (dx, dy) = if from.0 == to.0 { (3.5, 0.0) } else { (0.0, 3.5) };
        self.line(from, to, color);
        for (x, y) in [from, to] {
            self.line((x - dx, y - dy), (x + dx, y + dy), color);
        }
    }

    /// Draws a title at the top, if there is one, and gives its height.
    fn title(&mut self, title: Option<&str>) -> f64 {
        let Some(title) = title else { return 0.0 };
        self.add(format_args!(r#"<g font-weight="bold">"#));
        self.text((WIDTH / 2.0, 13.0), "middle", title);
        self.add(format_args!("</g>"));
        24.0
    }

    fn finish(self, height: f64, name: &str, caption: &str) -> Figure {
        let svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height:.0}\" \
             viewBox=\"0 0 {WIDTH} {height:.0}\" font-family=\"Helvetica, Arial, sans-serif\" \
             font-size=\"{FONT}\" fill=\"{INK}\" role=\"img\">\n<title>{}</title>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}</svg>\n",
            escape(caption),
            self.0
        );
        Figure { name: name.to_owned(), caption: caption.to_owned(), svg }
    }
}

fn text_width(text: &str) -> f64 {
    text.chars().count() as f64 * LETTER
}

/// A name cut short enough to leave room for the data.
fn shortened(name: &str) -> String {
    const MOST: usize = 30;
    match name.char_indices().nth(MOST) {
        Some((end, _)) => format!("{}…", &name[..end]),
        None => name.to_owned(),
    }
}
