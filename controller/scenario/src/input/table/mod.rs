//! Tables as programs, spreadsheets and people write them.

mod header;
mod marks;

use std::borrow::Cow;
use std::cell::Cell;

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

/// The table that a reader looks for. A column is known by its place in `columns`.
pub(super) struct Layout<'a> {
    pub columns: &'a [Column],
    /// The help for a text with no such header.
    pub expected: &'a str,
    /// Required columns that mark a header, but that a table can do without.
    pub may_lack: &'a [usize],
    /// Columns that can stand in for another, each with that other.
    pub stand_ins: &'a [(usize, usize)],
    /// Headings from the scenario, which take the place of the file's own.
    pub headings: Option<&'a [String]>,
}

impl<'a> Layout<'a> {
    pub fn new(columns: &'a [Column], expected: &'a str) -> Self {
        Self { columns, expected, may_lack: &[], stand_ins: &[], headings: None }
    }
}

/// One row of a table. A column is asked for by its place in the reader's list.
pub(super) struct Row<'a> {
    pub line: usize,
    layout: &'a Layout<'a>,
    header: &'a TableHeader,
    record: &'a StringRecord,
    marks: &'a mut DecimalMarks,
    /// Whether it needed a column that the table lacks, as every other row would.
    found_lack: Cell<bool>,
}

/// Finds the header of `text` and hands each row below it to `take`.
pub(super) fn read(
    text: &str,
    layout: &Layout,
    findings: &mut Findings,
    mut take: impl FnMut(&mut Row) -> Result<(), Diagnostic>,
) {
    let Some((mut header, body)) = TableHeader::find(text, layout, findings) else { return };
    let (columns, mut is_first) = (layout.columns, true);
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
            if std::mem::take(&mut is_first) && header.take_units(&record, columns) {
                continue;
            }
            let found_lack = Cell::new(false);
            let mut row = Row {
                line,
                layout,
                header: &header,
                record: &record,
                marks: &mut marks,
                found_lack,
            };
            findings.check(line, row.check_width().and_then(|()| take(&mut row)));
            if row.found_lack.get() {
                break;
            }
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

    /// Whether the table has a column.
    pub fn has(&self, column: usize) -> bool {
        self.header.places[column].is_some()
    }

    /// Whether the table lacks a column, and has no unknown one that may be meant for it.
    pub fn is_left_out(&self, column: usize) -> bool {
        !self.has(column) && self.header.unknown.is_empty()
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
        let si = self.layout.columns[column].unit;
        let value = match (written.parse::<f64>(), &place.unit) {
            (Ok(value), None) if value.is_finite() => Ok(value),
            (_, Some(unit)) if written.ends_with(|c: char| c.is_ascii_digit() || c == '.') => {
                parse_quantity(&format!("{written} {unit}"), si)
            }
            _ => parse_quantity(&written, si),
        };
        value.map(Some).map_err(|error| self.cell_problem(column, &error.message, error.help))
    }

    /// The error for a table that lacks a column which this row turns out to need.
    fn lack(&self, column: usize) -> Diagnostic {
        self.found_lack.set(true);
        self.header.lack(&[column], self.layout)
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
        if !self.has(column) {
            return self.lack(column);
        }
        let message = format!("the row has nothing under `{}`", self.heading(column));
        Diagnostic::new(message, "fill in the cell, or remove the row")
    }

    /// What the table calls a column.
    pub fn heading(&self, column: usize) -> &str {
        let place = self.header.places[column].as_ref();
        place.map_or(self.layout.columns[column].names[0], |place| {
            &self.header.headings[place.index]
        })
    }
}
