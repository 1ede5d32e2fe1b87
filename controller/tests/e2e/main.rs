//! Tests of the built `formicary` program. They share one target, so that it links once.

#[cfg(target_os = "linux")]
mod agents;
mod bad_input;
mod builds;
mod capture;
mod cluster;
mod commands;
mod emulation;
mod export;
mod formats;
mod limits;
mod logging;
mod loops;
mod map;
mod plots;
mod reproduce;
mod run;
mod support;
mod sweep;
mod tcp;
mod trace;
mod worlds;

#[test]
fn an_unknown_command_is_bad_input() {
    let message = support::Workspace::new().refused(&["frobnicate"]);
    assert!(message.contains("frobnicate"), "{message}");
}
