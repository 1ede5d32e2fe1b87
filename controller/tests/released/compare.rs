//! Comparing what the release wrote with what this build writes, which may hold more.

use std::mem::discriminant;

use serde_json::Value;

use crate::support::rows;
use crate::{digests, read_pinned};

/// Fields that tell how, when or by what a run was made.
const CIRCUMSTANCES: &[&str] =
    &["version", "wall_s", "speed", "lag_p50_s", "lag_p99_s", "lag_max_s"];

#[derive(Clone, Copy, PartialEq)]
pub enum Compare {
    /// Fields and columns are there.
    Names,
    /// They also hold what they held.
    Values,
}

impl Compare {
    /// Values, unless that row of digests.txt has been corrected.
    pub fn for_row(arguments: &str) -> Self {
        if digests::is_corrected(arguments) { Self::Names } else { Self::Values }
    }

    /// Checks `text` against the release's JSON or CSV file `name`.
    #[track_caller]
    pub fn check(self, name: &str, text: &str) {
        let released = read_pinned(&format!("0.1.0/{name}"));
        let parse = |text: &str| match name.ends_with(".csv") {
            true => serde_json::to_value(rows(text)).unwrap(),
            false => serde_json::from_str(text).unwrap(),
        };
        let (mut old, mut new) = (parse(&released), parse(text));
        // summary.csv has a row for each metric, and so gains rows as other files gain columns.
        if let (Value::Array(old), Value::Array(new)) = (&old, &mut new) {
            let is_released = |metric: &Value| old.iter().any(|row| row["metric"] == *metric);
            new.retain(|row| row.get("metric").is_none_or(is_released));
        }
        // Packets that a live run refused are not in its record, so a replay has none.
        old.as_object_mut().map(|fields| fields.remove("refused"));
        assert_ne!(old, Value::Array(Vec::new()), "{name} pins nothing");
        let differences = self.differences(name, &old, &new);
        assert!(differences.is_empty(), "{}", differences.join("\n"));
    }

    fn differences(self, path: &str, old: &Value, new: &Value) -> Vec<String> {
        let field = |(key, old): (&String, &Value)| match new.get(key) {
            None => vec![format!("{path}: `{key}` is gone")],
            Some(_) if CIRCUMSTANCES.contains(&key.as_str()) => Vec::new(),
            Some(new) => self.differences(&format!("{path}: {key}"), old, new),
        };
        let is_same_kind = discriminant(old) == discriminant(new) || old.is_null() || new.is_null();
        match (old, new) {
            (Value::Object(old), Value::Object(_)) => old.iter().flat_map(field).collect(),
            (Value::Array(old), Value::Array(new))
                if old.len() == new.len() || self == Self::Names =>
            {
                let items = old.iter().zip(new).enumerate();
                items
                    .flat_map(|(i, (a, b))| self.differences(&format!("{path}[{i}]"), a, b))
                    .collect()
            }
            _ if old == new || (self == Self::Names && is_same_kind) => Vec::new(),
            _ => vec![format!("{path} was {old}, and is {new}")],
        }
    }
}

#[test]
fn a_new_field_passes_and_a_lost_or_changed_one_does_not() {
    use serde_json::json;
    let old = json!({ "a": [{ "b": 1 }], "wall_s": 1 });
    let count = |how: Compare, new| how.differences("", &old, &new).len();
    assert_eq!(count(Compare::Values, json!({ "a": [{ "b": 1, "c": 2 }], "wall_s": 2 })), 0);
    assert_eq!(count(Compare::Values, json!({ "a": [{ "b": 2 }] })), 2);
    assert_eq!(count(Compare::Values, json!({ "a": [], "wall_s": 1 })), 1);
    assert_eq!(count(Compare::Names, json!({ "a": [{ "b": 2 }], "wall_s": 1 })), 0);
    assert_eq!(count(Compare::Names, json!({ "a": [{ "b": "1" }], "wall_s": 1 })), 1);
}
