//! The keys that a file gives, and the values that a preset gives to the others.

use serde_json::{Value, json};

use super::condition::{Scope, Unmet, unmet};
use super::document::join;
use super::shape::{Shape, ValueKind};

/// A key that was given a value.
pub struct GivenKey<'a> {
    /// Dotted.
    pub key: &'a str,
    /// In SI units.
    pub value: &'a Value,
    shape: Shape<'a>,
    scopes: &'a [Scope<'a>],
}

impl GivenKey<'_> {
    /// Its defaults in the schema, of each format and preset. Those that it lacks are null.
    pub fn defaults(&self) -> [&Value; 3] {
        ["default", "x-format-2", "x-paper"].map(|attribute| &self.shape.schema[attribute])
    }

    /// Whether it has an `x-when`.
    pub fn is_conditional(&self) -> bool {
        self.shape.schema["x-when"].is_string()
    }

    /// What keeps it from having an effect. An error says what is wrong with its `x-when`.
    pub fn obstacle(&self) -> Result<Option<Unmet>, String> {
        self.shape.schema["x-when"].as_str().map_or(Ok(None), |when| unmet(when, self.scopes))
    }

    /// "11 bit/s, and is seldom below 1000 bit/s", if it lies outside its `x-usual`.
    pub fn oddity(&self) -> Option<String> {
        let (usual, value) = (&self.shape.schema["x-usual"], self.value.as_f64()?);
        let (side, bound) = match (usual["min"].as_f64(), usual["max"].as_f64()) {
            (Some(min), _) if value < min => ("below", min),
            (_, Some(max)) if value > max => ("above", max),
            _ => return None,
        };
        let [value, bound] = [value, bound].map(|number| self.shape.quantity(number));
        Some(format!("{value}, and is seldom {side} {bound}"))
    }

    /// Its SI unit.
    pub fn unit(&self) -> &str {
        self.shape.unit
    }
}

/// Calls `visit` with each key of `given`, which conforms to `schema`. Conditions are judged by
/// `values`, which has the defaults too.
pub fn visit_given(
    given: &Value,
    values: &Value,
    schema: &Value,
    visit: &mut dyn FnMut(GivenKey<'_>),
) {
    let root = Scope { path: String::new(), shape: Shape::new(schema), values };
    visit_table(given, root, &mut Vec::new(), visit);
}

fn visit_table<'a>(
    given: &'a Value,
    table: Scope<'a>,
    scopes: &mut Vec<Scope<'a>>,
    visit: &mut dyn FnMut(GivenKey<'_>),
) {
    scopes.push(table.clone());
    for (name, shape) in table.shape.keys() {
        let Some(value) = given.get(name) else { continue };
        let (key, values) = (join(&table.path, name), &table.values[name]);
        visit(GivenKey { key: &key, value, shape, scopes });
        match value {
            Value::Object(_) => {
                visit_table(value, Scope { path: key, shape, values }, scopes, visit)
            }
            Value::Array(items) if shape.item(0).kind() == ValueKind::Table => {
                for (index, item) in items.iter().enumerate() {
                    let (path, shape) = (format!("{key}[{index}]"), shape.item(index));
                    visit_table(item, Scope { path, shape, values: &values[index] }, scopes, visit);
                }
            }
            _ => {}
        }
    }
    scopes.pop();
}

/// Gives each key that `table` lacks the value of its `x-PRESET` in `schema`, if it has one.
pub fn apply_preset(table: &mut Value, schema: &Value, preset: &str) {
    let (attribute, Some(table)) = (format!("x-{preset}"), table.as_object_mut()) else { return };
    for (name, shape) in Shape::new(schema).keys() {
        if let Some(value) = shape.schema.get(&attribute).filter(|value| !value.is_null()) {
            table.entry(name).or_insert_with(|| value.clone());
        } else if let Some(inner) = table.get_mut(name) {
            apply_preset(inner, shape.schema, preset);
        } else if shape.kind() == ValueKind::Table {
            let mut inner = json!({});
            apply_preset(&mut inner, shape.schema, preset);
            table.extend((inner != json!({})).then(|| (name.to_owned(), inner)));
        }
    }
}
