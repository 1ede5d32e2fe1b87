//! Tables as programs, spreadsheets and people write them.

mod header;
mod marks;

use std::borrow::Cow;

use csv::{ReaderBuilder, StringRecord, Terminator};
use formicary_types::Diagnostic;

use self::header::TableHeader;
use self::marks::DecimalMarks;
use super::findings::Findings;
use crate::config::{excerpt, parse_quantity};

const NO_BREAK_SPACE: char = '\u{a0}';

/// A column that a reader looks for.
pub(super) struct Column {
    /// Its headings, the usual one first, without a unit.
    pub names: &'static [&'static str],
    /// The SI unit of its numbers, or nothing.
    pub unit: &'static str,
    pub required: bool,
}

/// One row of a table. A column is asked for by its place in the reader's list.
pub(super) struct Row<'a> {
    pub line: usize,
    columns: &'a [Column],
    header: &'a TableHeader,
    record: &'a StringRecord,
    marks: &'a mut DecimalMarks,
}

/// Finds the header of `text` and hands each row below it to `take`. `expected` is the help for a
/// text with no such header.
pub(super) fn read(
    text: &str,
    columns: &[Column],
    expected: &str,
    findings: &mut Findings,
    mut take: impl FnMut(&mut Row) -> Result<(), Diagnostic>,
) {
    let Some((header, body)) = TableHeader::find(text, columns, expected, findings) else { return };
    review_comments(body, &header, findings);
    let mut reader = splitter(header.delimiter).comment(Some(b'#')).from_reader(body.as_bytes());
    let (mut record, mut marks) = (StringRecord::new(), DecimalMarks::new(header.delimiter));
    while !findings.has_enough_errors() && matches!(reader.read_record(&mut record), Ok(true)) {
        let line = header.line + first_line(&record, body);
        if header.delimiter == b' ' {
            record = record.iter().filter(|cell| !cell.is_empty()).collect();
        }
        if contains_rows(&record, &header) {
            let message = "a quote opens here and takes in the rows below";
            findings.refuse(line, Diagnostic::new(message, "close the quote, or remove it"));
        } else if holds_data(&record, &header) {
            let mut row =
                Row { line, columns, header: &header, record: &record, marks: &mut marks };
            findings.check(line, row.check_width().and_then(|()| take(&mut row)));
        }
    }
    if let Some((line, problem)) = marks.doubtful_count() {
        findings.warn(line, problem);
    }
    if let Some((line, problem)) = marks.doubt() {
        findings.refuse_as_cause(line, problem);
    }
}

/// A row can start with `#` by accident: with a node's name, or with a spreadsheet's error.
fn review_comments(body: &str, header: &TableHeader, findings: &mut Findings) {
    let comments = (header.line + 1..).zip(body.lines()).filter(|(_, text)| text.starts_with('#'));
    for (line, text) in comments {
        let cells = || text.split(char::from(header.delimiter));
        let first = cells().next().unwrap_or_default();
        if first.contains(' ') || first == "#" || cells().count() < header.required {
            continue;
        }
        if first.ends_with(['!', '?', '#']) || first == "#N/A" {
            let message = format!("`{}` is a spreadsheet's error", excerpt(first));
            findings
                .refuse(line, Diagnostic::new(message, "fix the cell, and save the sheet again"));
        } else {
            let help = "put a space after the # if it is one, and quote the first cell if not";
            findings.warn(line, Diagnostic::new("skipped: the row is taken for a comment", help));
        }
    }
}

fn splitter(delimiter: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).terminator(Terminator::Any(b'\n'));
    builder.has_headers(false).flexible(true);
    builder
}

/// The line of `body` that `record` starts on. Its position is that of the empty lines and
/// comments before it.
fn first_line(record: &StringRecord, body: &str) -> usize {
    record.position().map_or(1, |start| {
        let lines = body.get(start.byte() as usize..).unwrap_or_default().lines();
        start.line() as usize + lines.take_while(|l| l.is_empty() || l.starts_with('#')).count()
    })
}

/// A cell without the spaces and quotes about it, the invisible spaces of web pages included.
fn bare(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{200b}'))
}

/// Whether a cell of several lines holds what looks like a row.
fn contains_rows(record: &StringRecord, header: &TableHeader) -> bool {
    let is_row = |line: &str| line.split(char::from(header.delimiter)).count() >= header.required;
    record.as_slice().contains('\n') && record.iter().any(|cell| cell.lines().skip(1).any(is_row))
}

/// Empty rows, indented comments and repeats of the header hold none.
fn holds_data(record: &StringRecord, header: &TableHeader) -> bool {
    let is_indented =
        |cell: &str| header.delimiter == b' ' || cell.starts_with(char::is_whitespace);
    let is_comment =
        record.get(0).is_some_and(|c| is_indented(c) && c.trim_start().starts_with('#'));
    let cells = || record.iter().map(bare);
    !is_comment && !cells().all(str::is_empty) && !cells().eq(&header.headings)
}

impl<'a> Row<'a> {
    /// A row wider than the header has most likely been split at a decimal comma.
    fn check_width(&self) -> Result<(), Diagnostic> {
        let (cells, headings) = (self.record.len(), self.header.width);
        let overflows = self.record.iter().skip(headings).any(|cell| !bare(cell).is_empty());
        if overflows || self.header.delimiter == b' ' && cells != headings {
            return Err(Diagnostic::new(
                format!("the row has {cells} cells, but the header has {headings}"),
                "give each column one cell and a heading; quote a number that has a comma",
            ));
        }
        Ok(())
    }

    /// The cell of a column, unless it is empty or absent.
    pub fn text(&self, column: usize) -> Option<&'a str> {
        let place = self.header.places[column].as_ref()?;
        self.record.get(place.index).map(bare).filter(|cell| !cell.is_empty())
    }

    /// The name of a node.
    pub fn name(&self, column: usize) -> Result<Cow<'a, str>, Diagnostic> {
        let name = self.text(column).ok_or_else(|| self.missing(column))?;
        Ok(match name.contains(NO_BREAK_SPACE) {
            true => name.replace(NO_BREAK_SPACE, " ").into(),
            false => name.into(),
        })
    }

    /// Notes that a column holds counts, in which `1.000` is more likely a thousand than one.
    pub fn expect_count(&mut self, column: usize) {
        self.text(column).into_iter().for_each(|cell| self.marks.note_count(cell, self.line));
    }

    /// The number in a column, in its SI unit.
    pub fn number(&mut self, column: usize) -> Result<f64, Diagnostic> {
        self.optional_number(column)?.ok_or_else(|| self.missing(column))
    }

    /// The number in a column, in its SI unit, unless the cell is empty or absent.
    pub fn optional_number(&mut self, column: usize) -> Result<Option<f64>, Diagnostic> {
        let (Some(cell), Some(place)) = (self.text(column), &self.header.places[column]) else {
            return Ok(None);
        };
        let written = self.marks.with_point(cell, self.line);
        let si = self.columns[column].unit;
        let value = match (written.parse::<f64>(), &place.unit) {
            (Ok(value), None) if value.is_finite() => Ok(value),
            (_, Some(unit)) if written.ends_with(|c: char| c.is_ascii_digit() || c == '.') => {
                parse_quantity(&format!("{written} {unit}"), si)
            }
            _ => parse_quantity(&written, si),
        };
        value.map(Some).map_err(|error| self.cell_problem(column, &error.message, error.help))
    }

    /// A problem whose subject is the cell of a column.
    pub fn cell_problem(
        &self,
        column: usize,
        predicate: &str,
        help: impl Into<String>,
    ) -> Diagnostic {
        let cell = excerpt(self.text(column).unwrap_or_default());
        Diagnostic::new(format!("`{cell}` under `{}` {predicate}", self.heading(column)), help)
    }

    fn missing(&self, column: usize) -> Diagnostic {
        let message = format!("the row has nothing under `{}`", self.heading(column));
        Diagnostic::new(message, "fill in the cell, or remove the row")
    }

    /// What the table calls a column.
    pub fn heading(&self, column: usize) -> &str {
        let place = self.header.places[column].as_ref();
        place.map_or(self.columns[column].names[0], |place| &self.header.headings[place.index])
    }
}
