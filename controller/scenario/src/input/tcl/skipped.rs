//! Warnings about the commands of a script that have no effect here, ranked by what is lost.

use formicary_types::Diagnostic;

use crate::config::excerpt;
use crate::input::findings::Findings;

/// Words that open a command of an ns-2 script which neither moves a node nor makes a flow.
const SET_UP_COMMANDS: &str = "set puts proc global close exec exit flush source create-god finish \
                               stop for foreach while if else incr";
/// The same for the method after an object.
const SET_UP_METHODS: &str = "node-config trace-all namtrace-all namtrace-all-wireless use-newtrace \
                              load_flatgrid initial_node_pos color label shape add-mark reset run \
                              halt flush-trace nam-end-wireless trace-annotate";

/// The first of some lines, and how many they are.
#[derive(Default)]
struct Lines {
    first: Option<usize>,
    count: usize,
}

impl Lines {
    fn add(&mut self, line: usize) {
        self.first.get_or_insert(line);
        self.count += 1;
    }
}

#[derive(Default)]
pub(super) struct SkippedCommands {
    /// They place a node by a variable or an expression.
    computed: Lines,
    set_up: Lines,
}

impl SkippedCommands {
    /// Without a `reason`, the command is not known.
    pub fn add(&mut self, line: usize, words: &[&str], reason: Option<String>, to: &mut Findings) {
        let is_among = |word: &str, list: &str| list.split_whitespace().any(|known| known == word);
        let places = matches!(words, [_, "setdest", ..] | [_, "set", "X_" | "Y_" | "Z_", ..]);
        let is_computed = words[0].contains("($")
            || words[1..].iter().any(|word| *word == "expr" || word.starts_with('$'));
        let is_set_up = is_among(words[0], SET_UP_COMMANDS)
            || words.get(1).is_some_and(|method| is_among(method, SET_UP_METHODS))
            || words[0].starts_with('-')
            || words[0].contains('/');
        let skipped = |reason: String| {
            let help = "fix the line, or start it with # to say that it does not matter";
            Diagnostic::new(format!("skipped: {reason}"), help)
        };
        let quoted = || excerpt(&words[..words.len().min(8)].join(" "));
        let unknown = || skipped(format!("`{}` is not understood", quoted()));
        match reason {
            _ if places && is_computed => self.computed.add(line),
            Some(reason) => to.warn(line, skipped(reason)),
            None if is_set_up => self.set_up.add(line),
            None if words.contains(&"setdest") || places => to.warn(line, unknown()),
            None => to.note(line, unknown()),
        }
    }

    pub fn report(&self, findings: &mut Findings) {
        let commands = |count| format!("{count} command{}", if count == 1 { "" } else { "s" });
        if let Lines { first: Some(line), count } = self.computed {
            let message = format!(
                "a loop, a variable or `expr` places nodes, and Tcl is not run: nodes or moves are \
                 missing ({} skipped, the first on line {line})",
                commands(count)
            );
            let help =
                "have the script print those commands with their numbers, and use its output";
            findings.warn_of_file(Diagnostic::new(message, help));
        }
        if let Lines { first: Some(line), count } = self.set_up {
            let message =
                format!("skipped: {} for ns-2's own set-up, from here on", commands(count));
            let help = "the radio, the protocol and the duration come from the scenario";
            findings.note(line, Diagnostic::new(message, help));
        }
    }
}
