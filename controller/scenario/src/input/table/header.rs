//! Finding a table's header, its delimiter, and what each heading means.

use formicary_types::Diagnostic;

use super::{Column, bare, splitter};
use crate::config::{excerpt, fold, nearest, parse_quantity};
use crate::input::findings::Findings;

const DELIMITERS: &[u8] = b",;\t| ";
/// How many lines of titles and notes may stand above the header.
const MOST_TITLES: usize = 200;
const LONGEST_HEADER: usize = 4096;
const LONGEST_HEADING: usize = 48;

pub(super) struct TableHeader {
    pub line: usize,
    pub delimiter: u8,
    pub headings: Vec<String>,
    /// The headings up to the last that is not empty.
    pub width: usize,
    /// How many of the reader's required columns it has.
    pub required: usize,
    /// Where each of the reader's columns is.
    pub places: Vec<Option<FoundColumn>>,
    unknown: Vec<usize>,
    errors: Vec<Diagnostic>,
}

#[derive(Clone)]
pub(super) struct FoundColumn {
    pub index: usize,
    /// The unit that the heading names, unless that is the SI unit.
    pub unit: Option<String>,
}

impl TableHeader {
    /// The first line that names all required columns, and the text below it.
    pub fn find<'t>(
        text: &'t str,
        columns: &[Column],
        expected: &str,
        findings: &mut Findings,
    ) -> Option<(Self, &'t str)> {
        let needed = columns.iter().filter(|column| column.required).count();
        let (header, body) = Self::likeliest(text, columns, needed).unzip();
        match header {
            None => findings.refuse_file(Diagnostic::new("its format is not recognised", expected)),
            Some(header) if header.required < needed => {
                header.errors.iter().for_each(|error| findings.refuse(header.line, error.clone()));
                let absent = header.absent(columns).filter(|column| column.required);
                let names: Vec<_> = absent.map(|column| column.names[0]).collect();
                let message = format!("the header has no column for `{}`", names.join("`, `"));
                findings.refuse(header.line, Diagnostic::new(message, expected));
            }
            Some(header) => {
                header.report(columns, findings);
                return Some(header).filter(|_| !findings.has_errors()).zip(body);
            }
        }
        None
    }

    fn likeliest<'t>(text: &'t str, columns: &[Column], needed: usize) -> Option<(Self, &'t str)> {
        let (mut best, mut end) = (None::<(Self, &str)>, 0);
        let lines = (1..).zip(text.split_inclusive('\n')).map(|(number, line)| {
            end += line.len();
            (number, line, &text[end..])
        });
        let is_worded =
            |line: &str| line.len() < LONGEST_HEADER && line.contains(char::is_alphabetic);
        // A comment or a sentence may name the columns too, so it counts only if nothing else does.
        let rank = |header: &Self, line: &str| {
            (header.required, !line.starts_with('#') && header.delimiter != b' ')
        };
        let mut best_rank = (0, true);
        for (number, line, body) in lines.filter(|(_, line, _)| is_worded(line)).take(MOST_TITLES) {
            for &delimiter in DELIMITERS.iter().filter(|byte| line.as_bytes().contains(byte)) {
                let header = Self::parse(number, line, delimiter, columns);
                if rank(&header, line) > best_rank {
                    best_rank = rank(&header, line);
                    best = Some((header, body));
                }
            }
            if best_rank == (needed, true) {
                break;
            }
        }
        best
    }

    fn parse(line: usize, text: &str, delimiter: u8, columns: &[Column]) -> Self {
        let mut reader = splitter(delimiter).from_reader(text.trim_start_matches('#').as_bytes());
        let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
        let cells = record.iter().map(bare).filter(|cell| delimiter != b' ' || !cell.is_empty());
        let headings: Vec<String> = cells.map(str::to_owned).collect();
        let mut header = Self {
            line,
            delimiter,
            width: headings.iter().rposition(|heading| !heading.is_empty()).map_or(0, |i| i + 1),
            headings,
            required: 0,
            places: vec![None; columns.len()],
            unknown: Vec::new(),
            errors: Vec::new(),
        };
        (0..header.width).for_each(|index| header.interpret(index, columns));
        header
    }

    fn interpret(&mut self, index: usize, columns: &[Column]) {
        let heading = &self.headings[index];
        let meanings = columns.iter().enumerate();
        let meanings: Vec<_> =
            meanings.filter_map(|(i, column)| Some((i, unit_in(heading, column)?))).collect();
        match meanings.as_slice() {
            [] if heading.is_empty() => {}
            [] => self.unknown.push(index),
            [(_, Err(Diagnostic { message: problem, help, .. }))] => {
                self.errors
                    .push(Diagnostic::new(format!("the heading `{heading}` {problem}"), help));
            }
            [(column, Ok(unit))] => {
                let place = FoundColumn { index, unit: unit.clone() };
                match self.places[*column].replace(place) {
                    None => self.required += usize::from(columns[*column].required),
                    Some(FoundColumn { index: first, .. }) => self.errors.push(Diagnostic::new(
                        format!("`{}` and `{heading}` head the same column", self.headings[first]),
                        "remove or rename one of them",
                    )),
                }
            }
            [(first, _), (second, _), ..] => self.errors.push(Diagnostic::new(
                format!("the heading `{heading}` is ambiguous"),
                format!("write `{}` or `{}`", columns[*first].names[0], columns[*second].names[0]),
            )),
        }
    }

    fn absent<'c>(&self, columns: &'c [Column]) -> impl Iterator<Item = &'c Column> {
        columns.iter().zip(&self.places).filter(|(_, place)| place.is_none()).map(|(c, _)| c)
    }

    /// A heading close to that of an absent column is a typo, and ignoring it would misread.
    fn report(&self, columns: &[Column], findings: &mut Findings) {
        self.errors.iter().for_each(|error| findings.refuse(self.line, error.clone()));
        for heading in self.unknown.iter().map(|&index| excerpt(&self.headings[index])) {
            match nearest(&heading, self.absent(columns).map(|column| column.names[0])) {
                Some(name) => {
                    let message = format!("the heading `{heading}` or its unit is not known");
                    findings.refuse(
                        self.line,
                        Diagnostic::new(message, format!("did you mean `{name}`?")),
                    );
                }
                None => {
                    let message = format!("the column `{heading}` is ignored");
                    let help = "remove it if that is right, or give it a known heading";
                    findings.warn_as_clue(self.line, Diagnostic::new(message, help));
                }
            }
        }
    }
}

/// If `heading` is a name of `column` with or without a unit, that unit unless it is the SI one.
fn unit_in(heading: &str, column: &Column) -> Option<Result<Option<String>, Diagnostic>> {
    let is_name = |text: &str| {
        let text = fold(text).replace('.', "");
        column.names.iter().any(|name| name.bytes().filter(|&b| b != b'_').eq(text.bytes()))
    };
    if heading.len() > LONGEST_HEADING {
        return None;
    }
    if is_name(heading) {
        return Some(Ok(None));
    }
    let splits = heading.char_indices().map(|(index, _)| heading.split_at(index));
    splits.filter(|(name, _)| !column.unit.is_empty() && is_name(name)).find_map(|(_, rest)| {
        let words = rest.split(|c: char| c.is_whitespace() || "_-()[]".contains(c));
        let unit = words.filter(|word| !matches!(*word, "" | "in")).collect::<Vec<_>>().join(" ");
        let is_number = unit.starts_with(|c: char| c.is_ascii_digit()) && !unit.starts_with("1/");
        match parse_quantity(&format!("1 {unit}"), column.unit) {
            _ if is_number => None,
            Ok(scale) => Some(Ok(Some(unit).filter(|_| scale != 1.0))),
            Err(error) => error.message.contains("ambiguous").then_some(Err(error)),
        }
    })
}
