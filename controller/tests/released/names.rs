//! The names that a release offers are still there. Each file in names/ lists them, one fact a
//! line, so that a build passes if it has every line and perhaps more.

use std::collections::BTreeSet;
use std::path::Path;

use prost::Message;
use prost_types::{DescriptorProto, EnumDescriptorProto, FileDescriptorSet};
use serde_json::Value;

use crate::read_pinned;
use crate::support::Workspace;

/// Fails if a line of names/`file` is not among `found`. Leaves this build's list in Cargo's
/// target/tmp, from where a release takes it.
#[track_caller]
pub fn check(file: &str, found: Vec<String>) {
    let found = BTreeSet::from_iter(found);
    let list: String = found.iter().flat_map(|line| [line, "\n"]).collect();
    std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(file), list).unwrap();
    let released = read_pinned(&format!("names/{file}"));
    assert!(!released.is_empty(), "names/{file} pins nothing");
    let gone: Vec<_> = released.lines().filter(|&line| !found.contains(line)).collect();
    assert!(gone.is_empty(), "this build lacks these lines of names/{file}:\n{}", gone.join("\n"));
}

#[test]
fn every_command_is_there_with_its_flags() {
    let (space, mut found) = (Workspace::new(), Vec::new());
    list_command(&space, &[], &mut found);
    check("commands.txt", found);
}

fn list_command(space: &Workspace, path: &[&str], found: &mut Vec<String>) {
    let name = [&["formicary"], path].concat().join(" ");
    let help = space.output(&[path, &["-h"]].concat());
    let (mut heading, mut subject) = ("", name.clone());
    for line in help.lines() {
        let entry = line.trim_start();
        let usage = entry.split("  ").next().unwrap_or_default();
        if entry == line {
            heading = line;
        } else if heading == "Commands:" {
            // A long description goes on in its own column.
            if usage != "help" && line.len() - entry.len() == 2 {
                list_command(space, &[path, &[usage]].concat(), found);
            }
        } else {
            if entry.starts_with('-') {
                let value = if usage.contains('<') { " VALUE" } else { "" };
                for flag in usage.split([',', ' ']).filter(|word| word.starts_with('-')) {
                    subject = format!("{name} {flag}");
                    found.push(format!("{subject}{value}"));
                }
            }
            found.extend(list_notes(entry).iter().map(|note| format!("{subject} {note}")));
        }
    }
    found.push(name);
}

/// The variable, the default and the choices that clap puts in brackets. A default of several
/// words is a description.
fn list_notes(entry: &str) -> Vec<String> {
    let note = |label: &str| entry.split_once(label)?.1.split(']').next();
    let variable = note("[env: ").and_then(|text| text.split('=').next());
    let default = note("[default: ").filter(|text| !text.contains(' '));
    let choices = note("[possible values: ").into_iter().flat_map(|text| text.split(", "));
    let notes = [("reads", variable), ("defaults to", default)].into_iter();
    let notes = notes.chain(choices.map(|choice| ("takes", Some(choice))));
    notes.filter_map(|(verb, text)| Some(format!("{verb} {}", text?))).collect()
}

#[test]
fn every_built_in_scenario_is_there() {
    let space = Workspace::new();
    for name in read_pinned("names/scenarios.txt").lines() {
        space.output(&["check", name]);
    }
}

fn schema(space: &Workspace) -> Value {
    serde_json::from_str(&space.output(&["schema"])).unwrap()
}

#[test]
fn every_scenario_key_is_there_with_its_unit_and_choices() {
    let mut found = Vec::new();
    list_keys("", &schema(&Workspace::new()), &mut found);
    check("keys.txt", found);
}

fn list_keys(key: &str, schema: &Value, found: &mut Vec<String>) {
    let items = |name: &str| schema[name].as_array().into_iter().flatten();
    for (name, inner) in schema["properties"].as_object().into_iter().flatten() {
        let key = join(key, name);
        list_keys(&key, inner, found);
        found.push(key);
    }
    let choices = items("enum").chain(schema.get("const")).filter_map(Value::as_str);
    found.extend(choices.map(|choice| format!("{key} takes {choice}")));
    found.extend(schema["x-unit"].as_str().map(|unit| format!("{key} is in {unit}")));
    for inner in items("oneOf").chain(items("anyOf")).chain(schema.get("items")) {
        list_keys(key, inner, found);
    }
}

fn join(table: &str, key: &str) -> String {
    if table.is_empty() { key.to_owned() } else { format!("{table}.{key}") }
}

#[test]
fn a_file_without_a_format_keeps_every_default() {
    let (space, mut found) = (Workspace::new(), Vec::new());
    space.write("plain.toml", "seed = 1");
    let mut resolve = |flags: &[&str], table: &str| {
        let text = space.output(&[&["check", "plain.toml", "--resolved"], flags].concat());
        let settings: Value = toml::from_str(&text).unwrap();
        let parts = table.split('.').filter(|part| !part.is_empty());
        list_values(table, parts.fold(&settings, |table, part| &table[part]), &mut found);
    };
    resolve(&[], "");
    let keys = read_pinned("names/keys.txt");
    for protocol in keys.lines().filter_map(|line| line.strip_prefix("protocol.name takes ")) {
        resolve(&["--protocol", protocol], &format!("protocol.{protocol}"));
    }
    check("defaults.txt", found);
}

fn list_values(key: &str, value: &Value, found: &mut Vec<String>) {
    match value {
        Value::Object(table) => {
            table.iter().for_each(|(name, value)| list_values(&join(key, name), value, found));
        }
        Value::Null => {}
        value => found.push(format!("{key} = {value}")),
    }
}

#[test]
fn every_call_and_field_of_the_grpc_api_is_there_with_its_number_and_type() {
    let mut found = Vec::new();
    for file in FileDescriptorSet::decode(formicary_proto::DESCRIPTORS).unwrap().file {
        let package = file.package();
        for service in &file.service {
            found.extend(service.method.iter().map(|call| {
                let stream = |is_stream| if is_stream { "stream " } else { "" };
                let input = [stream(call.client_streaming()), call.input_type()].concat();
                let output = [stream(call.server_streaming()), call.output_type()].concat();
                format!("{package}.{}/{}({input}) returns {output}", service.name(), call.name())
            }));
        }
        file.message_type.iter().for_each(|it| list_message(package, it, &mut found));
        file.enum_type.iter().for_each(|it| list_enum(package, it, &mut found));
    }
    check("grpc.txt", found);
}

fn list_message(scope: &str, message: &DescriptorProto, found: &mut Vec<String>) {
    let name = join(scope, message.name());
    for field in &message.field {
        let kind = field.type_name.as_deref().unwrap_or(field.r#type().as_str_name());
        let presence = match field.oneof_index {
            _ if field.label() == prost_types::field_descriptor_proto::Label::Repeated => {
                " repeated"
            }
            _ if field.proto3_optional() => " optional",
            Some(index) => &format!(" in oneof {}", message.oneof_decl[index as usize].name()),
            None => "",
        };
        found.push(format!("{name}.{} = {}: {kind}{presence}", field.name(), field.number()));
    }
    message.nested_type.iter().for_each(|inner| list_message(&name, inner, found));
    message.enum_type.iter().for_each(|inner| list_enum(&name, inner, found));
    found.push(name);
}

fn list_enum(scope: &str, choices: &EnumDescriptorProto, found: &mut Vec<String>) {
    let name = join(scope, choices.name());
    found.extend(choices.value.iter().map(|it| format!("{name}.{} = {}", it.name(), it.number())));
}
