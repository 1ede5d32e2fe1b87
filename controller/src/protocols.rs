//! `formicary protocols`: the protocols and their parameters.

use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_routing::{Entry, Registry};
use formicary_scenario::config::{KeyHelp, suggestion};
use formicary_types::Diagnostic;

const WIDTH: usize = 80;

#[derive(clap::Args)]
pub struct Args {
    /// Describe this protocol alone
    name: Option<String>,
}

impl Args {
    pub fn execute(self, registry: &Registry) -> Result<(), Error> {
        let entries = registry.entries();
        let Some(name) = self.name else {
            let described: String = entries.iter().map(|entry| describe(entry) + "\n").collect();
            return terminal::print(described + &index(entries));
        };
        let entry = registry.get(&name.to_lowercase().replace('_', "-")).ok_or_else(|| {
            let names: Vec<&str> = entries.iter().map(|entry| entry.name).collect();
            Diagnostic::new(format!("there is no protocol `{name}`"), suggestion(&name, &names))
        })?;
        terminal::print(describe(entry))
    }
}

/// It comes last, so that it is what stays on the screen.
fn index(entries: &[Entry]) -> String {
    let rows = terminal::two_columns(entries.iter().map(|entry| (entry.name, entry.summary)));
    format!(
        "Protocols:\n{rows}\n`formicary protocols NAME` describes one. Choose it with --protocol NAME,\n\
         and set a parameter with --set protocol.NAME.KEY=VALUE.\n"
    )
}

fn describe(entry: &Entry) -> String {
    let mut text = wrap(&format!("{}: {}", entry.name, entry.summary), 0);
    for key in KeyHelp::all(&formicary_scenario::protocol_schema(entry)) {
        let default = key.default.map_or(", unset by default".to_owned(), |d| format!(" = {d}"));
        text += &format!("  {}{default}\n", key.name);
        text += &wrap(&format!("{} Takes {}.", key.help, key.takes), 6);
        for (word, meaning) in key.choices {
            text += &wrap(&format!("`{word}`: {meaning}"), 8);
        }
    }
    text
}

fn wrap(text: &str, indent: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("{:indent$}{word}", "")),
        }
    }
    lines.join("\n") + "\n"
}
