#!/usr/bin/env bash
# Usage: fuzz/run.sh files|settings|frames|grpc SECONDS [FOLDER OF SAMPLES...]
# Needs a C++ compiler. The inputs that it keeps, and any finding, go to target/fuzz/.
set -euo pipefail
cd "$(dirname "$0")/.."
target=${1:?name a target} seconds=${2:?say for how many seconds}
out=${CARGO_TARGET_DIR:-target}

RUSTC_WORKSPACE_WRAPPER="$PWD/fuzz/instrument.sh" CARGO_PROFILE_RELEASE_LTO=false \
  cargo build --release --workspace --bin formicary-fuzz --features formicary-fuzz/libfuzzer-sys
mkdir -p "$out/fuzz/$target"
FUZZ_TARGET=$target "$out/release/formicary-fuzz" "$out/fuzz/$target" "${@:3}" \
  -max_total_time="$seconds" -max_len=1500 -timeout=20 -artifact_prefix="$out/fuzz/" -verbosity=0 \
  -print_funcs=0 -print_final_stats=1
