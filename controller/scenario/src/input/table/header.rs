//! Finding a table's header, its delimiter, and what each heading means.

use csv::StringRecord;
use formicary_types::Diagnostic;

use super::{Column, Layout, bare, splitter};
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
    pub unknown: Vec<usize>,
    /// Each with the column that it is about.
    errors: Vec<(usize, Diagnostic)>,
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
        layout: &Layout,
        findings: &mut Findings,
    ) -> Option<(Self, &'t str)> {
        let found = match layout.headings {
            Some(headings) => Self::given(text, headings, layout),
            None => Self::likeliest(text, layout),
        };
        let Some((header, body)) = found else {
            findings.refuse_file(Diagnostic::new("its format is not recognised", layout.expected));
            return None;
        };
        header.report(layout, findings);
        (!findings.has_errors()).then_some((header, body))
    }

    /// The scenario's headings. The rows start at the first line with a number among its cells.
    fn given<'t>(text: &'t str, headings: &[String], layout: &Layout) -> Option<(Self, &'t str)> {
        let mut start = 0;
        for (above, line) in text.split_inclusive('\n').enumerate() {
            let cells = |delimiter: u8| line.split(char::from(delimiter)).map(bare);
            let fits = |delimiter: &&u8| {
                let is_number = |cell: &str| cell.replace(',', ".").parse::<f64>().is_ok();
                cells(**delimiter).filter(|cell| !cell.is_empty()).count() >= headings.len()
                    && cells(**delimiter).any(is_number)
            };
            if let Some(&delimiter) = b";\t|, ".iter().find(fits).filter(|_| !line.starts_with('#'))
            {
                let named = headings.iter().map(|name| name.trim_matches(['-', '_']).to_owned());
                let mut header = Self::of(above, delimiter, named.collect(), layout);
                header.width = headings.len();
                return Some((header, &text[start..]));
            }
            start += line.len();
        }
        None
    }

    fn likeliest<'t>(text: &'t str, layout: &Layout) -> Option<(Self, &'t str)> {
        let needed = layout.columns.iter().filter(|column| column.required).count();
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
                let header = Self::parse(number, line, delimiter, layout);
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

    fn parse(line: usize, text: &str, delimiter: u8, layout: &Layout) -> Self {
        let mut reader = splitter(delimiter).from_reader(text.trim_start_matches('#').as_bytes());
        let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
        let cells = record.iter().map(bare).filter(|cell| delimiter != b' ' || !cell.is_empty());
        Self::of(line, delimiter, cells.map(str::to_owned).collect(), layout)
    }

    fn of(line: usize, delimiter: u8, headings: Vec<String>, layout: &Layout) -> Self {
        let columns = layout.columns;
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
        let is_met = |&column: &usize| columns[column].required && header.covers(column, layout);
        header.required = (0..columns.len()).filter(is_met).count();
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
            [(column, Err(Diagnostic { message: problem, help, .. }))] => {
                let problem = Diagnostic::new(format!("the heading `{heading}` {problem}"), help);
                self.errors.push((*column, problem));
            }
            [(column, Ok(unit))] => {
                let place = FoundColumn { index, unit: unit.clone() };
                if let Some(first) = self.places[*column].replace(place) {
                    let first = &self.headings[first.index];
                    let message = format!("`{first}` and `{heading}` head the same column");
                    let problem = Diagnostic::new(message, "remove or rename one of them");
                    self.errors.push((*column, problem));
                }
            }
            [(first, _), (second, _), ..] => {
                let [one, other] = [first, second].map(|&column| columns[column].names[0]);
                let message = format!("the heading `{heading}` is ambiguous");
                let problem = Diagnostic::new(message, format!("write `{one}` or `{other}`"));
                self.errors.push((*first, problem));
            }
        }
    }

    /// Whether it has `column`, or one that stands in for it.
    fn covers(&self, column: usize, layout: &Layout) -> bool {
        and_stand_ins(column, layout).any(|column| self.places[column].is_some())
    }

    /// Takes `record` for a row of units under the headings, if it is one.
    pub fn take_units(&mut self, record: &StringRecord, columns: &[Column]) -> bool {
        let mut units = Vec::new();
        for (column, place) in self.places.iter().enumerate() {
            let cell = place.as_ref().and_then(|place| record.get(place.index)).map_or("", bare);
            let (unit, si) =
                (cell.trim_matches(['(', ')', '[', ']', '-', ' ']), columns[column].unit);
            if unit.is_empty() || si.is_empty() {
                continue;
            }
            match parse_quantity(&format!("1 {unit}"), si).ok().filter(|_| !is_number(unit)) {
                Some(scale) => units.push((column, (scale != 1.0).then(|| unit.to_owned()))),
                None => return false,
            }
        }
        for (column, unit) in &units {
            self.places[*column].iter_mut().for_each(|place| place.unit.clone_from(unit));
        }
        !units.is_empty()
    }

    /// Names the headings that it has, and those that would do for what it lacks.
    pub fn lack(&self, lacking: &[usize], layout: &Layout) -> Diagnostic {
        let usual: Vec<_> = lacking.iter().map(|&column| layout.columns[column].names[0]).collect();
        let found: Vec<_> = self.headings.iter().take(12).map(|heading| excerpt(heading)).collect();
        let (usual, found) = (usual.join("`, `"), found.join("`, `"));
        let accepted = lacking.iter().map(|&column| {
            let names = and_stand_ins(column, layout).flat_map(|other| layout.columns[other].names);
            names.copied().collect::<Vec<_>>().join(", ")
        });
        Diagnostic::new(
            format!("the header has no column for `{usual}`; it has `{found}`"),
            format!("head it one of: {}", accepted.collect::<Vec<_>>().join("; and one of: ")),
        )
    }

    /// A heading close to that of an absent column is a typo, and ignoring it would misread.
    fn report(&self, layout: &Layout, findings: &mut Findings) {
        let (columns, line) = (layout.columns, self.line.max(1));
        let stands_in = |column| layout.stand_ins.iter().find(|pair| pair.0 == column);
        for (column, error) in &self.errors {
            if stands_in(*column).is_none_or(|&(_, other)| self.places[other].is_none()) {
                findings.refuse(line, error.clone());
            }
        }
        let is_absent =
            |&column: &usize| stands_in(column).is_none() && !self.covers(column, layout);
        let absent: Vec<usize> = (0..columns.len()).filter(is_absent).collect();
        let mut lacking = absent.clone();
        lacking.retain(|column| columns[*column].required && !layout.may_lack.contains(column));
        if !lacking.is_empty() {
            return findings.refuse(line, self.lack(&lacking, layout));
        }
        for heading in self.unknown.iter().map(|&index| excerpt(&self.headings[index])) {
            match nearest(&heading, absent.iter().map(|&column| columns[column].names[0])) {
                Some(name) => {
                    let message = format!("the heading `{heading}` or its unit is not known");
                    findings
                        .refuse(line, Diagnostic::new(message, format!("did you mean `{name}`?")));
                }
                None => {
                    let message = format!("the column `{heading}` is ignored");
                    let help = "remove it if that is right, or give it a known heading";
                    findings.warn_as_clue(line, Diagnostic::new(message, help));
                }
            }
        }
    }
}

fn and_stand_ins(column: usize, layout: &Layout) -> impl Iterator<Item = usize> {
    let stand_ins = layout.stand_ins.iter().filter(move |pair| pair.1 == column);
    std::iter::once(column).chain(stand_ins.map(|pair| pair.0))
}

/// Whether what should be a unit is a number, which `1/s` is not.
fn is_number(unit: &str) -> bool {
    unit.starts_with(|c: char| c.is_ascii_digit() || "+.,".contains(c)) && !unit.starts_with("1/")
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
        match parse_quantity(&format!("1 {unit}"), column.unit) {
            _ if is_number(&unit) => None,
            Ok(scale) => Some(Ok(Some(unit).filter(|_| scale != 1.0))),
            Err(error) => error.message.contains("ambiguous").then_some(Err(error)),
        }
    })
}
