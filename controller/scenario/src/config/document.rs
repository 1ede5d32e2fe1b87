//! A TOML file as a tree of values that remembers where each came from.

use std::collections::BTreeMap;

use formicary_types::{Diagnostic, Place};
use serde_json::{Map, Number, Value};
use toml::de::{DeTable, DeValue};

use super::names::{excerpt, fold};
use super::syntax;

/// More parts than any real key has, and few enough for the stack.
const MOST_KEY_PARTS: usize = 16;

/// Where a value was given.
#[derive(Clone, Debug)]
enum GivenAt {
    Line(usize),
    Override(String),
}

/// The values of a settings file, with any overrides. Keys are dotted: `events[0].at`.
#[derive(Clone, Debug)]
pub struct Document {
    /// Tables are objects. What JSON lacks (dates, `inf`, `nan`) is text.
    pub tree: Value,
    origin: String,
    places: BTreeMap<String, GivenAt>,
}

impl Document {
    /// Reads `text`, which messages will call `origin`.
    pub fn parse(origin: &str, text: &str) -> Result<Self, Diagnostic> {
        let mut reader = TomlConverter::new(text);
        let table = DeTable::parse(text).map_err(|error| {
            let line = reader.line(error.span().map_or(0, |span| span.start));
            let help = syntax::help(text.lines().nth(line - 1).unwrap_or(""), error.message());
            Diagnostic::new(format!("this is not valid TOML: {}", error.message()), help)
                .at(origin, line)
        })?;
        let tree = reader.table("", table.get_ref());
        Ok(Self { tree, origin: origin.to_owned(), places: reader.places })
    }

    /// The table at the top-level `key` as a document of its own, with its lines in this file.
    pub fn table(&self, key: &str) -> Option<Self> {
        let mut entries = self.tree.as_object()?.iter();
        let (_, tree) = entries.find(|(name, tree)| fold(name) == fold(key) && tree.is_object())?;
        let prefix = format!("{}.", address(key));
        let places = self.places.iter().filter_map(|(address, place)| {
            Some((address.strip_prefix(&prefix)?.to_owned(), place.clone()))
        });
        Some(Self { tree: tree.clone(), origin: self.origin.clone(), places: places.collect() })
    }

    /// Applies `KEY=VALUE`. The value is TOML or bare text; an empty one restores the default.
    pub fn set(&mut self, assignment: &str) -> Result<(), Diagnostic> {
        let flag = format!("--set {}", excerpt(assignment));
        let refuse = |message: &str, help: &str| Diagnostic::new(message, help).within(&flag);
        let example = "write KEY=VALUE, such as radio.range=300";
        let (key, text) =
            assignment.split_once('=').ok_or_else(|| refuse("there is no `=`", example))?;
        let dotted = key.replace('[', ".").replace(']', "");
        let parts: Vec<&str> = dotted.split('.').map(str::trim).collect();
        if parts.contains(&"") || parts.len() > MOST_KEY_PARTS {
            return Err(refuse("this is not a key", example));
        }
        put(&mut self.tree, &parts, override_value(text.trim())).map_err(|part| {
            let message = format!("there is no `{part}` to set in `{}`", excerpt(key));
            refuse(&message, "name a table's key, or an item of a list counting from 0")
        })?;
        let (address, place) = (address(key), GivenAt::Override(flag));
        self.places.retain(|known, _| !known.starts_with(&format!("{address}.")));
        for (end, _) in address.match_indices('.') {
            self.places.entry(address[..end].to_owned()).or_insert_with(|| place.clone());
        }
        self.places.insert(address, place);
        Ok(())
    }

    /// Whether an override gave `key` its value.
    pub fn is_overridden(&self, key: &str) -> bool {
        matches!(self.given_at(key), Some(GivenAt::Override(_)))
    }

    /// Gives `mistake` the place of its key.
    pub fn locate(&self, mistake: Diagnostic) -> Diagnostic {
        let place = self.place(&mistake.key);
        mistake.placed(place)
    }

    /// The line or override that gave `key`, or else the table around it, or else the file.
    pub fn place(&self, key: &str) -> Place {
        match self.given_at(key) {
            Some(GivenAt::Line(line)) => Place { origin: self.origin.clone(), line: Some(*line) },
            Some(GivenAt::Override(flag)) => Place { origin: flag.clone(), line: None },
            None => Place { origin: self.origin.clone(), line: None },
        }
    }

    fn given_at(&self, key: &str) -> Option<&GivenAt> {
        let address = address(key);
        let mut outwards =
            std::iter::successors(Some(address.as_str()), |key| Some(key.rsplit_once('.')?.0));
        outwards.find_map(|key| self.places.get(key))
    }
}

/// The key `name` within the table at `path`.
pub(super) fn join(path: &str, name: &str) -> String {
    if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") }
}

/// One form for every spelling of a key.
fn address(key: &str) -> String {
    fold(key).replace('[', ".").replace(']', "")
}

fn override_value(text: &str) -> Option<Value> {
    match DeValue::parse(text) {
        _ if text.is_empty() => None,
        Ok(value) => Some(TomlConverter::new(text).value("", value.get_ref())),
        Err(_) => Some(text.into()),
    }
}

/// Stores or removes the value at `parts`, or returns the part that leads nowhere.
fn put<'a>(tree: &mut Value, parts: &[&'a str], value: Option<Value>) -> Result<(), &'a str> {
    let Some((&part, rest)) = parts.split_first() else {
        *tree = value.unwrap_or_default();
        return Ok(());
    };
    let removes = rest.is_empty() && value.is_none();
    match tree {
        Value::Object(table) => {
            let known = table.keys().find(|name| fold(name) == fold(part));
            let name = known.map_or(part, String::as_str).to_owned();
            // A null is left for the check, which knows whether there is such a key to remove.
            put(table.entry(name).or_insert_with(|| Map::new().into()), rest, value)
        }
        Value::Array(items) => {
            let index = part.parse().ok().filter(|&index: &usize| index < items.len());
            let index = index.ok_or(part)?;
            if removes {
                items.remove(index);
                return Ok(());
            }
            put(&mut items[index], rest, value)
        }
        Value::Null => {
            *tree = Map::new().into();
            put(tree, parts, value)
        }
        _ => Err(part),
    }
}

/// Turns parsed TOML into JSON, noting lines on the way.
struct TomlConverter {
    line_ends: Vec<usize>,
    places: BTreeMap<String, GivenAt>,
}

impl TomlConverter {
    fn new(text: &str) -> Self {
        let line_ends = text.match_indices('\n').map(|(at, _)| at).collect();
        Self { line_ends, places: BTreeMap::new() }
    }

    fn line(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }

    fn entry(&mut self, address: String, offset: usize, value: &DeValue<'_>) -> Value {
        let value = self.value(&address, value);
        self.places.insert(address, GivenAt::Line(self.line(offset)));
        value
    }

    fn table(&mut self, path: &str, table: &DeTable<'_>) -> Value {
        let entries = table.iter().map(|(key, value)| {
            let address = join(path, &address(key.get_ref()));
            (key.get_ref().to_string(), self.entry(address, key.span().start, value.get_ref()))
        });
        Value::Object(entries.collect())
    }

    fn value(&mut self, path: &str, value: &DeValue<'_>) -> Value {
        let number = |number: Option<Number>, text: &str| number.map_or(text.into(), Value::Number);
        match value {
            DeValue::String(text) => text.as_ref().into(),
            DeValue::Boolean(flag) => (*flag).into(),
            DeValue::Datetime(time) => time.to_string().into(),
            DeValue::Integer(integer) => {
                let parsed = i128::from_str_radix(integer.as_str(), integer.radix());
                number(parsed.ok().and_then(Number::from_i128), &integer.to_string())
            }
            DeValue::Float(float) => {
                number(float.as_str().parse().ok().and_then(Number::from_f64), float.as_str())
            }
            DeValue::Array(items) => (items.iter().enumerate())
                .map(|(i, item)| {
                    self.entry(format!("{path}.{i}"), item.span().start, item.get_ref())
                })
                .collect(),
            DeValue::Table(table) => self.table(path, table),
        }
    }
}
