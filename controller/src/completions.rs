//! `formicary completions`: a script that completes commands and flags in a shell.

use clap::builder::PossibleValuesParser;
use clap::{Arg, Command, CommandFactory};
use clap_complete::Shell;
use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_routing::Registry;

use crate::Cli;

#[derive(clap::Args)]
#[command(after_help = "Example: source <(formicary completions bash)")]
pub struct Args {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Args {
    pub fn execute(self, registry: &Registry) -> Result<(), Error> {
        let names: Vec<&str> = registry.entries().iter().map(|entry| entry.name).collect();
        let with_hints = |argument: Arg| match argument.get_id().as_str() {
            "protocol" | "protocols" => argument.value_parser(PossibleValuesParser::new(&names)),
            "scenario" => argument.value_hint(clap::ValueHint::AnyPath),
            _ => argument,
        };
        let mut command = Cli::command().mut_subcommands(|sub: Command| sub.mut_args(with_hints));
        // The generator panics on a closed pipe, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "formicary", &mut script);
        terminal::print(script)
    }
}
