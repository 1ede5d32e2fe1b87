//! Numbers as people type them: `1500`, `1 500`, `1,5`, `1.5e3`.

use formicary_types::Diagnostic;

/// A number still in decimal, so that a unit's prefix shifts it without rounding.
pub(super) struct Decimal {
    digits: String,
    exponent: i32,
}

impl Decimal {
    /// The number that `text` starts with, and the rest.
    pub(super) fn split(text: &str) -> Result<(Self, &str), Diagnostic> {
        let (sign, unsigned) = match text.strip_prefix(['-', '−']) {
            Some(rest) => ("-", rest),
            None => ("", text.strip_prefix('+').unwrap_or(text)),
        };
        let (written, rest) = unsigned.split_at(digits_end(unsigned));
        let digits = plain_digits(written)?;
        let (exponent, rest) = split_exponent(rest);
        Ok((Self { digits: format!("{sign}{digits}"), exponent }, rest))
    }

    /// The number times ten to this power.
    pub(super) fn shifted(&self, power: i32) -> f64 {
        let exponent = self.exponent.saturating_add(power);
        format!("{}e{exponent}", self.digits).parse().unwrap_or(f64::NAN)
    }
}

/// Whether a mark between `whole` and `rest` may be one for thousands, as in `1.500`.
pub fn may_be_thousands(whole: &str, rest: &str) -> bool {
    (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && rest.bytes().take_while(u8::is_ascii_digit).count() == 3
}

fn is_group_mark(c: char) -> bool {
    c.is_whitespace() || matches!(c, '_' | '\'' | '’')
}

/// A space is within a number only before a group of three digits, which leaves `4 1/s` its unit.
fn digits_end(text: &str) -> usize {
    let opens_group = |rest: &str| rest.bytes().take_while(u8::is_ascii_digit).count() == 3;
    let is_outside = |&(at, c): &(usize, char)| match c {
        '0'..='9' | '.' | ',' => false,
        _ => !(is_group_mark(c) && opens_group(&text[at + c.len_utf8()..])),
    };
    text.char_indices().find(is_outside).map_or(text.len(), |(at, _)| at)
}

/// Takes out the marks between thousands and makes a decimal comma a point.
fn plain_digits(written: &str) -> Result<String, Diagnostic> {
    let text: String = written.chars().filter(|&c| !is_group_mark(c)).collect();
    let not_a_number = || Diagnostic::new("is not a number", "write a number, such as 1.5");
    if !text.contains(|c: char| c.is_ascii_digit()) {
        return Err(not_a_number());
    }
    let groups: Vec<&str> = text.split(['.', ',']).collect();
    let marks: Vec<&str> = text.matches(['.', ',']).collect();
    let are_thousands = |groups: &[&str]| {
        (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3)
    };
    let are_alike = |marks: &[&str]| marks.iter().all(|&mark| mark == marks[0]);
    match marks[..] {
        [","] if are_thousands(&groups) => Err(Diagnostic::new(
            "is ambiguous: its comma may mark thousands or decimals",
            format!("write {} or {}", groups.concat(), groups.join(".")),
        )),
        [] | [_] => Ok(groups.join(".")),
        _ if are_alike(&marks) && are_thousands(&groups) => Ok(groups.concat()),
        [ref before @ .., last] => {
            let (whole, fraction) = groups.split_at(marks.len());
            let is_sound = are_alike(before) && before[0] != last && are_thousands(whole);
            is_sound.then(|| format!("{}.{}", whole.concat(), fraction[0])).ok_or_else(not_a_number)
        }
    }
}

fn split_exponent(text: &str) -> (i32, &str) {
    let Some(signed) = text.strip_prefix(['e', 'E']) else { return (0, text) };
    let sign = usize::from(signed.starts_with(['+', '-']));
    let digits = signed[sign..].bytes().take_while(u8::is_ascii_digit).count();
    let (exponent, rest) = signed.split_at(sign + digits);
    exponent.parse().map_or((0, text), |exponent| (exponent, rest))
}
