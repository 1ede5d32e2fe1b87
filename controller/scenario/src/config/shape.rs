//! The part of JSON Schema that settings use.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::Value;

use super::names::{either, one_of};
use super::units::noun;

/// The schema of `T`, with its defaults and without references.
pub fn schema_of<T: JsonSchema>() -> Value {
    let settings = SchemaSettings::default().with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<T>().to_value()
}

/// What a value must look like.
#[derive(Clone, Copy)]
pub(super) struct Shape<'a> {
    pub(super) schema: &'a Value,
    /// The SI unit, or nothing. That of a list or of a choice holds for the numbers in it.
    pub(super) unit: &'a str,
}

/// The sorts of value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ValueKind {
    Table,
    List,
    Integer,
    Number,
    Flag,
    /// One of some fixed words.
    Word,
    Text,
    Nothing,
    Anything,
}

/// One end of a number's range.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub(super) value: f64,
    pub(super) is_open: bool,
}

impl<'a> Shape<'a> {
    pub(super) fn new(schema: &'a Value) -> Self {
        Self { schema, unit: schema["x-unit"].as_str().unwrap_or("") }
    }

    pub(super) fn inner(self, schema: &'a Value) -> Self {
        Self { schema, unit: schema["x-unit"].as_str().unwrap_or(self.unit) }
    }

    /// The forms that the value may take: one, unless the schema is a choice.
    pub(super) fn forms(self) -> Vec<Self> {
        match self.schema["oneOf"].as_array().or(self.schema["anyOf"].as_array()) {
            Some(forms) => forms.iter().flat_map(|form| self.inner(form).forms()).collect(),
            None if self.kind() == ValueKind::Nothing => Vec::new(),
            None => vec![self],
        }
    }

    pub(super) fn kind(self) -> ValueKind {
        let types = &self.schema["type"];
        match types.as_str().or(types[0].as_str()) {
            _ if !self.own_words().is_empty() => ValueKind::Word,
            Some("object") => ValueKind::Table,
            Some("array") => ValueKind::List,
            Some("integer") => ValueKind::Integer,
            Some("number") => ValueKind::Number,
            Some("boolean") => ValueKind::Flag,
            Some("string") => ValueKind::Text,
            Some("null") => ValueKind::Nothing,
            _ => ValueKind::Anything,
        }
    }

    fn own_words(self) -> Vec<&'a str> {
        let listed = self.schema["enum"].as_array().into_iter().flatten();
        listed.chain([&self.schema["const"]]).filter_map(Value::as_str).collect()
    }

    /// The fixed words among all its forms.
    pub(super) fn words(self) -> Vec<&'a str> {
        self.forms().into_iter().flat_map(Self::own_words).collect()
    }

    /// A table's keys, in the order of their declaration.
    pub(super) fn keys(self) -> impl Iterator<Item = (&'a str, Self)> {
        let properties = self.schema["properties"].as_object().into_iter().flatten();
        properties.map(|(name, schema)| (name.as_str(), Self::new(schema)))
    }

    /// What a table holds under names of the user's choosing, if it may have any.
    pub(super) fn other_keys(self) -> Option<Self> {
        let others = &self.schema["additionalProperties"];
        let is_closed = others == false || others.is_null() && self.keys().next().is_some();
        (!is_closed).then(|| self.inner(others))
    }

    pub(super) fn required(self) -> impl Iterator<Item = &'a str> {
        self.schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str)
    }

    pub(super) fn item(self, index: usize) -> Self {
        self.inner(self.schema["prefixItems"].get(index).unwrap_or(&self.schema["items"]))
    }

    /// The fewest and the most items of a list.
    pub(super) fn lengths(self) -> (u64, u64) {
        let length = |key: &str| self.schema[key].as_u64();
        (length("minItems").unwrap_or(0), length("maxItems").unwrap_or(u64::MAX))
    }

    fn bound(self, open: &str, closed: &str) -> Option<Bound> {
        let read = |key: &str, is_open| Some(Bound { value: self.schema[key].as_f64()?, is_open });
        read(open, true).or_else(|| read(closed, false))
    }

    pub(super) fn least(self) -> Option<Bound> {
        self.bound("exclusiveMinimum", "minimum")
    }

    pub(super) fn most(self) -> Option<Bound> {
        self.bound("exclusiveMaximum", "maximum")
    }

    /// The unit that a string may give: a share of one may be typed in percent.
    pub(super) fn typed_unit(self) -> &'a str {
        let is_share = self.unit.is_empty() && self.most().is_some_and(|most| most.value <= 1.0);
        if is_share { "%" } else { self.unit }
    }

    /// A number with this shape's unit.
    pub(super) fn quantity(self, value: f64) -> String {
        let is_plain = value == 0.0 || (1e-6..1e12).contains(&value.abs());
        let number = if is_plain { format!("{value}") } else { format!("{value:e}") };
        match self.unit {
            "" => number,
            "1/s" => format!("{number}/s"),
            unit => format!("{number} {unit}"),
        }
    }

    /// "from 1 m to 100 m", if the number has limits.
    pub(super) fn range(self) -> Option<String> {
        let end = |bound: Bound, open: &str, closed: &str| {
            format!("{} {}", if bound.is_open { open } else { closed }, self.quantity(bound.value))
        };
        match (self.least(), self.most()) {
            (Some(least), Some(most)) if !least.is_open && !most.is_open => {
                Some(format!("{} {}", end(least, "", "from"), end(most, "", "to")))
            }
            (least, most) => {
                let least = least.map(|bound| end(bound, "above", "at least"));
                let most = most.map(|bound| end(bound, "below", "at most"));
                least.into_iter().chain(most).reduce(|least, most| format!("{least} and {most}"))
            }
        }
    }

    /// What the value must be, in words: "a length, from 1 m to 100 m".
    pub(super) fn describe(self) -> String {
        let forms = self.forms().into_iter().filter(|form| form.kind() != ValueKind::Word);
        let mut phrases: Vec<String> = forms.map(Self::describe_form).collect();
        phrases.extend(Some(one_of(&self.words())).filter(|words| !words.is_empty()));
        either(&phrases)
    }

    fn describe_form(self) -> String {
        let number = |noun: &str| match (self.range(), self.unit) {
            (Some(range), _) => format!("{noun}, {range}"),
            (None, "") => noun.to_owned(),
            (None, unit) => format!("{noun} in {unit}"),
        };
        match (self.kind(), self.lengths()) {
            (ValueKind::Table, _) => "a table".to_owned(),
            (ValueKind::List, (fewest, most)) if fewest == most => {
                format!("a list of {most}, each {}", self.item(0).describe())
            }
            (ValueKind::List, (fewest, most)) if most.checked_sub(fewest) == Some(1) => {
                format!("a list of {fewest} or {most}, each {}", self.item(0).describe())
            }
            (ValueKind::List, _) => format!("a list, each item {}", self.item(0).describe()),
            (ValueKind::Integer, _) if self.unit.is_empty() => number("a whole number"),
            (ValueKind::Integer | ValueKind::Number, _) => number(noun(self.unit)),
            (ValueKind::Flag, _) => "`true` or `false`".to_owned(),
            (ValueKind::Word | ValueKind::Text, _) => "text".to_owned(),
            (ValueKind::Nothing | ValueKind::Anything, _) => "any value".to_owned(),
        }
    }
}
