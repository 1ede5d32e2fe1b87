//! `formicary init`: files to start from.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::Path;

use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_routing::Registry;
use formicary_scenario::config::suggestion;
use formicary_scenario::{BUILTINS, Builtin, Scenario};
use formicary_study::reproduce::Paper;
use formicary_types::Diagnostic;

const SWEEP: &str = include_str!("sweep.toml");

#[derive(clap::Args)]
pub struct Args {
    /// The new file, to which .toml is added; a built-in's name gives a copy of that built-in,
    /// `sweep` an example sweep, and a paper's name (see `reproduce`) a folder of its sweeps
    #[arg(default_value = "scenario", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: String,

    /// Copy this built-in (see `formicary scenarios`), or `sweep` [default: demo]
    #[arg(long, value_name = "BUILTIN")]
    from: Option<String>,
}

impl Args {
    pub fn execute(self, registry: &Registry) -> Result<(), Error> {
        let stem = self.name.strip_suffix(".toml").unwrap_or(&self.name);
        if let (None, Some(paper)) = (&self.from, Paper::named(&self.name)) {
            return write_sweeps(paper);
        }
        let builtin = match &self.from {
            Some(from) if from == "sweep" => None,
            Some(from) => Some(Builtin::named(from).ok_or_else(|| no_such_builtin(from))?),
            None if stem == "sweep" => None,
            None => Some(Builtin::named(stem).unwrap_or(&BUILTINS[0])),
        };
        let (template, command) = match builtin {
            Some(builtin) => (Scenario::template(builtin, registry), "run"),
            None => (SWEEP.to_owned(), "sweep"),
        };
        let path = match stem.ends_with(std::path::is_separator) || stem == "." {
            true => Path::new(stem).join("scenario.toml"),
            false => format!("{stem}.toml").into(),
        };
        create(&path, &template)?;
        let path = path.display();
        terminal::print(format!("Wrote {path}. Edit it, then: formicary {command} {path}\n"))
    }
}

/// Writes all of a paper's sweep files, or none if one is in the way.
fn write_sweeps(paper: &Paper) -> Result<(), Error> {
    let name = paper.name;
    let files = paper.experiments.iter().map(|sweep| (sweep.path(Path::new(name)), sweep.text));
    if let Some((path, _)) = files.clone().find(|(path, _)| path.exists()) {
        return Err(in_the_way(&path));
    }
    for (path, text) in files {
        create(&path, text)?;
        terminal::print(format!("Wrote {}\n", path.display()))?;
    }
    terminal::print(format!("Edit what you like, then: formicary reproduce {name} --from {name}\n"))
}

fn in_the_way(path: &Path) -> Error {
    let problem = Diagnostic::new("it exists already", "give another name, or remove it first");
    problem.within(path.to_string_lossy()).into()
}

fn no_such_builtin(name: &str) -> Diagnostic {
    let names: Vec<&str> = BUILTINS.iter().map(|builtin| builtin.name).collect();
    Diagnostic::new(format!("there is no built-in `{name}`"), suggestion(name, &names))
        .within("--from")
}

fn create(path: &Path, text: &str) -> Result<(), Error> {
    let failed = |cause| Error::writing(path, cause);
    fs::create_dir_all(path.parent().unwrap_or(Path::new(""))).map_err(failed)?;
    let mut file = File::create_new(path).map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => in_the_way(path),
        _ => failed(cause),
    })?;
    // Half a scenario would still load, since every key has a default.
    let discard = |cause| failed(fs::remove_file(path).err().unwrap_or(cause));
    file.write_all(text.as_bytes()).map_err(discard)
}
