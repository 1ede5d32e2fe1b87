//! JSON files.

use formicary_types::Diagnostic;
use serde_json::Value;

use super::findings::Findings;

pub(super) fn parse(text: &str, findings: &mut Findings) -> Option<Value> {
    let refuse = |error: serde_json::Error| {
        let problem = Diagnostic::new(format!("the JSON is malformed: {error}"), "export it again");
        findings.refuse(error.line().max(1), problem);
    };
    serde_json::from_str(text).map_err(refuse).ok()
}

/// A string, a number or a flag, as it is written.
pub(super) fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim().to_owned()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}
