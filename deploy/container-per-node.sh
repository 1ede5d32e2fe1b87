#!/bin/bash
# Runs ants-1024 with each node in a container of its own on this Linux machine, checks the digest
# against that of one process, and says what it took.
#
#   deploy/container-per-node.sh [NODES [FLAGS OF `formicary run`...]]
#
# A Linux bridge has 1023 ports, so the containers share the host's network and talk on loopback.
set -euo pipefail

nodes=${1:-1024}
if ! [[ $nodes =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 [NODES [FLAGS OF \`formicary run\`...]]" >&2
    exit 2
fi
image=${FORMICARY_IMAGE:-formicary:0.2.0}
name=formicary-per-node-$$
# The density of ants-1024, and its traffic within a run that is cut short.
side=$(awk -v nodes="$nodes" 'BEGIN { printf "%d", 4550 * sqrt(nodes / 1024) }')
scenario=(ants-1024 --set "nodes.count=$nodes" --set "nodes.area=[$side, $side]"
    --set duration=0.5s --set traffic.start=0.1s "${@:2}")

FORMICARY_TOKEN=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')
export FORMICARY_TOKEN
start=(docker run --detach --pull never --label "$name" --network host --read-only --cap-drop ALL
    --env FORMICARY_TOKEN)

containers() { docker ps --all --quiet --filter "label=$name"; }
remove_all() { containers | xargs -r -n 32 -P 4 docker rm --force --volumes >/dev/null; }
formicary() { docker exec "$name" formicary "$@"; }
field() { sed -n "s/^  \"$1\": \"\{0,1\}\([^\",]*\).*/\1/p"; }
available_mb() { awk '/^MemAvailable/ { print int($2 / 1024) }' /proc/meminfo; }

# The mean of a figure in /proc/PID/status, in MB, over the containers named on stdin.
mean_mb() {
    xargs docker inspect --format '/proc/{{.State.Pid}}/status' | xargs cat |
        awk -v key="$1:" '$1 == key { sum += $2; n++ } END { printf "%.1f", sum / n / 1024 }'
}

trap 'echo "removing the containers" >&2; remove_all' EXIT
"${start[@]}" --name "$name" --volume /data "$image" \
    serve --listen 127.0.0.1:0 --state /data/state --agent-timeout 60s >/dev/null
for _ in {1..100}; do
    url=$(docker logs "$name" 2>/dev/null | sed -n 's/^listening on //p')
    [[ $url ]] && break
    sleep 0.2
done
[[ $url ]] || { docker logs "$name" >&2; exit 1; }
# First, so that a mistake in the flags costs no containers.
embedded=$(formicary run "${scenario[@]}" --json --out /data/embedded)

echo "starting $nodes agents" >&2
free_before=$(available_mb) SECONDS=0
seq "$nodes" | xargs -P 4 -I {} "${start[@]}" --label "$name-agent" --log-driver none \
    --entrypoint formicary-agent "$image" --controller "$url" --name 'agent-{}' >/dev/null
echo "start-up: $SECONDS s for $nodes containers"

spread=$(formicary run "${scenario[@]}" --controller "$url" --agents "$nodes" --json --out /data/spread)
agents=$(docker ps --quiet --filter "label=$name-agent")
echo "memory: $(mean_mb VmRSS <<<"$agents") MB resident in each agent," \
    "$(mean_mb RssAnon <<<"$agents") MB of it its own; $(mean_mb VmHWM <<<"$name") MB in the controller;" \
    "$((free_before - $(available_mb))) MB less available on the machine"
echo "speed: $(field duration_s <<<"$spread") virtual s and $(field frames <<<"$spread") frames" \
    "in $(field wall_s <<<"$spread") s; $(field wall_s <<<"$embedded") s in one process"

digest=$(field digest <<<"$spread")
if [[ -z $digest || $digest != "$(field digest <<<"$embedded")" ]]; then
    echo "error: the digest $digest is not that of one process" >&2
    exit 1
fi
echo "digest: $digest on $(field agents <<<"$spread") agents, as in one process"
