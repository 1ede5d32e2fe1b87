#!/usr/bin/env bash
# Usage: make-folders.sh PROGRAM
# Stores what a released `formicary` writes, in a folder here that is named for its version.
# The live run needs root, /dev/net/tun and iproute2.
set -euo pipefail
program=$(realpath "$1")
here=$(cd "$(dirname "$0")" && pwd)
out=$here/$("$program" --version | cut -d' ' -f2)
mkdir "$out"
scratch=$(mktemp -d)
trap 'jobs -p | xargs -r kill; rm -rf "$scratch"' EXIT
cp "$here"/scenarios/* "$scratch"
cd "$scratch"

wait_until() {
  for _ in $(seq 300); do
    if "$@"; then return; fi
    sleep 0.1
  done
  echo "gave up waiting for: $*" >&2
  return 1
}

"$program" run small.toml --out run
"$program" run files.toml --protocol anthocnet --out run-with-files
"$program" export run --out export
mkdir printed
while read -ra words; do
  "$program" "${words[@]:1}" >"printed/${words[0]}"
done <printed.txt

"$program" sweep grid.toml --shard 1/2
"$program" sweep grid.toml --out whole-sweep
rm -r whole-sweep/{cases,journal,sweep.json}

"$program" run live.toml --netns "pin$$-" --out live-run 2>live.log &
wait_until grep -q ready live.log
ip netns exec "pin$$-0" bash -c 'for _ in 1 2 3 4 5; do echo x >/dev/udp/10.0.0.3/9; sleep 0.2; done'
wait $!

serve() {
  "$program" serve --state "$1" --listen 127.0.0.1:0 >"$1.log" &
  server=$!
  wait_until grep -q listening "$1.log"
  FORMICARY_CONTROLLER=$(cut -d' ' -f3 "$1.log")
  export FORMICARY_CONTROLLER
}
start_agent() {
  "$program" agent --name a &
  agent=$!
}
stop() { kill "$1" && wait "$1"; }
submit() { "$program" run "$@" --controller "$FORMICARY_CONTROLLER"; }
is_paused() { "$program" list | grep -q paused; }

serve state
start_agent
submit listed.toml --out fetched
stop "$agent"
submit run --detach
submit run-with-files --detach
stop "$server"

cp -r state state-later
serve state-later
start_agent
submit run --detach --paused
wait_until is_paused
"$program" step 4s
"$program" status --json >printed/status.json
"$program" list --json >printed/list.json
stop "$agent"
stop "$server"

# Reports are large, and `formicary report` makes them from the rest.
find . \( -name report.html -o -name plots \) -prune -exec rm -r {} +
cp -r run run-with-files live-run export printed results whole-sweep state "$out"
