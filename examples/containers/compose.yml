# Your own containers, four radio hops apart: `sender` pings `receiver` across ../ping/chain.toml.
#
#   docker compose build                 # once, at the top of the repository
#   docker compose -f examples/containers/compose.yml run --rm sender
#   docker compose -f examples/containers/compose.yml down --volumes
#
# A container joins a node by sharing the network of the agent that holds the node's device. It
# needs no privilege and nothing of Formicary.

x-formicary: &formicary
  image: ${FORMICARY_IMAGE:-formicary:0.2.0}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    FORMICARY_CONTROLLER: http://controller:7460
    FORMICARY_TOKEN_FILE: /secrets/token
  volumes: ["token:/secrets:ro"]

x-node: &node
  <<: *formicary
  entrypoint: [formicary-agent]
  # Docker gives capabilities to root alone. NET_ADMIN makes the device, and DAC_OVERRIDE reads the
  # token, which is the controller's user's.
  user: "0"
  cap_add: [NET_ADMIN, DAC_OVERRIDE]
  devices: [/dev/net/tun]
  depends_on:
    controller: {condition: service_healthy}

services:
  controller:
    <<: *formicary
    command: [serve, "--listen=0.0.0.0:7460", --state=/data]
    volumes: ["token:/secrets", "results:/data"]
    healthcheck: {test: [CMD, formicary, status], interval: 2s, retries: 30}

  # 10.0.0.1 and 10.0.0.5.
  node-0: {<<: *node, command: [--device=0]}
  node-4: {<<: *node, command: [--device=4]}

  # The devices exist while this run lasts, which is ten minutes.
  scenario:
    <<: *formicary
    command: [run, /chain.toml, --detach, "--controller=http://controller:7460"]
    volumes: ["token:/secrets:ro", "../ping/chain.toml:/chain.toml:ro"]
    depends_on:
      controller: {condition: service_healthy}

  receiver:
    image: ${PING_IMAGE:-busybox:1.37}
    network_mode: service:node-4
    init: true
    command: [busybox, sleep, "600"]
    depends_on: [node-4]

  sender:
    image: ${PING_IMAGE:-busybox:1.37}
    network_mode: service:node-0
    init: true
    command:
      - busybox
      - sh
      - -c
      - until busybox grep -q radio0 /proc/net/route; do busybox sleep 1; done; busybox ping -c 5 10.0.0.5
    depends_on: [node-0, receiver, scenario]

networks:
  # Nothing leaves this machine, not even a packet that is sent before the device is there.
  default: {internal: true}

volumes:
  token:
  results:
