//! A schema for editors, which see a file as it was typed.

use serde_json::{Value, json};

use super::shape::{Shape, ValueKind};

/// The draft that TOML editors support most widely.
const DIALECT: &str = "http://json-schema.org/draft-07/schema#";
/// Text that begins as a number does.
const QUANTITY_PATTERN: &str = r"^\s*[-+]?[.,]?[0-9]";

/// `schema`, which holds numbers in SI units, loosened to take strings with units as well.
pub fn editor_schema(schema: &Value) -> Value {
    let mut loose = loosen(Shape::new(schema));
    loose["$schema"] = DIALECT.into();
    loose
}

fn loosen(shape: Shape<'_>) -> Value {
    let Some(keywords) = shape.schema.as_object() else { return shape.schema.clone() };
    let mut loose = json!({});
    for (keyword, value) in keywords {
        let in_dialect = if keyword == "prefixItems" { "items" } else { keyword };
        loose[in_dialect] = match (keyword.as_str(), value) {
            // Validators do not know the formats of Rust's numbers, and TOML has no null.
            ("format" | "unevaluatedProperties", _) | ("default", Value::Null) => continue,
            ("properties", _) => shape.keys().map(|(name, inner)| (name, loosen(inner))).collect(),
            ("items" | "additionalProperties", _) => loosen(shape.inner(value)),
            ("oneOf" | "anyOf" | "prefixItems", Value::Array(schemas)) => {
                schemas.iter().map(|schema| loosen(shape.inner(schema))).collect()
            }
            _ => value.clone(),
        };
    }
    match shape.kind() {
        kind @ (ValueKind::Integer | ValueKind::Number) if !shape.typed_unit().is_empty() => {
            let number = if kind == ValueKind::Integer { "integer" } else { "number" };
            loose["type"] = json!([number, "string"]);
            loose["pattern"] = QUANTITY_PATTERN.into();
        }
        // A node's name may be a number.
        ValueKind::Text => loose["type"] = json!(["string", "integer"]),
        ValueKind::Table if shape.other_keys().is_none() => {
            loose["additionalProperties"] = false.into()
        }
        _ => {}
    }
    loose
}
