//! Checks a tree of values against a schema, and rewrites it the way serde expects it.

use formicary_types::Diagnostic;
use serde_json::{Map, Number, Value};

use super::document::join;
use super::names::{excerpt, fold, nearest, one_of, suggestion};
use super::number::may_be_thousands;
use super::shape::{Shape, ValueKind};
use super::units::parse_quantity;

/// Up to here a float holds every whole number.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

/// Gives every key and word in `tree` the spelling in `schema`, and every quantity its SI unit.
/// Returns all that does not fit, by dotted key.
pub fn conform(tree: &mut Value, schema: &Value) -> Vec<Diagnostic> {
    let mut walk = Walk { root: Shape::new(schema), mistakes: Vec::new() };
    walk.value("", tree, walk.root);
    walk.mistakes
}

struct Walk<'a> {
    root: Shape<'a>,
    mistakes: Vec<Diagnostic>,
}

impl<'a> Walk<'a> {
    fn report(&mut self, key: &str, problem: String, help: String) {
        self.mistakes.push(Diagnostic::for_key(key, problem, help));
    }

    fn value(&mut self, key: &str, value: &mut Value, shape: Shape<'a>) {
        let words = shape.words();
        let typed = text_of(value).filter(|_| !words.is_empty());
        if let Some(word) = typed.as_ref().and_then(|t| words.iter().find(|w| fold(w) == fold(t))) {
            *value = (*word).into();
            return;
        }
        let mut forms = shape.forms();
        forms.retain(|form| form.kind() != ValueKind::Word);
        match (&forms[..], typed) {
            (&[form], None) => self.form(key, value, form),
            _ if forms.iter().any(|&form| self.fits(key, value, form)) => {}
            (_, Some(typed)) if value.is_string() => {
                let help = match nearest(&typed, words.iter().copied()) {
                    Some(_) => suggestion(&typed, &words),
                    None => format!("use {}", shape.describe()),
                };
                self.report(key, format!("`{key}` cannot be {}", shown(value)), help);
            }
            _ => match forms.iter().find(|form| resembles(value, form.kind())) {
                Some(&form) => self.form(key, value, form),
                None => self.wrong_type(key, value, shape),
            },
        }
    }

    /// Conforms `value` to `form` if that can be done without a mistake.
    fn fits(&self, key: &str, value: &mut Value, form: Shape<'a>) -> bool {
        let (mut trial, mut walk) = (value.clone(), Walk { root: self.root, mistakes: Vec::new() });
        walk.form(key, &mut trial, form);
        if walk.mistakes.is_empty() {
            *value = trial;
        }
        walk.mistakes.is_empty()
    }

    fn form(&mut self, key: &str, value: &mut Value, shape: Shape<'a>) {
        match (shape.kind(), &mut *value) {
            (ValueKind::Anything, _) | (ValueKind::Flag, Value::Bool(_)) => {}
            (ValueKind::Table, Value::Object(table)) => self.table(key, table, shape),
            (ValueKind::List, Value::Array(items)) => self.list(key, items, shape),
            (ValueKind::Integer | ValueKind::Number, Value::Number(_) | Value::String(_)) => {
                self.number(key, value, shape);
            }
            (ValueKind::Text, Value::String(text)) => *text = text.trim().to_owned(),
            (ValueKind::Text, Value::Number(number)) => *value = number.to_string().into(),
            (ValueKind::List, Value::String(_) | Value::Number(_))
                if shape.item(0).kind() != ValueKind::Table =>
            {
                *value = items_of(&text_of(value).unwrap_or_default(), shape);
                self.form(key, value, shape);
            }
            (ValueKind::Flag, _) => match text_of(value).map(|text| fold(&text)).as_deref() {
                Some("true" | "yes" | "on" | "1") => *value = true.into(),
                Some("false" | "no" | "off" | "0") => *value = false.into(),
                _ => self.wrong_type(key, value, shape),
            },
            _ => self.wrong_type(key, value, shape),
        }
    }

    fn wrong_type(&mut self, key: &str, value: &Value, shape: Shape<'a>) {
        let help = match shape.keys().next() {
            Some((first, _)) => format!("it is a table: set its keys, such as `{key}.{first}`"),
            None if shape.item(0).kind() == ValueKind::Table => {
                format!("it is a list of tables: start each with [[{key}]]")
            }
            None => format!("use {}", shape.describe()),
        };
        self.report(key, format!("`{key}` cannot be {}", shown(value)), help);
    }

    fn table(&mut self, path: &str, table: &mut Map<String, Value>, shape: Shape<'a>) {
        for (typed, mut value) in std::mem::take(table) {
            let known = shape.keys().find(|(name, _)| *name == typed);
            let known = known.or_else(|| shape.keys().find(|(name, _)| fold(name) == fold(&typed)));
            let Some((name, inner)) = known.or_else(|| Some((&typed, shape.other_keys()?))) else {
                self.unknown_key(path, &typed, shape);
                continue;
            };
            if value.is_null() {
                continue;
            }
            let key = join(path, name);
            self.value(&key, &mut value, inner);
            if table.insert(name.to_owned(), value).is_some() {
                self.report(&key, format!("`{key}` is given twice"), "remove one".to_owned());
            }
        }
        for name in shape.required().filter(|&name| !table.contains_key(name)) {
            let wanted = Shape::new(&shape.schema["properties"][name]).describe();
            self.report(path, format!("`{path}` lacks `{name}`"), format!("add it: {wanted}"));
        }
    }

    fn unknown_key(&mut self, path: &str, typed: &str, table: Shape<'a>) {
        let names: Vec<&str> = table.keys().map(|(name, _)| name).collect();
        let mut elsewhere = Vec::new();
        find_keys_named("", self.root, &fold(typed), &mut elsewhere);
        let elsewhere: Vec<&str> = elsewhere.iter().map(String::as_str).collect();
        let help = match nearest(typed, names.iter().copied()) {
            _ if elsewhere.is_empty() => suggestion(typed, &names),
            Some(near) => format!("did you mean `{near}`, or {}?", one_of(&elsewhere)),
            None => format!("it belongs in another table: did you mean {}?", one_of(&elsewhere)),
        };
        let key = join(path, typed);
        self.report(&key, format!("unknown key `{}`", excerpt(&key)), help);
    }

    fn list(&mut self, key: &str, items: &mut [Value], shape: Shape<'a>) {
        let ((fewest, most), length) = (shape.lengths(), items.len() as u64);
        if !(fewest..=most).contains(&length) {
            let help = match length {
                _ if fewest == most => format!("use {}", shape.describe()),
                _ if length < fewest => format!("give at least {fewest}"),
                _ => format!("give at most {most}"),
            };
            let noun = if length == 1 { "item" } else { "items" };
            return self.report(key, format!("`{key}` has {length} {noun}"), help);
        }
        for (index, item) in items.iter_mut().enumerate() {
            self.value(&format!("{key}[{index}]"), item, shape.item(index));
        }
    }

    fn number(&mut self, key: &str, value: &mut Value, shape: Shape<'a>) {
        match number_of(value, shape) {
            Ok(number) => *value = number.into(),
            Err((problem, help)) => {
                let help = help.unwrap_or_else(|| format!("use {}", shape.describe()));
                self.report(key, format!("`{key}` is {}, which {problem}", shown(value)), help);
            }
        }
    }
}

/// The number in SI units, or what is wrong with it and any help beyond the key's limits.
fn number_of(value: &Value, shape: Shape<'_>) -> Result<Number, (String, Option<String>)> {
    let refuse = |problem: &str| Err((problem.to_owned(), None));
    let amount = match value.as_str() {
        Some(text) => parse_quantity(text, shape.typed_unit()).map_err(|e| {
            let has_number = text.contains(|c: char| c.is_ascii_digit());
            (e.message, has_number.then_some(e.help))
        })?,
        None => value.as_f64().unwrap_or_default(),
    };
    if shape.least().is_some_and(|b| amount < b.value || b.is_open && amount == b.value) {
        return refuse("is too small");
    }
    let is_32_bits = shape.schema["format"] == "uint32";
    if shape.most().is_some_and(|b| amount > b.value || b.is_open && amount == b.value)
        || is_32_bits && amount > f64::from(u32::MAX)
    {
        return refuse("is too large");
    }
    if shape.kind() == ValueKind::Integer
        && let Some((whole, "000")) = value.as_str().and_then(|text| text.trim().split_once('.'))
        && may_be_thousands(whole, "000")
        && shape.most().is_none_or(|most| amount * 1e3 <= most.value)
    {
        let problem = "is ambiguous: its point may mark thousands or decimals";
        return Err((problem.to_owned(), Some(format!("write {whole}000 or {whole}"))));
    }
    let exact = value.as_u64().or_else(|| value.as_str()?.trim().parse().ok());
    match (shape.kind(), exact) {
        (ValueKind::Integer, Some(exact)) => Ok(exact.into()),
        (ValueKind::Integer, None) if amount.abs() > EXACT_INTEGERS => refuse("is too large"),
        (ValueKind::Integer, None) if amount.fract() != 0.0 => refuse("is not a whole number"),
        (ValueKind::Integer, None) => Ok((amount as i64).into()),
        _ => Number::from_f64(amount).map_or_else(|| refuse("is not a finite number"), Ok),
    }
}

/// The items of a list that was typed without brackets: `1500x300`, `a,b,c` or one alone.
fn items_of(text: &str, list: Shape<'_>) -> Value {
    let is_pair = matches!(list.lengths(), (2, 2 | 3)) && text.contains(['x', 'X', '×']);
    let marks: &[char] = if is_pair { &['x', 'X', '×'] } else { &[','] };
    text.split(marks).map(str::trim).collect()
}

/// Collects the keys anywhere under `table` whose own name folds to `folded`.
fn find_keys_named(path: &str, table: Shape<'_>, folded: &str, elsewhere: &mut Vec<String>) {
    for (name, inner) in table.keys() {
        let key = join(path, name);
        find_keys_named(&key, inner, folded, elsewhere);
        if fold(name) == folded || fold(&key) == folded {
            elsewhere.push(key);
        }
    }
}

fn resembles(value: &Value, kind: ValueKind) -> bool {
    match value {
        Value::Object(_) => kind == ValueKind::Table,
        Value::Array(_) => kind == ValueKind::List,
        Value::Number(_) | Value::String(_) => {
            matches!(kind, ValueKind::Integer | ValueKind::Number)
        }
        Value::Bool(_) | Value::Null => false,
    }
}

fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

fn shown(value: &Value) -> String {
    match value {
        Value::Object(_) => "a table".to_owned(),
        Value::Array(_) => "a list".to_owned(),
        _ => excerpt(&value.to_string()),
    }
}
