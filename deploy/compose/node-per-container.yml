# A container for each node, on one machine. docs/deployment.md has the rest.
#
#   docker compose -f deploy/compose/node-per-container.yml up -d --scale node=1024
#   docker compose -f deploy/compose/node-per-container.yml exec controller \
#       formicary run mesh-1024 --controller http://controller:7460 --agents 1024
#
# The nodes have no network, only the relay's socket, so a bridge's 1023 ports are no limit.

x-formicary: &formicary
  image: ${FORMICARY_IMAGE:-formicary:0.2.0}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  environment:
    FORMICARY_CONTROLLER: http://controller:7460
    FORMICARY_TOKEN_FILE: /secrets/token

services:
  controller:
    <<: *formicary
    # It writes the token at its first start.
    command: [serve, "--listen=0.0.0.0:7460", --state=/data]
    volumes: ["token:/secrets", "results:/data"]
    ports: ["127.0.0.1:${FORMICARY_PORT:-7460}:7460"]

  relay:
    <<: *formicary
    command: [relay, --socket=/data/relay.sock]
    # A new volume takes its owner from /data, which is the image's user.
    volumes: ["token:/secrets:ro", "socket:/data"]
    depends_on: [controller]

  node:
    <<: *formicary
    entrypoint: [formicary-agent, --socket=/data/relay.sock]
    network_mode: none
    volumes: ["token:/secrets:ro", "socket:/data:ro"]
    depends_on: [relay]

volumes:
  token:
  results:
  socket:
