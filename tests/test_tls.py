"""A cluster over TLS, with certificates that openssl makes afresh."""

import json
import subprocess
from contextlib import contextmanager

import pytest
import support

SCENARIO = ["--set", "duration=5"]


def certificate(folder, name):
    """A self-signed certificate for 127.0.0.1, and its key."""
    cert, key = folder / f"{name}.pem", folder / f"{name}.key"
    support.execute(
        support.tool("openssl", "openssl"),
        *"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1".split(),
        *["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"],
        *["-addext", "basicConstraints=critical,CA:FALSE", "-out", cert, "-keyout", key],
    )
    return cert, key


@contextmanager
def background(*args):
    with subprocess.Popen([support.binary(), *args], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def url(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FORMICARY_TOKEN_FILE", "token")
    cert, key = certificate(tmp_path, "controller")
    tls = ["--tls-cert", cert, "--tls-key", key]
    with background("serve", "--listen", "127.0.0.1:0", *tls) as server:
        yield server.stdout.readline().split()[-1]


def test_a_run_over_tls_gives_the_embedded_digest(url):
    assert url.startswith("https://")
    trusting = ["--controller", url, "--ca-file", "controller.pem"]
    with background("agent", *trusting):
        result = support.run(*trusting, *SCENARIO, timeout=120)
    assert result["digest"] == support.run(*SCENARIO)["digest"]


def test_a_relay_carries_its_agents_over_tls(url):
    trusting = ["--controller", url, "--ca-file", "controller.pem"]
    with background("relay", "--socket=relay", *trusting), background("agent", "--socket=relay"):
        result = support.run(*trusting, *SCENARIO, timeout=120)
    assert result["digest"] == support.run(*SCENARIO)["digest"]


def test_a_controller_with_an_unknown_certificate_is_refused(url, tmp_path):
    stranger, _ = certificate(tmp_path, "stranger")
    with pytest.raises(RuntimeError, match="invalid peer certificate"):
        support.formicary("status", "--controller", url, "--ca-file", stranger)
    with pytest.raises(RuntimeError, match="--ca-file"):
        support.formicary("status", "--controller", url)


def test_plain_http_is_not_served_beside_tls(url):
    with pytest.raises(RuntimeError, match="ended with 1"):
        support.formicary("status", "--controller", url.replace("https", "http"), timeout=60)
    status = support.formicary("status", "--json", "--controller", url, "--ca-file=controller.pem")
    assert json.loads(status)["runs"] == []


def test_a_key_that_is_not_the_certificates_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (cert, _), (_, key) = certificate(tmp_path, "one"), certificate(tmp_path, "other")
    tls = ["--tls-cert", cert, "--tls-key", key]
    with pytest.raises(RuntimeError, match="ended with 2"):
        support.formicary("serve", "--listen", "127.0.0.1:0", *tls, timeout=60)
