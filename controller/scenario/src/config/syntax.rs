//! Help for the slips that keep a file from being TOML at all.

/// The help for `line`, of which the parser said `message`.
pub(super) fn help(line: &str, message: &str) -> String {
    let code = line.split('#').next().unwrap_or_default().trim();
    let (key, value) = code.split_once('=').map_or((code, ""), |(k, v)| (k.trim(), v.trim()));
    let is_bare = |text: &str| !text.is_empty() && !text.contains(['"', '\'', '[', '{', '=']);
    if message.contains("duplicate") {
        "give each key and each [table] once".to_owned()
    } else if code.contains(['“', '”', '‘', '’', '„']) {
        "replace the curly quotes with straight ones (\")".to_owned()
    } else if code.contains(['\u{a0}', '\u{202f}', '\u{200b}', '\u{feff}']) {
        "the line holds a no-break or invisible space: type it again".to_owned()
    } else if value.starts_with('"') && value.contains('\\') {
        "write a path with forward slashes, or in 'single quotes'".to_owned()
    } else if code.starts_with("```") {
        "remove the ``` lines, which belong to Markdown".to_owned()
    } else if code.starts_with(';') || code.starts_with("//") {
        "start a comment with #".to_owned()
    } else if ["true", "false"].iter().any(|word| value.eq_ignore_ascii_case(word)) {
        format!("write `{} = {}`", key.replace(' ', "_"), value.to_lowercase())
    } else if code.contains('=') && is_bare(key) && key.contains(' ') {
        format!("write the key as `{}`", key.replace(' ', "_"))
    } else if is_bare(value) && value.len() < 60 {
        format!("put text, or a number with a unit, in quotes: {key} = \"{value}\"")
    } else {
        "a line is a [table], a # comment or `key = value`, with text and units in \"quotes\""
            .to_owned()
    }
}
