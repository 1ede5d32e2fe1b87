//! Names as people type them.

/// More names than this are not worth listing in a message.
const MOST_LISTED: usize = 24;

/// What is left of a name without its letter case and the marks between its words.
pub fn fold(name: &str) -> String {
    let kept = name.chars().filter(|c| !c.is_whitespace() && !matches!(c, '-' | '_'));
    kept.flat_map(char::to_lowercase).collect()
}

/// The one of `names` that `typed` is most likely a typo for, if any is close.
pub fn nearest<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = fold(typed).chars().take(64).collect();
    let scored = names.into_iter().filter_map(|name| {
        let folded = fold(name);
        let edits = strsim::osa_distance(&typed, &folded);
        let is_slip = edits <= typed.len().max(folded.len()).div_ceil(4) && edits < typed.len();
        let is_part = typed.len().min(folded.len()) >= 3
            && (folded.contains(&typed) || typed.contains(&folded));
        (is_slip || is_part).then_some((edits, name))
    });
    scored.min_by_key(|&(edits, _)| edits).map(|(_, name)| name)
}

/// The help for a name that is none of `names`: the nearest, or else the choices.
pub fn suggestion(typed: &str, names: &[&str]) -> String {
    match nearest(typed, names.iter().copied()) {
        Some(name) => format!("did you mean `{name}`?"),
        None if names.is_empty() => "remove it".to_owned(),
        None => format!("use {}", one_of(names)),
    }
}

/// "`a`, `b` or `c`".
pub(super) fn one_of(names: &[&str]) -> String {
    let mut quoted: Vec<_> = names.iter().take(MOST_LISTED).map(|n| format!("`{n}`")).collect();
    if names.len() > MOST_LISTED {
        quoted.push(format!("one of {} more", names.len() - MOST_LISTED));
    }
    either(&quoted)
}

/// "a, b or c".
pub(super) fn either(choices: &[String]) -> String {
    match choices {
        [rest @ .., last] if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => choices.concat(),
    }
}

/// The start of `text`, so that a message stays short whatever it quotes.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// `name` with nothing in it that a file system could mistake.
pub fn file_stem(name: &str) -> String {
    name.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "-")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_a_near_name_or_lists_them_all() {
        let names = ["range", "carrier_sense_range", "bitrate"];
        assert_eq!(suggestion("rnage", &names), "did you mean `range`?");
        assert_eq!(suggestion("carrier sense", &names), "did you mean `carrier_sense_range`?");
        assert_eq!(suggestion("power", &names), "use `range`, `carrier_sense_range` or `bitrate`");
    }
}
