//! A scenario written out so that it depends on no default and no path.

use std::collections::BTreeMap;

use serde_json::Value;

use super::source::ParsedInput;
use super::{Scenario, Settings};

/// Long enough to recognise, and short enough for any file system.
const LONGEST_NAME: usize = 100;

impl Scenario {
    /// Every setting as TOML, in SI units, with paths as they were given.
    pub fn resolved(&self) -> String {
        self.toml(self.settings.clone())
    }

    /// The resolved scenario and its input files, by the relative paths that it uses for them.
    pub fn pack(&self) -> (String, BTreeMap<String, Vec<u8>>) {
        let (mut settings, mut files) = (self.settings.clone(), BTreeMap::new());
        settings.mobility.file = self.movement.as_ref().map(|input| add(input, &mut files));
        settings.traffic.file = self.flow_file.as_ref().map(|input| add(input, &mut files));
        if let Some(input) = &self.record {
            settings.emulation.replay = Some(add(input, &mut files));
        }
        for (group, inputs) in settings.groups.iter_mut().zip(&self.surroundings.groups) {
            group.mobility.file = inputs.trace.as_ref().map(|input| add(input, &mut files));
        }
        if let Some(input) =
            self.surroundings.graph.as_ref().filter(|_| settings.links.file.is_some())
        {
            settings.links.file = Some(add(input, &mut files));
        }
        settings.buildings.file =
            self.surroundings.buildings.as_ref().map(|it| add(it, &mut files));
        (self.toml(settings), files)
    }

    fn toml(&self, mut settings: Settings) -> String {
        settings.protocol.tables.insert(settings.protocol.name.clone(), self.params.clone());
        let mut tree = serde_json::to_value(settings).expect("settings are plain data");
        drop_nulls(&mut tree);
        toml::to_string(&tree).expect("TOML can hold whatever was read from it")
    }
}

/// Puts a copy of `input` among `files`, under a name that is safe anywhere.
fn add<T>(input: &ParsedInput<T>, files: &mut BTreeMap<String, Vec<u8>>) -> String {
    let is_safe = |c: &char| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_');
    let name = input.path.rsplit(['/', '\\']).next().unwrap_or_default();
    let name: String = name.chars().filter(is_safe).take(LONGEST_NAME).collect();
    let mut path = format!("inputs/{name}");
    let is_taken = files.keys().any(|taken| taken.eq_ignore_ascii_case(&path));
    if is_taken || name.is_empty() || name.starts_with('.') {
        path = format!("inputs/input-{}{name}", files.len() + 1);
    }
    files.insert(path.clone(), input.bytes.clone());
    path
}

/// TOML has no null: a key without a value is left out.
fn drop_nulls(tree: &mut Value) {
    match tree {
        Value::Object(table) => {
            table.retain(|_, value| !value.is_null());
            table.values_mut().for_each(drop_nulls);
        }
        Value::Array(items) => items.iter_mut().for_each(drop_nulls),
        _ => {}
    }
}
