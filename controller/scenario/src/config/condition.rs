//! `x-when`: the condition under which a key has an effect.
//!
//! A condition is tests joined by `and` and `or`, of which `and` binds tighter. A test is
//! `KEY = A|B`, `KEY != A|B`, `KEY is set` or `KEY is unset`. `KEY` is looked for in the key's own
//! table, and then in each table around it.

use serde_json::Value;

use super::document::join;
use super::names::one_of;
use super::shape::Shape;

/// A table with all its values, given or not.
#[derive(Clone)]
pub(super) struct Scope<'a> {
    pub(super) path: String,
    pub(super) shape: Shape<'a>,
    pub(super) values: &'a Value,
}

/// Why a condition does not hold.
pub struct Unmet {
    /// The key that stands in the way, dotted.
    pub key: String,
    /// "`radio.mac` is `ideal`".
    pub reason: String,
    /// "set `radio.mac` to `dcf`".
    pub remedy: String,
}

enum Test<'a> {
    Is(Vec<&'a str>),
    IsNot(Vec<&'a str>),
    IsSet,
    IsUnset,
}

/// What keeps `condition` from holding within `scopes`, the outermost first. Of its alternatives,
/// the one with the fewest unmet tests speaks. An error says why it is no condition.
pub(super) fn unmet(condition: &str, scopes: &[Scope<'_>]) -> Result<Option<Unmet>, String> {
    let mut alternatives = Vec::new();
    for alternative in condition.split(" or ") {
        let tests = alternative.split(" and ").filter_map(|test| judge(test, scopes).transpose());
        alternatives.push(tests.collect::<Result<Vec<_>, _>>()?);
    }
    Ok(alternatives.into_iter().min_by_key(Vec::len).and_then(|tests| tests.into_iter().next()))
}

fn parse(text: &str) -> Option<(&str, Test<'_>)> {
    let (name, rest) = text.trim().split_once(' ')?;
    let test = match rest.split_once(' ')? {
        ("=", choices) => Test::Is(choices.split('|').collect()),
        ("!=", choices) => Test::IsNot(choices.split('|').collect()),
        ("is", "set") => Test::IsSet,
        ("is", "unset") => Test::IsUnset,
        _ => return None,
    };
    Some((name, test))
}

fn find<'a>(name: &str, scope: &Scope<'a>) -> Option<(String, Shape<'a>, &'a Value)> {
    let step = |(shape, values): (Shape<'a>, &'a Value), part: &str| {
        Some((Shape::new(shape.schema["properties"].get(part)?), &values[part]))
    };
    let (shape, value) = name.split('.').try_fold((scope.shape, scope.values), step)?;
    Some((join(&scope.path, name), shape, value))
}

fn judge(text: &str, scopes: &[Scope<'_>]) -> Result<Option<Unmet>, String> {
    let (name, test) = parse(text).ok_or_else(|| format!("`{text}` is not a test"))?;
    let found = scopes.iter().rev().find_map(|scope| find(name, scope));
    let (key, shape, value) = found.ok_or_else(|| format!("there is no key `{name}`"))?;
    let mut words = shape.words();
    if let Test::Is(choices) | Test::IsNot(choices) = &test
        && let Some(choice) = choices.iter().find(|c| !words.is_empty() && !words.contains(c))
    {
        return Err(format!("`{name}` cannot be `{choice}`"));
    }

    let is_set = !value.is_null() && value.as_array().is_none_or(|items| !items.is_empty());
    let shown = match value {
        Value::String(word) => word.clone(),
        _ => value.as_f64().map_or_else(|| value.to_string(), |number| number.to_string()),
    };
    let is_among = |choices: &[&str]| choices.contains(&shown.as_str());
    let state = if is_set { format!("`{shown}`") } else { "not set".to_owned() };
    let (state, remedy) = match test {
        Test::Is(choices) if !is_among(&choices) => {
            (state, format!("set `{key}` to {}", one_of(&choices)))
        }
        Test::IsNot(choices) if is_among(&choices) && words.is_empty() => {
            (state, format!("change `{key}`"))
        }
        Test::IsNot(choices) if is_among(&choices) => {
            words.retain(|word| !choices.contains(word));
            (state, format!("set `{key}` to {}", one_of(&words)))
        }
        Test::IsSet if !is_set => (state, format!("set `{key}`")),
        Test::IsUnset if is_set => ("set".to_owned(), format!("remove `{key}`")),
        _ => return Ok(None),
    };
    Ok(Some(Unmet { reason: format!("`{key}` is {state}"), remedy, key }))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn verdict(condition: &str) -> Result<Option<String>, String> {
        let table = json!({ "properties": {
            "mac": { "enum": ["ideal", "dcf"] }, "noise": {}, "file": {}, "on": {},
        }});
        let schema = json!({ "properties": { "radio": table, "nodes": {} } });
        let values = json!({ "radio": { "mac": "ideal", "noise": 0.0, "on": true }, "nodes": [1] });
        let scopes = [
            Scope { path: String::new(), shape: Shape::new(&schema), values: &values },
            Scope { path: "radio".into(), shape: Shape::new(&table), values: &values["radio"] },
        ];
        Ok(unmet(condition, &scopes)?.map(|it| format!("{}: {}", it.reason, it.remedy)))
    }

    #[test]
    fn a_condition_holds_or_names_its_nearest_remedy() {
        for holds in
            ["mac = dcf|ideal and on = true", "noise != 0 or file is unset", "nodes is set"]
        {
            assert_eq!(verdict(holds), Ok(None), "{holds}");
        }
        for (condition, message) in [
            ("mac != ideal", "`radio.mac` is `ideal`: set `radio.mac` to `dcf`"),
            ("radio.file is set", "`radio.file` is not set: set `radio.file`"),
            (
                "mac = dcf and on = false or noise != 0",
                "`radio.noise` is `0`: change `radio.noise`",
            ),
            ("nodes is unset", "`nodes` is set: remove `nodes`"),
        ] {
            assert_eq!(verdict(condition), Ok(Some(message.to_owned())));
        }
    }

    #[test]
    fn a_slip_in_a_condition_is_an_error_even_if_another_alternative_holds() {
        for slip in ["mack = dcf", "mac = dfc", "mac == dcf", "mac", "on = true or file is there"] {
            assert!(verdict(slip).is_err(), "{slip}");
        }
    }
}
