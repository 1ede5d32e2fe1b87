# Formicary on Docker Swarm. docs/deployment.md says how to make the two secrets and deploy it.
version: "3.8"

x-formicary: &formicary
  image: ${FORMICARY_IMAGE:-formicary:0.2.0}
  read_only: true
  cap_drop: [ALL]
  environment:
    FORMICARY_CONTROLLER: http://controller:7460
    FORMICARY_TOKEN_FILE: /run/secrets/token
  secrets:
    - {source: token, uid: "65532", mode: 0400}

# `dnsrr` and ports in host mode keep a load balancer out of every round trip, and need no IPVS.
x-single: &single
  endpoint_mode: dnsrr
  # A volume belongs to one machine. With several managers, name one of them here.
  placement:
    constraints: ["node.role == manager"]

services:
  controller:
    <<: *formicary
    command: [serve, "--listen=0.0.0.0:7460", "--metrics=0.0.0.0:9464", --state=/data]
    volumes: ["results:/data"]
    ports:
      - {target: 7460, published: "${FORMICARY_PORT:-7460}", mode: host}
    healthcheck:
      # Its name resolves only once it is healthy.
      test: [CMD, formicary, status, "--controller=http://127.0.0.1:7460"]
      interval: 5s
      timeout: 5s
      start_period: 60s
    deploy: *single

  agent:
    <<: *formicary
    entrypoint: [formicary-agent]
    hostname: "agent-{{.Task.Slot}}"
    deploy:
      replicas: ${FORMICARY_AGENTS:-4}
      endpoint_mode: dnsrr

  prometheus:
    image: ${FORMICARY_PROMETHEUS_IMAGE:-prom/prometheus:v3.14.0}
    configs:
      - {source: prometheus, target: /etc/prometheus/prometheus.yml}
    volumes: ["metrics:/prometheus"]
    deploy: *single

  grafana:
    image: ${FORMICARY_GRAFANA_IMAGE:-grafana/grafana:13.2.4}
    # Swarm cannot publish a port on loopback alone, so here Grafana asks for a password.
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "false"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "false"
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
    secrets: [grafana-password]
    configs:
      - {source: grafana, target: /etc/grafana/grafana.ini}
      - {source: datasource, target: /etc/grafana/provisioning/datasources/formicary.yml}
      - {source: dashboards, target: /etc/grafana/provisioning/dashboards/formicary.yml}
      - {source: dashboard, target: /etc/grafana/dashboards/formicary.json}
    ports:
      - {target: 3000, published: "${FORMICARY_GRAFANA_PORT:-3000}", mode: host}
    deploy: *single

secrets:
  token: {external: true, name: formicary-token}
  grafana-password: {external: true, name: formicary-grafana-password}

configs:
  prometheus: {file: ../prometheus/prometheus.yml}
  grafana: {file: ../grafana/grafana.ini}
  datasource: {file: ../grafana/datasource.yml}
  dashboards: {file: ../grafana/dashboards.yml}
  dashboard: {file: ../grafana/formicary.json}

volumes:
  results:
  metrics:
