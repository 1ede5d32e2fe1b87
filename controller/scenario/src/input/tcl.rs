//! As much of Tcl as ns-2's movement and traffic files use. Nothing is evaluated.

mod skipped;

use formicary_types::Diagnostic;

use self::skipped::SkippedCommands;
use super::findings::Findings;
use crate::config::excerpt;

/// One command, without its quotes and brackets.
pub(super) struct TclCommand<'a> {
    /// Where it starts.
    pub line: usize,
    /// The time of the `$ns_ at` that it stands in, as written.
    pub at: Option<&'a str>,
    pub words: &'a [&'a str],
}

/// Why a command has no effect.
pub(super) enum Rejection {
    /// The rest of the file means what it says without it.
    Skipped(String),
    /// It is none of those that the reader knows.
    Unknown,
    /// It was meant to have one, and we cannot tell which.
    Refused(Diagnostic),
}

impl From<Diagnostic> for Rejection {
    fn from(problem: Diagnostic) -> Self {
        Self::Refused(problem)
    }
}

/// Whether `text` is a script: in no other format does a line start with a variable.
pub(super) fn is_script(text: &str) -> bool {
    text.contains('$') && text.lines().any(|line| line.trim_start().starts_with('$'))
}

/// Hands each command of `text` to `apply_command`, and reports those that it rejects.
pub(super) fn read(
    text: &str,
    findings: &mut Findings,
    mut apply_command: impl FnMut(&TclCommand) -> Result<(), Rejection>,
) {
    let (mut statement, mut skipped) = (Statement::default(), SkippedCommands::default());
    for (number, line) in (1..).zip(text.lines()) {
        statement.scan(number, without_comment(line), |command| match apply_command(command) {
            Ok(()) => {}
            Err(Rejection::Refused(problem)) => findings.refuse(command.line, problem),
            Err(Rejection::Skipped(reason)) => {
                skipped.add(command.line, command.words, Some(reason), findings)
            }
            Err(Rejection::Unknown) => skipped.add(command.line, command.words, None, findings),
        });
        if findings.has_enough_errors() {
            return;
        }
    }
    skipped.report(findings);
    if !statement.words.is_empty() {
        let problem = Diagnostic::new("the file ends within a command", "copy the file again");
        findings.refuse(statement.line, problem);
    } else if statement.left_open && !text.ends_with('\n') {
        let message = "the file ends within quotes, so its last number may be cut short";
        findings
            .warn(statement.line, Diagnostic::new(message, "copy it again, or close the quotes"));
    }
}

/// A `#` in parentheses is part of a name, as in `$node_(bus#1)`.
fn without_comment(line: &str) -> &str {
    let in_name = |code: &str| code.bytes().rfind(|byte| b"() \t".contains(byte)) == Some(b'(');
    // Only the first few are tried, which keeps a line full of them from taking quadratic time.
    let mut codes = line.match_indices('#').map(|(at, _)| &line[..at]).enumerate();
    codes.find(|&(tried, code)| tried == 8 || !in_name(code)).map_or(line, |(_, code)| code)
}

/// The command being read, which a backslash may carry over to the next line.
#[derive(Default)]
struct Statement<'a> {
    line: usize,
    words: Vec<&'a str>,
    /// The time of the last command, while its quotes are open and so hold further commands.
    at: Option<&'a str>,
    quoted: bool,
    /// Whether the latest line ended with its quotes open.
    left_open: bool,
}

impl<'a> Statement<'a> {
    /// No command that we know is half as long.
    const MOST_WORDS: usize = 32;

    fn scan(&mut self, line: usize, code: &'a str, mut emit: impl FnMut(&TclCommand)) {
        if self.words.is_empty() {
            self.line = line;
        }
        let continued = code.trim_end().strip_suffix('\\');
        let code = continued.unwrap_or(code);
        let mut word_start = 0;
        for (index, c) in code.char_indices() {
            let is_quote = matches!(c, '"' | '“' | '”' | '{' | '}');
            if is_quote || c.is_whitespace() || matches!(c, ';' | '[' | ']') {
                self.add_word(&code[word_start..index]);
                word_start = index + c.len_utf8();
                self.quoted ^= is_quote;
                if c == ';' {
                    self.end_command(&mut emit);
                }
            }
        }
        self.add_word(&code[word_start..]);
        if continued.is_none() {
            self.left_open = std::mem::take(&mut self.quoted);
            self.end_command(&mut emit);
        }
    }

    fn add_word(&mut self, word: &'a str) {
        if !word.is_empty() && self.words.len() < Self::MOST_WORDS {
            self.words.push(word.trim_start_matches('\\'));
        }
    }

    fn end_command(&mut self, emit: &mut impl FnMut(&TclCommand)) {
        let (at, words) = match self.words.as_slice() {
            [_, at, time, words @ ..] if at.eq_ignore_ascii_case("at") && !words.is_empty() => {
                (Some(*time), words)
            }
            words => (self.at, words),
        };
        if !words.is_empty() {
            emit(&TclCommand { line: self.line, at, words });
        }
        self.at = at.filter(|_| self.quoted);
        self.words.clear();
    }
}

/// The array and the id in `$node_(3)`, `$node(car)` or `$n3`.
pub(super) fn node_in(word: &str) -> Option<(&str, &str)> {
    let variable = word.strip_prefix('$')?;
    let (array, id) = match variable.strip_suffix(')') {
        Some(element) => element.split_once('(')?,
        None => variable.split_at(variable.find(|c: char| c.is_ascii_digit())?),
    };
    let is_id = id.bytes().all(|byte| byte.is_ascii_digit()) || id.starts_with(char::is_alphabetic);
    // SUMO's own ids, such as `1_2`, which no one would take for a number.
    let is_id = is_id
        || variable.ends_with(')')
            && id.starts_with(char::is_alphanumeric)
            && id.ends_with(char::is_alphanumeric)
            && id.parse::<f64>().is_err()
            && id.chars().all(|c| c.is_alphanumeric() || "_#.:".contains(c));
    (is_id && !id.is_empty()).then_some((array.trim_end_matches('_'), id))
}

/// The number in `word`. A damaged one is skipped, as in ns-3. A decimal comma or a NaN is refused,
/// since the program that wrote it will have written more.
pub(super) fn number(word: &str, what: &str) -> Result<f64, Rejection> {
    let complaint = || format!("the {what} `{}` is not a finite number", excerpt(word));
    match word.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Err(_) if word.replace(',', ".").replace('−', "-").parse::<f64>().is_err() => {
            Err(Rejection::Skipped(complaint()))
        }
        _ => {
            Err(Diagnostic::new(complaint(), "write it like 1234.5, with no comma or unit").into())
        }
    }
}

impl TclCommand<'_> {
    /// When it takes effect, in seconds, if it says.
    pub fn time(&self) -> Result<Option<f64>, Rejection> {
        let Some(word) = self.at else { return Ok(None) };
        match super::checked_time(number(word, "time")?)? {
            time if time < 0.0 => Err(Rejection::Skipped(format!("the time {time} is negative"))),
            time => Ok(Some(time)),
        }
    }
}
