//! Whether `1,234` and `1.234` are near one or past a thousand. The table's other numbers decide.

use std::borrow::Cow;

use formicary_types::Diagnostic;

use crate::config::may_be_thousands;

#[derive(Default)]
struct MarkUsage {
    /// Some number has it where it can only mark decimals.
    is_decimal: bool,
    /// The first number where it may mark thousands, with its line.
    doubtful: Option<(usize, String)>,
}

/// What a table's numbers have shown of its point and its comma.
pub(super) struct DecimalMarks {
    point: MarkUsage,
    comma: MarkUsage,
    /// Where the decimal mark is a comma, spreadsheets part their cells with semicolons or tabs.
    point_is_usual: bool,
    /// The first count that is written like `1.000`, with its line.
    count: Option<(usize, String)>,
}

impl DecimalMarks {
    pub fn new(delimiter: u8) -> Self {
        let point_is_usual = !matches!(delimiter, b';' | b'\t');
        Self {
            point: MarkUsage::default(),
            comma: MarkUsage::default(),
            point_is_usual,
            count: None,
        }
    }

    /// `cell` with a lone mark taken as decimal, which [`Self::doubt`] may later overrule.
    pub fn with_point<'c>(&mut self, cell: &'c str, line: usize) -> Cow<'c, str> {
        let is_mark = |byte: u8| matches!(byte, b'.' | b',');
        let Some(at) = cell.bytes().position(is_mark) else { return cell.into() };
        let (whole, fraction) = (cell[..at].trim_start_matches(['+', '-', '−']), &cell[at + 1..]);
        if fraction.bytes().any(is_mark) {
            return cell.into();
        }
        let is_comma = cell.as_bytes()[at] == b',';
        let mark = if is_comma { &mut self.comma } else { &mut self.point };
        if may_be_thousands(whole, fraction) {
            mark.doubtful.get_or_insert_with(|| (line, cell[..at + 4].to_owned()));
        } else {
            mark.is_decimal = true;
        }
        if is_comma { cell.replace(',', ".").into() } else { cell.into() }
    }

    /// Takes note of a cell that holds a count.
    pub fn note_count(&mut self, cell: &str, line: usize) {
        if let Some((whole, "000")) = cell.split_once(['.', ','])
            && may_be_thousands(whole, "000")
        {
            self.count.get_or_insert_with(|| (line, cell.to_owned()));
        }
    }

    /// A count that was read as a decimal, though it may have a mark for thousands, with its line.
    pub fn doubtful_count(&self) -> Option<(usize, Diagnostic)> {
        let (line, cell) = self.count.as_ref()?;
        let whole = &cell[..cell.len() - ".000".len()];
        let message = format!("`{cell}` is read as {whole}, and others like it likewise");
        Some((*line, Diagnostic::new(message, format!("write {whole} or {whole}000"))))
    }

    /// A number that the whole table has left in doubt, with its line.
    pub fn doubt(self) -> Option<(usize, Diagnostic)> {
        let Self { point, comma, point_is_usual, .. } = self;
        let point_is_sure = (point.is_decimal || point_is_usual) && !comma.is_decimal;
        let comma_is_sure = comma.is_decimal && !point.is_decimal;
        let (line, number) = (comma.doubtful.filter(|_| !comma_is_sure))
            .or(point.doubtful.filter(|_| !point_is_sure))?;
        let message = format!("`{number}` is ambiguous: its mark may be for thousands or decimals");
        let help = format!("write {} or {number}0", number.replace(['.', ','], ""));
        Some((line, Diagnostic::new(message, help)))
    }
}
