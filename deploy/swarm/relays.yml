# Adds a relay on each machine to stack.yml, and puts that machine's agents behind it:
#
#   docker stack deploy -c deploy/swarm/stack.yml -c deploy/swarm/relays.yml formicary
version: "3.8"

services:
  relay:
    image: ${FORMICARY_IMAGE:-formicary:0.2.0}
    read_only: true
    cap_drop: [ALL]
    command: [relay, --socket=/data/relay.sock]
    environment:
      FORMICARY_CONTROLLER: http://controller:7460
      FORMICARY_TOKEN_FILE: /run/secrets/token
    secrets:
      - {source: token, uid: "65532", mode: 0400}
    volumes: ["socket:/data"]
    deploy:
      mode: global
      endpoint_mode: dnsrr

  agent:
    environment:
      FORMICARY_SOCKET: /data/relay.sock
    volumes: ["socket:/data"]

# Each machine has a volume of its own by this name, which takes its owner from the image's /data.
volumes:
  socket:
