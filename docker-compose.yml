# `docker compose up`, then http://localhost:3000 for the dashboard and http://localhost:7461 for the
# live map. docs/deployment.md has the rest.
# This file suits both today's Compose and docker-compose 1.29.

x-confined: &confined
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-formicary: &formicary
  <<: *confined
  image: ${FORMICARY_IMAGE:-formicary:0.2.0}
  # The controller's service builds it, and no registry has it.
  pull_policy: ${FORMICARY_PULL:-never}
  read_only: true
  environment:
    FORMICARY_CONTROLLER: http://controller:7460
    FORMICARY_TOKEN_FILE: /secrets/token
    # Passed on, if it is set where Compose runs.
    OTEL_EXPORTER_OTLP_ENDPOINT:
  volumes: ["token:/secrets:ro"]

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 3
  start_period: 60s

services:
  controller:
    <<: *formicary
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        RUST_IMAGE: ${FORMICARY_RUST_IMAGE:-rust:1.95.0-slim-bookworm}
    # It writes the token at its first start.
    command:
      - serve
      - --listen=0.0.0.0:7460
      - --metrics=0.0.0.0:9464
      - --state=/data
      - --ui=0.0.0.0:7461
      - --ui-dashboard=http://localhost:${FORMICARY_GRAFANA_PORT:-3000}/d/formicary
    volumes: ["token:/secrets", "results:/data"]
    ports:
      - 127.0.0.1:${FORMICARY_PORT:-7460}:7460
      - 127.0.0.1:${FORMICARY_UI_PORT:-7461}:7461
    healthcheck:
      <<: *health
      test: [CMD, formicary, status]

  # An agent needs no health check: it exits if it cannot go on, and the controller moves the
  # nodes of one that is silent.
  agent:
    <<: *formicary
    entrypoint: [formicary-agent]
    deploy:
      replicas: 2
    depends_on:
      controller: {condition: service_healthy}

  # Plays the runs of `sweep --controller`, on all cores.
  worker:
    <<: *formicary
    command: [worker]
    depends_on:
      controller: {condition: service_healthy}

  # At the first start, queues five minutes in real time, which end when another run comes.
  demo:
    <<: *formicary
    command: [run, demo, --protocol=corridor, --set, duration=5min, --realtime, --detach, --as-demo, "--controller=http://controller:7460"]
    restart: "no"
    depends_on:
      controller: {condition: service_healthy}
      agent: {condition: service_started}

  prometheus:
    <<: *confined
    image: ${FORMICARY_PROMETHEUS_IMAGE:-prom/prometheus:v3.14.0}
    volumes:
      - ./deploy/prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - metrics:/prometheus
    ports: ["127.0.0.1:${FORMICARY_PROMETHEUS_PORT:-9090}:9090"]
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  grafana:
    <<: *confined
    image: ${FORMICARY_GRAFANA_IMAGE:-grafana/grafana:13.2.4}
    volumes:
      - ./deploy/grafana/grafana.ini:/etc/grafana/grafana.ini:ro
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/formicary.yml:ro
      - ./deploy/grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/formicary.yml:ro
      - ./deploy/grafana/formicary.json:/etc/grafana/dashboards/formicary.json:ro
    ports: ["127.0.0.1:${FORMICARY_GRAFANA_PORT:-3000}:3000"]
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
    depends_on:
      prometheus: {condition: service_started}
      # Without this, `up --wait` takes the demo's exit for a failure.
      demo: {condition: service_completed_successfully}

volumes:
  token:
  results:
  metrics:
