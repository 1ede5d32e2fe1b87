//! `report.html`, one file that needs no network, and its plots as SVG.

mod flows;
mod page;
pub mod plot;
mod replay;
mod run;

pub use page::{Page, REPORT};
pub use replay::Replay;
pub use run::run_report;

/// `text` as it must be written in HTML or SVG to be read as text.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            // XML has no way to write most control characters.
            control if control.is_control() => escaped.push(' '),
            plain => escaped.push(plain),
        }
    }
    escaped
}
