# .ci/run, less the suites that need Docker, kubectl, network namespaces or third-party traces.
# This workflow is linted, but has not been run on GitHub.
name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: checks-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-24.04
    container: rust:1.95.0-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Prepare the container
        run: |
          rustup component add clippy rustfmt
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - name: Run the checks
        shell: bash
        run: .ci/run --ignore=tests/test_{compose,emulation,hosts,manifests,slurm,swarm,traces}.py
