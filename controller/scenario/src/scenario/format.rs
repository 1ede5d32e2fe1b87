//! The formats of a scenario, and the presets of a protocol's parameters.
//!
//! A struct's `Default` is format 1's. A key that differs in format 2, or in a protocol's paper,
//! says so in the schema with `x-format-2` or `x-paper`.

use formicary_medium::Movement;
use formicary_routing::{Entry, ParamError};
use serde_json::{Value, json};

use crate::config::apply_preset;

/// The newest format, which new files should state.
pub const FORMAT: u32 = 2;
/// The format of a file that states none.
pub(super) const FIRST_FORMAT: u32 = 1;

/// The schema of a protocol's table in a scenario: its parameters, and a `preset`. A protocol that
/// has a parameter of that name, or takes any key, is left to deal with it.
pub fn protocol_schema(entry: &Entry) -> Value {
    let mut schema = (entry.schema)();
    if takes_preset(&schema) {
        let mut keys = json!({ "preset": {
            "description": "Where the parameters that you leave out get their values. Unless set, \
                            from the scenario's format.",
            "type": "string",
            "enum": ["format-1", "format-2", "paper"],
        }});
        for (name, key) in schema["properties"].as_object().into_iter().flatten() {
            keys[name] = key.clone();
        }
        schema["properties"] = keys;
    }
    schema
}

fn takes_preset(schema: &Value) -> bool {
    let is_closed = schema["additionalProperties"] == false || schema["properties"].is_object();
    is_closed && schema["properties"].get("preset").is_none()
}

/// All of a protocol's parameters, from those that a scenario of this format gives.
pub(super) fn resolve_params(
    entry: &Entry,
    given: &Value,
    format: u32,
) -> Result<Value, Vec<ParamError>> {
    let (schema, mut table) = ((entry.schema)(), given.clone());
    let keys = table.as_object_mut().filter(|_| takes_preset(&schema));
    let named = keys.and_then(|keys| keys.shift_remove("preset"));
    let usual = format!("format-{format}");
    apply_preset(&mut table, &schema, named.as_ref().and_then(Value::as_str).unwrap_or(&usual));
    (entry.resolve)(&table)
}

/// Adds the defaults that a struct's `Default` cannot know, for all but the protocols.
pub(super) fn add_defaults(tree: &mut Value, schema: &Value) {
    let format = tree["format"].as_u64().unwrap_or(FIRST_FORMAT.into());
    let protocol = tree.get_mut("protocol").map(Value::take);
    apply_preset(tree, schema, &format!("format-{format}"));
    tree["protocol"] = protocol.unwrap_or_else(|| json!({}));
    lower_least_speeds(tree);
}

/// The default `speed_min` gives way to a lower `speed_max`, wherever a table has one.
fn lower_least_speeds(tree: &mut Value) {
    match tree {
        Value::Object(table) => {
            let most = table.get("speed_max").and_then(Value::as_f64);
            if let Some(most) = most.filter(|&most| most < Movement::default().speed_min) {
                table.entry("speed_min").or_insert(most.into());
            }
            let inner = table.iter_mut().filter(|(name, _)| *name != "protocol");
            inner.for_each(|(_, value)| lower_least_speeds(value));
        }
        Value::Array(items) => items.iter_mut().for_each(lower_least_speeds),
        _ => {}
    }
}
