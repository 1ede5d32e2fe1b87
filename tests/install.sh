#!/usr/bin/env bash
# Installs the last commit in both of Cargo's ways, and runs each copy from an empty folder.
# Arguments go to `cargo install`: --debug makes the builds quick and the runs slow.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# Cargo takes a git checkout for unchanged, so in a folder that it has used it would build nothing.
export CARGO_TARGET_DIR=$scratch/target

try() {
  mkdir "$scratch/$1/empty" && cd "$scratch/$1/empty"
  ../bin/formicary run
  ../bin/formicary run --agents 2
  ../bin/formicary reproduce ohtaki --quick
}

cd "$scratch"
cargo install formicary --git "file://$checkout" --locked --root git "$@"
try git

# No registry has our crates, so the packages stand in for each other.
cd "$checkout"
cargo package --workspace --no-verify
mkdir "$scratch/crates" && cd "$scratch/crates"
patches=()
for crate in "$CARGO_TARGET_DIR"/package/*.crate; do
  tar -xf "$crate"
  folder=$PWD/$(basename "$crate" .crate)
  name=$(basename "${folder%-*}")
  case $name in
    formicary) program=$folder ;;
    formicary-echo | formicary-fuzz | gradient) ;;
    *) patches+=(--config "patch.crates-io.$name.path='$folder'") ;;
  esac
done
cargo install --path "$program" "${patches[@]}" --root ../packaged "$@"
try packaged
echo "Both installs work."
