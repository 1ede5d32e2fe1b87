//! Dates with a time of day, as loggers write them.

use formicary_types::Diagnostic;
use toml::value::{Datetime, Offset};

use crate::config::excerpt;

/// Whether `text` starts like a date, and not like a number or a time of day.
pub(super) fn is_date(text: &str) -> bool {
    let day = text.split([' ', 'T']).next().unwrap_or_default();
    text.contains(':') && ['-', '/', '.'].iter().any(|&mark| day.split(mark).count() == 3)
}

/// Seconds since 1970. A time without a zone is taken for UTC.
pub(super) fn seconds_since_1970(text: &str) -> Result<f64, Diagnostic> {
    let help = "write it like 2024-05-01T12:00:00Z, with the year first";
    let refuse = |problem: &str| Diagnostic::new(format!("`{}` {problem}", excerpt(text)), help);
    let (day, time) = text.trim().split_once([' ', 'T']).ok_or_else(|| refuse("has no time"))?;
    let parts: Vec<&str> = day.split(['-', '/', '.']).collect();
    let day = match parts[..] {
        [year, month, day] if year.len() == 4 => format!("{year}-{month:0>2}-{day:0>2}"),
        // Where points part a date, the day comes first.
        [first, month, year] if day.contains('.') => format!("{year}-{month:0>2}-{first:0>2}"),
        _ => return Err(refuse("is ambiguous: its day or its month may come first")),
    };
    let time = time.replace("UTC", "Z").replace(',', ".").replace(' ', "");
    let (clock, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
    let zone = match (zone.len(), zone.split_at_checked(3)) {
        (3, _) => format!("{zone}:00"),
        (5, Some((hours, minutes))) => format!("{hours}:{minutes}"),
        _ => zone.to_owned(),
    };
    let padding = if clock.find(':') == Some(1) { "0" } else { "" };
    let Ok(Datetime { date: Some(date), time: Some(time), offset }) =
        format!("{day}T{padding}{clock}{zone}").parse()
    else {
        return Err(refuse("is not a date and a time"));
    };
    let east = if let Some(Offset::Custom { minutes }) = offset { minutes.into() } else { 0 };
    let days = days_since_1970(date.year.into(), date.month.into(), date.day.into());
    let minutes = (days * 24 + i64::from(time.hour)) * 60 + i64::from(time.minute) - east;
    let whole = minutes * 60 + i64::from(time.second.unwrap_or(0));
    Ok(whole as f64 + f64::from(time.nanosecond.unwrap_or(0)) * 1e-9)
}

/// Years are counted from March here, which puts the leap day at their end.
fn days_since_1970(year: i64, month: i64, day: i64) -> i64 {
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_an_instant_means_the_same() {
        for text in [
            "2024-05-01T12:00:00Z",
            "2024-05-01 12:00:00.000",
            "2024/5/1 12:00",
            "01.05.2024 12:00:00,0",
            "2024-05-01 12:00:00 UTC",
            "2024-05-01 14:00:00+02",
            "2024-05-01 6:30:00 -0530",
            "2024-04-30T23:00:00-13:00",
        ] {
            assert!(is_date(text), "{text}");
            assert_eq!(seconds_since_1970(text), Ok(1_714_564_800.0), "{text}");
        }
        assert_eq!(seconds_since_1970("2000-02-29T00:00:00Z"), Ok(951_782_400.0));
        assert!(seconds_since_1970("01/02/2024 1:00").unwrap_err().message.contains("ambiguous"));
        assert!(seconds_since_1970("2023-02-29 1:00").is_err() && !is_date("0:01:30.5"));
    }
}
