//! A schema's keys, described for people.

use serde_json::Value;

use super::document::join;
use super::shape::{Shape, ValueKind};

/// One key of a table.
pub struct KeyHelp {
    /// Its name within the table.
    pub name: String,
    /// What it takes, with its unit and limits.
    pub takes: String,
    /// Its default with its unit, if it has one.
    pub default: Option<String>,
    /// What it is for.
    pub help: String,
    /// The words that it takes, each with what it means.
    pub choices: Vec<(String, String)>,
}

impl KeyHelp {
    /// The keys of the table that `schema` describes. Those of a table within it are dotted.
    pub fn all(schema: &Value) -> Vec<Self> {
        Self::within("", Shape::new(schema))
    }

    fn within(path: &str, table: Shape<'_>) -> Vec<Self> {
        let mut keys = Vec::new();
        for (name, shape) in table.keys() {
            let key = join(path, name);
            if shape.kind() == ValueKind::Table && shape.other_keys().is_none() {
                keys.extend(Self::within(&key, shape));
            } else {
                keys.push(Self::new(&key, shape));
            }
        }
        keys
    }

    fn new(name: &str, shape: Shape<'_>) -> Self {
        let explained = |form: Shape<'_>| {
            Some((form.schema["const"].as_str()?.to_owned(), help(form)))
                .filter(|(_, meaning)| !meaning.is_empty())
        };
        Self {
            name: name.to_owned(),
            takes: shape.describe(),
            default: written(&shape.schema["default"], shape),
            help: [help(shape), notes(shape)].concat(),
            choices: shape.forms().into_iter().filter_map(explained).collect(),
        }
    }
}

fn help(shape: Shape<'_>) -> String {
    let text = shape.schema["description"].as_str().unwrap_or_default();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Its other defaults, and the condition under which it has an effect.
fn notes(shape: Shape<'_>) -> String {
    let other = |(attribute, owner): (&str, &str)| {
        Some(format!(" {owner}: `{}`.", written(&shape.schema[attribute], shape)?))
    };
    let others = [("x-format-2", "In format 2"), ("x-paper", "In the paper")].map(other);
    let condition = shape.schema["x-when"].as_str().map(|when| format!(" Only if `{when}`."));
    others.into_iter().chain([condition]).flatten().collect()
}

fn written(value: &Value, shape: Shape<'_>) -> Option<String> {
    match value {
        Value::Null => None,
        Value::Number(number) => Some(shape.quantity(number.as_f64()?)),
        Value::String(word) => Some(word.clone()),
        Value::Array(items) => {
            let items = items.iter().enumerate().filter_map(|(i, v)| written(v, shape.item(i)));
            Some(format!("[{}]", items.collect::<Vec<_>>().join(", ")))
        }
        Value::Bool(_) | Value::Object(_) => Some(value.to_string()),
    }
}

/// A Markdown section for each table in `schema`.
pub fn markdown_reference(schema: &Value) -> String {
    let (root, mut page) = (Shape::new(schema), String::from("## Top level\n\n"));
    section("", root, &Value::Null, &mut page);
    page
}

fn section(path: &str, table: Shape<'_>, outer_keys: &Value, page: &mut String) {
    let (mut rows, mut repeated, mut subsections) = (String::new(), Vec::new(), String::new());
    for (name, shape) in table.keys() {
        let key = join(path, name);
        let (heading, inner) = match shape.kind() {
            ValueKind::Table if shape.other_keys().is_none() => (format!("[{key}]"), shape),
            ValueKind::List if shape.item(0).kind() == ValueKind::Table => {
                (format!("[[{key}]]"), shape.item(0))
            }
            _ if outer_keys[name] == *shape.schema => {
                repeated.push(format!("`{name}`"));
                continue;
            }
            _ => {
                rows += &row(KeyHelp::new(name, shape), table.required().any(|r| r == name));
                continue;
            }
        };
        let level = if path.is_empty() { "##" } else { "###" };
        subsections += &format!("\n{level} `{heading}`\n\n{}\n\n", help(shape));
        section(&key, inner, &table.schema["properties"], &mut subsections);
    }
    *page += &match rows.is_empty() {
        true => "It has no keys.\n".to_owned(),
        false => format!("| Key | Takes | Default | Meaning |\n|---|---|---|---|\n{rows}"),
    };
    if !repeated.is_empty() {
        *page += &format!("\nIt also takes these keys of `[{}]`: ", outer_name(path));
        *page += &format!("{}.\n", repeated.join(", "));
    }
    *page += &subsections;
}

fn outer_name(path: &str) -> &str {
    path.rsplit_once('.').map_or("", |(outer, _)| outer)
}

fn row(key: KeyHelp, is_required: bool) -> String {
    let choices = key.choices.iter().map(|(word, meaning)| format!("<br>`{word}`: {meaning}"));
    let default = match key.default {
        Some(default) => format!("`{default}`"),
        None if is_required => "required".to_owned(),
        None => "unset".to_owned(),
    };
    let meaning = key.help + &choices.collect::<String>();
    let cells = [format!("`{}`", key.name), key.takes, default, meaning];
    format!("| {} |\n", cells.map(|cell| cell.replace('|', "\\|")).join(" | "))
}
