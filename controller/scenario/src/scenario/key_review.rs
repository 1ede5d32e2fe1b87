//! Keys that are given but can have no effect, and values that are unlikely to be meant.

use std::collections::{BTreeMap, BTreeSet};

use formicary_medium::{Mac, Propagation};
use formicary_types::Diagnostic;
use serde_json::Value;

use super::format::FIRST_FORMAT;
use super::settings::Settings;
use crate::config::{Document, GivenKey, fold, visit_given};

/// A result's scenario.toml has all of these, and a file that a person wrote hardly ever does.
const WRITTEN_OUT: [&str; 11] = [
    "format",
    "duration",
    "seed",
    "stack_delay",
    "nodes",
    "mobility",
    "churn",
    "radio",
    "protocol",
    "traffic",
    "metrics",
];

/// Which of the given keys can have an effect.
#[derive(Default)]
pub struct KeyUse {
    /// Those that have one here, though they need not in another scenario.
    pub effective: BTreeSet<String>,
    /// Those that have none, and for which the scenario must be refused.
    pub errors: Vec<Diagnostic>,
    /// Those that have none, and are worth a warning.
    pub warnings: Vec<Diagnostic>,
}

/// What a review looks at.
pub(super) struct KeyReview<'a> {
    /// It still has its tree, as it was typed.
    pub document: &'a Document,
    /// That tree, conformed to `schema`.
    pub given: &'a Value,
    pub schema: &'a Value,
    pub settings: &'a Settings,
    /// In full, for each protocol that has a table.
    pub params: &'a BTreeMap<String, Value>,
    /// The same, as its preset alone would have them.
    pub preset_params: &'a BTreeMap<String, Value>,
    pub is_builtin: bool,
}

impl KeyReview<'_> {
    /// The use of the keys, and the doubts about their values.
    pub fn run(&self) -> (KeyUse, Vec<Diagnostic>) {
        let mut values = serde_json::to_value(self.settings).expect("settings are plain data");
        for (name, params) in self.params {
            values["protocol"][name] = params.clone();
        }
        let (mut uses, mut doubts) = (KeyUse::default(), Vec::new());
        visit_given(self.given, &values, self.schema, &mut |given| {
            self.judge_effect(&given, &mut uses);
            doubts.extend(self.implausible(&given));
        });
        self.judge_propagation(&mut uses);
        (uses, doubts)
    }

    fn is_written_out(&self) -> bool {
        WRITTEN_OUT.iter().all(|key| self.given.get(key).is_some())
    }

    /// Whether a person chose to give this key, as far as can be told without its value.
    fn is_chosen(&self, key: &str) -> bool {
        self.document.is_overridden(key) || !self.is_builtin && !self.is_written_out()
    }

    fn no_effect(&self, key: &str, reason: &str, remedy: &str) -> Diagnostic {
        let problem = format!("`{key}` has no effect, since {reason}");
        self.document.locate(Diagnostic::for_key(key, problem, format!("{remedy}, or remove it")))
    }

    fn judge_effect(&self, given: &GivenKey<'_>, uses: &mut KeyUse) {
        let (key, is_overridden) = (given.key, self.document.is_overridden(given.key));
        let param = key.strip_prefix("protocol.").and_then(|rest| rest.split_once('.'));
        let unmet = match given.obstacle() {
            Ok(Some(unmet)) => unmet,
            Ok(None) => {
                match param.and_then(|(protocol, name)| self.idle_param(given, protocol, name)) {
                    Some(warning) => uses.warnings.push(warning),
                    None if self.is_used_param(param)
                        || param.is_none() && given.is_conditional() =>
                    {
                        uses.effective.insert(key.to_owned());
                    }
                    None => {}
                }
                return;
            }
            Err(slip) => {
                let problem = format!("the condition of `{key}` is wrong: {slip}");
                let slip = Diagnostic::for_key(key, problem, "correct its `x-when` in the code");
                return uses.errors.push(self.document.locate(slip));
            }
        };
        let default = param.and_then(|(protocol, name)| {
            Some(
                name.split('.').fold(self.preset_params.get(protocol)?, |table, part| &table[part]),
            )
        });
        let mut defaults = given.defaults().into_iter().chain(default);
        let is_edited = !self.is_builtin && !defaults.any(|default| is_same(given.value, default));
        if !self.is_chosen(key) && !is_edited {
            return;
        }
        // A file is not at fault when the command line switches its model off.
        let is_switched_off = !is_overridden && self.document.is_overridden(&unmet.key);
        let is_error =
            self.settings.format > FIRST_FORMAT && self.is_chosen(key) && !is_switched_off;
        let list = if is_error { &mut uses.errors } else { &mut uses.warnings };
        list.push(self.no_effect(key, &unmet.reason, &unmet.remedy));
    }

    fn is_used_param(&self, param: Option<(&str, &str)>) -> bool {
        param.is_some_and(|(protocol, _)| protocol == self.settings.protocol.name)
    }

    /// A file may have tables for protocols that do not run, so that it serves a comparison. It is
    /// a slip on the command line, or if the file chooses no protocol.
    fn idle_param(&self, given: &GivenKey<'_>, protocol: &str, name: &str) -> Option<Diagnostic> {
        let (key, chosen) = (given.key, &self.settings.protocol.name);
        let (is_overridden, tables) = (self.document.is_overridden(key), &self.given["protocol"]);
        if protocol == chosen {
            let is_too_late = name == "preset" && is_overridden && self.is_written_out();
            let (reason, remedy) =
                ("the file lists every parameter", "start from a file that does not");
            return is_too_late.then(|| self.no_effect(key, reason, remedy));
        }
        let is_forgotten = tables.get("name").is_none() && tables.get(chosen).is_none();
        (!given.value.is_object() && (is_overridden || is_forgotten)).then(|| {
            let remedy = format!("set `protocol.name` to `{protocol}`");
            self.no_effect(key, &format!("`{chosen}` runs"), &remedy)
        })
    }

    /// Without interference or shadowing only `range` decides who hears a frame. This is no error,
    /// because a protocol that measures signals does see the difference.
    fn judge_propagation(&self, uses: &mut KeyUse) {
        let (radio, key) = (&self.settings.radio, "radio.propagation");
        if radio.mac != Mac::Ideal || radio.shadowing > 0.0 {
            uses.effective.insert(key.to_owned());
        } else if radio.propagation != Propagation::Disc
            && self.given["radio"].get("propagation").is_some()
            && self.is_chosen(key)
        {
            let problem = format!(
                "`{key}` has no effect on who hears a frame, since the MAC is `ideal` and there is \
                 no shadowing"
            );
            let help = "set `radio.mac` to `dcf`, or remove it";
            uses.warnings.push(self.document.locate(Diagnostic::for_key(key, problem, help)));
        }
    }

    /// A bare number far from the usual was probably meant in another unit.
    fn implausible(&self, given: &GivenKey<'_>) -> Option<Diagnostic> {
        let (key, oddity) = (given.key, given.oddity()?);
        let typed = as_typed(&self.document.tree, key).and_then(Value::as_str);
        let has_unit = typed.is_some_and(|text| text.contains(char::is_alphabetic));
        (self.is_chosen(key) && !has_unit).then(|| {
            let help =
                format!("a bare number is in {}: write the unit that you mean", given.unit());
            self.document.locate(Diagnostic::for_key(key, format!("`{key}` is {oddity}"), help))
        })
    }
}

/// `2` and `2.0` are different JSON.
fn is_same(one: &Value, other: &Value) -> bool {
    one == other || one.as_f64().is_some_and(|number| Some(number) == other.as_f64())
}

/// The value at a dotted key in a tree whose keys may have any spelling.
fn as_typed<'a>(tree: &'a Value, key: &str) -> Option<&'a Value> {
    key.replace(']', "").split(['.', '[']).try_fold(tree, |tree, part| match tree {
        Value::Array(items) => items.get(part.parse::<usize>().ok()?),
        _ => Some(tree.as_object()?.iter().find(|(name, _)| fold(name) == fold(part))?.1),
    })
}
