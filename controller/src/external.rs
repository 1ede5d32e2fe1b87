//! `--external`: protocols that other programs host.

use formicary_routing::Registry;
use formicary_types::Diagnostic;

#[derive(clap::Args)]
#[command(next_help_heading = "Your own protocols")]
pub struct ExternalArgs {
    /// Know the protocol NAME, which the agent that this shell command starts can host. On a
    /// cluster, agents come by themselves, and NAME is enough
    #[arg(long, global = true, value_name = "NAME=COMMAND")]
    external: Vec<String>,
}

impl ExternalArgs {
    /// `registry` with these protocols too. Each takes the place of a built-in one of its name.
    pub fn extend(&self, registry: Registry) -> Result<Registry, Diagnostic> {
        self.external.iter().try_fold(registry, |registry, text| {
            let (name, command) = text.split_once('=').unwrap_or((text, ""));
            let is_fit = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
            // `name` is the key beside the protocols' tables in a scenario.
            let (problem, help) = if name.is_empty() || name == "name" || !name.chars().all(is_fit)
            {
                (
                    format!("`{name}` cannot be a protocol's name"),
                    "write NAME=COMMAND, with lower-case letters, digits and hyphens in NAME",
                )
            } else if registry.get(name).is_some_and(|entry| !entry.is_builtin()) {
                (format!("there already is a protocol `{name}`"), "give yours another name")
            } else {
                return Ok(registry.with_external(name, command.trim()));
            };
            Err(Diagnostic::new(problem, help).within("--external"))
        })
    }
}
