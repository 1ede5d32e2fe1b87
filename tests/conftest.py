"""What suites share: a browser, and images, which are made once and removed at the end."""

import os
import secrets
import subprocess

import pytest
import support
from playwright.sync_api import sync_playwright
from support import images


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=support.tool("chromium", "chromium"))


@pytest.fixture(scope="session")
def image_names():
    """The variables that make the files in deploy/ use images of this machine.

    The product's is built from source, unless $FORMICARY_IMAGE names one that exists.
    """
    prefix = f"formicary-test-{secrets.token_hex(4)}"
    rust, product, prometheus, grafana = (
        f"{prefix}-{name}" for name in ["rust", "product", "prometheus", "grafana"]
    )
    names = {
        "FORMICARY_RUST_IMAGE": rust,
        "FORMICARY_IMAGE": os.environ.get("FORMICARY_IMAGE", product),
        "FORMICARY_PROMETHEUS_IMAGE": prometheus,
        "FORMICARY_GRAFANA_IMAGE": grafana,
    }
    try:
        images.make_prometheus(prometheus)
        images.make_grafana(grafana)
        if names["FORMICARY_IMAGE"] == product:
            images.make_rust(rust)
            build(names)
        yield names
    finally:
        # The builder's stage has no name, but has the label of the image that it is made from.
        stages = images.docker("images", "--quiet", f"--filter=label=stand-in={rust}").split()
        for image in [product, *stages, rust, prometheus, grafana]:
            subprocess.run(["docker", "rmi", image], capture_output=True, check=False)


def build(names):
    # BuildKit would ask a registry about the stand-in.
    variables = [f"{name}={value}" for name, value in {**names, "DOCKER_BUILDKIT": 0}.items()]
    compose = support.tool("docker-compose", "docker-compose")
    command = [compose, "build", "--force-rm", "--build-arg", "PROFILE=dev", "controller"]
    support.execute("env", *variables, *command, cwd=support.ROOT, timeout=1800)
