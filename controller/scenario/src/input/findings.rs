//! The errors and warnings about one file, kept to a number that a person will read.

use formicary_types::Diagnostic;

use super::Reading;

/// How many errors, and how many warnings about lines, are given in full.
const MOST_SHOWN: usize = 20;

pub(super) struct Findings<'a> {
    file: &'a str,
    errors: Vec<Diagnostic>,
    /// What changes the result. Those about the whole file come first.
    warnings: Vec<Diagnostic>,
    lines_warned_of: usize,
    /// What probably does not. These come last, and take no room from the others.
    notes: Vec<Diagnostic>,
    lines_noted: usize,
    /// Warnings that may explain an error, and so are shown with the errors too.
    clues: Vec<Diagnostic>,
}

impl<'a> Findings<'a> {
    pub fn new(file: &'a str) -> Self {
        Self {
            file,
            errors: Vec::new(),
            warnings: Vec::new(),
            lines_warned_of: 0,
            notes: Vec::new(),
            lines_noted: 0,
            clues: Vec::new(),
        }
    }

    /// Notes the error of a line, if it has one.
    pub fn check(&mut self, line: usize, result: Result<(), Diagnostic>) {
        if let Err(problem) = result {
            self.refuse(line, problem);
        }
    }

    pub fn refuse(&mut self, line: usize, problem: Diagnostic) {
        if !self.has_enough_errors() {
            self.errors.push(problem.at(self.file, line));
        }
    }

    /// Refuses a line for a cause that comes first, and in place of what else was said of that line.
    pub fn refuse_as_cause(&mut self, line: usize, problem: Diagnostic) {
        self.errors.retain(|error| error.line() != Some(line));
        self.errors.truncate(MOST_SHOWN - 1);
        self.errors.insert(0, problem.at(self.file, line));
    }

    pub fn refuse_file(&mut self, problem: Diagnostic) {
        self.errors.push(problem.within(self.file));
    }

    pub fn warn(&mut self, line: usize, problem: Diagnostic) {
        self.lines_warned_of += 1;
        if self.lines_warned_of <= MOST_SHOWN {
            self.warnings.push(problem.at(self.file, line));
        }
    }

    /// Warns of a line that probably does not matter.
    pub fn note(&mut self, line: usize, problem: Diagnostic) {
        self.lines_noted += 1;
        if self.lines_noted <= MOST_SHOWN {
            self.notes.push(problem.at(self.file, line));
        }
    }

    /// Warns of something that would explain an error further down.
    pub fn warn_as_clue(&mut self, line: usize, problem: Diagnostic) {
        self.clues.push(problem.clone().at(self.file, line));
        self.warn(line, problem);
    }

    pub fn warn_of_file(&mut self, problem: Diagnostic) {
        self.warnings.push(problem.within(self.file));
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// Whether reading on would tell the user nothing more.
    pub fn has_enough_errors(&self) -> bool {
        self.errors.len() >= MOST_SHOWN
    }

    /// Refuses a file that gave nothing. Its first warnings are likely to say why.
    pub fn refuse_as_empty(&mut self, problem: Diagnostic) {
        if !self.has_errors() {
            self.refuse_file(problem);
            self.errors.extend(self.warnings.drain(..).chain(self.notes.drain(..)).take(3));
        }
    }

    pub fn conclude<T>(mut self, content: T) -> Reading<T> {
        if self.has_errors() {
            self.clues.retain(|clue| !self.errors.contains(clue));
            self.errors.extend(self.clues.into_iter().take(3));
            return Err(self.errors);
        }
        self.warnings.sort_by_key(Diagnostic::line);
        self.warnings.append(&mut self.notes);
        let hidden = |count: usize| count.saturating_sub(MOST_SHOWN);
        if let more @ 1.. = hidden(self.lines_warned_of) + hidden(self.lines_noted) {
            let message = format!("{more} more warnings about its lines are not shown");
            self.warn_of_file(Diagnostic::new(message, "fix those above to see the next ones"));
        }
        Ok((content, self.warnings))
    }
}
