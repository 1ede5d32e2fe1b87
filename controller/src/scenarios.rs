//! `formicary scenarios`: the built-in scenarios.

use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_scenario::BUILTINS;

#[derive(clap::Args)]
pub struct Args {}

impl Args {
    pub fn execute(self) -> Result<(), Error> {
        let rows = terminal::two_columns(BUILTINS.iter().map(|b| (b.name, b.summary())));
        terminal::print(format!(
            "Built-in scenarios:\n{rows}\n\
             `formicary run NAME` runs one, and `formicary init NAME` copies it to a file.\n"
        ))
    }
}
