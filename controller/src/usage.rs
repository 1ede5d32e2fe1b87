//! What is printed when the command line asks for help, or cannot be read.

use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use console::{Term, measure_text_width as width_of};
use formicary_driver::terminal;
use formicary_routing::Registry;
use formicary_scenario::config::{KeyHelp, fold};

/// Longer lines are hard to read, however wide the terminal.
const WIDEST: usize = 100;
/// With less room than this beside a flag, its description is not kept in its column.
const NARROWEST_COLUMN: usize = 24;

/// Prints the help or the mistake, and gives the exit status.
pub fn explain(mut usage: clap::Error, registry: &Registry) -> ExitCode {
    if usage.kind() == ErrorKind::DisplayHelp {
        let (help, columns) = (usage.render(), Term::stdout().size_checked().map(|size| size.1));
        let text =
            if console::colors_enabled() { help.ansi().to_string() } else { help.to_string() };
        let width =
            columns.map(usize::from).or_else(|| std::env::var("COLUMNS").ok()?.parse().ok());
        let width = width.unwrap_or(WIDEST).min(WIDEST);
        let wrapped: String = text.lines().map(|line| wrap(line, width)).collect();
        return terminal::print(wrapped).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
    }
    if usage.kind() == ErrorKind::UnknownArgument
        && let Some(ContextValue::String(flag)) = usage.get(ContextKind::InvalidArg)
        && let Some(key) = key_for_flag(flag, registry)
    {
        let tip = format!("`{key}` is a key of the scenario: write --set {key}=VALUE");
        usage.remove(ContextKind::SuggestedArg);
        usage.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    usage.exit()
}

/// The scenario key that a flag such as `--duration`, `--range` or `--nodes` stands for.
fn key_for_flag(flag: &str, registry: &Registry) -> Option<String> {
    let typed = match fold(flag.strip_prefix("--")?.split('=').next()?).as_str() {
        "nodes" => "nodes.count".to_owned(),
        "mobility" => "mobility.model".to_owned(),
        typed => typed.to_owned(),
    };
    let keys = KeyHelp::all(&formicary_scenario::schema(registry)).into_iter().map(|key| key.name);
    let is_meant = |key: &String| fold(key) == typed || fold(key).ends_with(&format!(".{typed}"));
    keys.filter(is_meant).min_by_key(|key| key.matches('.').count())
}

/// Breaks a line of help between words, and keeps its last column aligned.
fn wrap(line: &str, width: usize) -> String {
    let (head, text) = line.split_at(line.trim_end().rfind("  ").map_or(0, |at| at + 2));
    let indent = width_of(head).min(width.saturating_sub(NARROWEST_COLUMN));
    let (mut wrapped, mut column) = (head.to_owned(), width_of(head));
    for (index, phrase) in phrases(text).iter().enumerate() {
        if index > 0 && column + 1 + width_of(phrase) > width {
            wrapped += &format!("\n{:indent$}", "");
            column = indent;
        } else if index > 0 {
            wrapped.push(' ');
            column += 1;
        }
        wrapped += phrase;
        column += width_of(phrase);
    }
    wrapped + "\n"
}

/// The words of `text`. A short note in brackets stays whole, and a flag stays with the word before
/// it, since at the start of a line it would look like an entry.
fn phrases(text: &str) -> Vec<String> {
    let mut phrases: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        let is_label = |last: &str| last.starts_with('[') && last.ends_with(':');
        let is_list = |last: &str| last.starts_with("[possible") && !last.ends_with(']');
        match phrases.last_mut() {
            Some(last) if word.starts_with('-') || is_label(last) || is_list(last) => {
                *last += &format!(" {word}");
            }
            _ => phrases.push(word.to_owned()),
        }
    }
    phrases
}
