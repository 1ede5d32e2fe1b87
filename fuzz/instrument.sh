#!/usr/bin/env bash
# Wraps rustc to add libFuzzer's coverage to our own crates, which stable Rust can do, and the
# checks of a test build. A build script has no libFuzzer to report to, and is left alone.
[[ "$*" == *build_script* ]] && exec "$@"
exec "$@" -Copt-level=1 -Cdebug-assertions -Coverflow-checks \
  -Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=3 \
  -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table \
  -Cllvm-args=-sanitizer-coverage-trace-compares
