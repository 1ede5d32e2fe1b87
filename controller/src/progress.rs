//! The progress bar. It is drawn only when stderr is a terminal.

use formicary_driver::drive::RunHook;
use formicary_driver::error::Error;
use formicary_engine::Run;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar with the time left, which vanishes when it is dropped.
pub fn bar(label: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} [{bar:24}] {msg}, {eta} left");
    let style = style.expect("the template is valid").progress_chars("=> ");
    let bar = ProgressBar::no_length().with_style(style).with_prefix(label.to_owned());
    bar.with_finish(ProgressFinish::AndClear)
}

/// Shows how far a run has come.
pub fn show(bar: &ProgressBar, now_s: f64, end_s: f64, sent: u64, delivered: u64) {
    bar.set_length((end_s * 1e3) as u64);
    bar.set_message(format!("{now_s:.0} of {end_s:.0} s, {delivered} of {sent} delivered"));
    bar.set_position((now_s * 1e3) as u64);
}

/// Keeps a bar up to date with a run.
pub struct Progress(pub ProgressBar);

impl RunHook for Progress {
    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        if !self.0.is_hidden() {
            let (now, end, packets) = (run.now(), run.end(), &run.metrics().packets);
            show(
                &self.0,
                now.as_secs_f64(),
                end.as_secs_f64(),
                packets.sent,
                packets.delivered.count,
            );
        }
        Ok(())
    }
}
