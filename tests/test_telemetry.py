"""OTLP to a receiver that the test starts, and the endpoint that Prometheus scrapes."""

import gzip
import os
import re
import socket
import ssl
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import grpc
import pytest
import support
from opentelemetry.proto.collector.metrics.v1 import metrics_service_pb2, metrics_service_pb2_grpc
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2, trace_service_pb2_grpc
from support.cluster import Cluster, background, wait_for
from test_tls import certificate

SCENARIO = ["demo", "--set", "duration=6"]
PHASES = ["gather agents", "create nodes", "simulate", "audit packets", "write result"]


def attributes(thing):
    return {it.key: getattr(it.value, it.value.WhichOneof("value")) for it in thing.attributes}


class Collector:
    """Both OTLP services. It keeps every span, and each sender's latest points of a metric."""

    def __init__(self):
        self.spans, self.points, self.headers = [], {}, []

    def Export(self, request, context):
        if context:
            self.headers.append(dict(context.invocation_metadata()))
        if isinstance(request, trace_service_pb2.ExportTraceServiceRequest):
            for batch in request.resource_spans:
                spans = [span for scope in batch.scope_spans for span in scope.spans]
                self.spans += [(attributes(batch.resource), span) for span in spans]
            return trace_service_pb2.ExportTraceServiceResponse()
        (batch,) = request.resource_metrics
        sender = attributes(batch.resource)["service.instance.id"]
        for metric in [metric for scope in batch.scope_metrics for metric in scope.metrics]:
            points = getattr(metric, metric.WhichOneof("data")).data_points
            self.points.setdefault(metric.name, {})[sender] = points
        return metrics_service_pb2.ExportMetricsServiceResponse()

    def named(self, name):
        return [span for _, span in self.spans if span.name == name]

    def metric(self, name, label="run"):
        points = [it for sent in self.points[f"formicary.{name}"].values() for it in sent]
        return {attributes(it)[label]: it.as_double for it in points}


@pytest.fixture(autouse=True)
def clean_environment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("OTEL_")]:
        monkeypatch.delenv(name)


@contextmanager
def over_grpc(collector, identity=None):
    """Serves `collector` on a port. With a certificate and key, senders must show the same."""
    server = grpc.server(ThreadPoolExecutor(4))
    trace_service_pb2_grpc.add_TraceServiceServicer_to_server(collector, server)
    metrics_service_pb2_grpc.add_MetricsServiceServicer_to_server(collector, server)
    if identity:
        cert, key = (path.read_bytes() for path in identity)
        credentials = grpc.ssl_server_credentials([(key, cert)], cert, require_client_auth=True)
        port = server.add_secure_port("127.0.0.1:0", credentials)
    else:
        port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        yield port
    finally:
        server.stop(None)


@contextmanager
def over_http(collector, identity=None):
    """As `over_grpc`, under the path /base."""
    requests = {
        "/base/v1/traces": trace_service_pb2.ExportTraceServiceRequest,
        "/base/v1/metrics": metrics_service_pb2.ExportMetricsServiceRequest,
    }

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            assert self.headers["content-type"] == "application/x-protobuf"
            body = self.rfile.read(int(self.headers["content-length"]))
            body = gzip.decompress(body) if self.headers["content-encoding"] else body
            collector.headers.append(dict(self.headers))
            collector.Export(requests[self.path].FromString(body), None)
            self.send_response(200)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if identity:
            tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=identity[0])
            tls.load_cert_chain(*identity)
            tls.verify_mode = ssl.CERT_REQUIRED
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


@pytest.fixture
def collector(monkeypatch):
    collector = Collector()
    with over_grpc(collector) as port:
        monkeypatch.setenv("OTEL_EXPORTER_OTLP_ENDPOINT", f"http://127.0.0.1:{port}")
        yield collector


@contextmanager
def served(agents):
    """A cluster, its processes with the controller first, and what scrapes it."""
    with ExitStack() as stack:

        def start(*command):
            return stack.enter_context(background(*command))

        server = start(support.binary(), "serve", "--listen=127.0.0.1:0", "--metrics=127.0.0.1:0")
        url, metrics = (server.stdout.readline().split()[-1] for _ in range(2))
        agent = [support.binary(), "agent", "--controller", url]
        processes = [server, *(start(*agent, "--name", name) for name in agents)]
        cluster = Cluster(url)
        wait_for("the agents", lambda: len(cluster.agents()) == len(agents))
        opener = build_opener(ProxyHandler({}))
        yield cluster, processes, lambda end="": opener.open(metrics + end).read().decode()


def values(text, name):
    return [float(value) for value in re.findall(rf"^formicary_{name}\S* (\S+)$", text, re.M)]


def warnings_of(*args):
    command = [support.binary(), "run", *SCENARIO, *args]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stderr


def test_a_local_run_sends_the_figures_of_its_result(collector, monkeypatch):
    monkeypatch.setenv("OTEL_SERVICE_NAME", "trial")
    result = support.run(*SCENARIO)
    for name in ["sent", "delivered"]:
        assert collector.metric(f"packets.{name}") == {"1": result[name]} != {"1": 0}
    frames = {kind: sent["frames"] for kind, sent in result["control_by_kind"].items()}
    assert collector.metric("control.frames", "kind") == frames
    assert collector.metric("packets.delay", "percentile")["95"] == result["delay_p95_s"]
    for name, figure in {
        "throughput": result["throughput_bps"] / 8,
        "flows.fairness": result["fairness"],
        "packets.jitter": result["jitter_s"],
        "packets.energy": result["energy_per_packet_j"],
        "control.load": result["routing_load"],
        "battery.lifetime": result["duration_s"],
    }.items():
        assert collector.metric(name) == {"1": figure}
    assert [span.name for _, span in collector.spans] == [*PHASES[1:], "run"]
    assert {resource["service.name"] for resource, _ in collector.spans} == {"trial"}

    monkeypatch.setenv("OTEL_SDK_DISABLED", "true")
    assert support.run(*SCENARIO)["digest"] == result["digest"]
    (run,) = collector.named("run")
    assert attributes(run)["formicary.digest"] == result["digest"]


@pytest.mark.parametrize("is_named", [True, False])
@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize("protocol", ["grpc", "http/protobuf"])
def test_both_protocols_work_with_tls_gzip_and_headers(protocol, scheme, is_named, monkeypatch):
    collector, serve = Collector(), over_grpc if protocol == "grpc" else over_http
    identity = certificate(Path(), "collector") if scheme == "https" else None
    with serve(collector, identity) as port:
        settings = {"ENDPOINT": f"{scheme}://127.0.0.1:{port}/base/", "HEADERS": "api-key=a%20b"}
        if identity:
            settings |= dict.fromkeys(["CERTIFICATE", "CLIENT_CERTIFICATE"], "collector.pem")
            settings["CLIENT_KEY"] = "collector.key"
        if is_named:
            settings |= {"PROTOCOL": protocol, "COMPRESSION": "gzip"}
        for name, value in settings.items():
            monkeypatch.setenv(f"OTEL_EXPORTER_OTLP_{name}", value)
        result = support.run(*SCENARIO)
    assert collector.metric("packets.sent") == {"1": result["sent"]}
    assert attributes(collector.named("run")[0])["formicary.digest"] == result["digest"]
    assert {it["api-key"] for it in collector.headers} == {"a b"}
    if protocol != "grpc":
        encodings = {it.get("content-encoding") for it in collector.headers}
        assert encodings == {"gzip" if is_named else None}


def test_a_collector_that_is_not_trusted_is_warned_of_once_and_at_once(monkeypatch):
    collector = Collector()
    certificate(Path(), "other")
    with over_http(collector, certificate(Path(), "collector")) as port, open("log", "w") as log:
        monkeypatch.setenv("OTEL_EXPORTER_OTLP_METRICS_ENDPOINT", f"https://127.0.0.1:{port}")
        monkeypatch.setenv("OTEL_EXPORTER_OTLP_CERTIFICATE", "other.pem")
        monkeypatch.setenv("OTEL_METRIC_EXPORT_INTERVAL", "50")
        command = [support.binary(), "run", "--speed=0.1"]
        with subprocess.Popen(command, stderr=log) as run:
            try:
                wait_for("the warning", lambda: "certificate" in Path("log").read_text())
                time.sleep(1)
                assert run.poll() is None
            finally:
                run.kill()
    assert Path("log").read_text().count("did not take the metrics") == 1
    assert not collector.points


def test_one_trace_covers_the_controller_and_its_local_agents(collector):
    support.run(*SCENARIO, "--agents", 2)
    (run,), shards = collector.named("run"), collector.named("host shard")
    children = [span for _, span in collector.spans if span.parent_span_id == run.span_id]
    assert sorted(span.name for span in children) == sorted([*PHASES, *["host shard"] * 2])
    assert {span.trace_id for span in children} == {run.trace_id}
    assert sum(attributes(span)["formicary.nodes"] for span in shards) == 30
    steps = sorted(attributes(span)["formicary.steps"] for span in shards)
    assert steps == sorted(collector.metric("agent.steps", "agent").values())


def test_a_trace_shows_a_lost_agent_and_a_run_that_did_not_finish(collector):
    with served(["kept", "lost"]) as (cluster, (server, kept, lost), scrape):
        cluster.await_state(cluster.submit(*SCENARIO, "--paused"), "paused")
        lost.kill()
        cluster("step", "3s")
        wait_for("the paused run's figures", lambda: values(scrape(), "run_virtual") == [3])
        assert values(scrape(), "agents_lost") == [1]
        for process in [kept, server]:
            process.terminate()
            assert process.wait(5) == 0
    (run,) = collector.named("run")
    assert [event.name for event in run.events] == ["agents lost"]
    assert (
        run.status.code
        == collector.named("simulate")[0].status.code
        == run.status.STATUS_CODE_ERROR
    )
    hosts = [who["service.instance.id"] for who, span in collector.spans if "shard" in span.name]
    assert hosts == ["kept", "kept"]


def test_each_run_of_a_comparison_has_its_own_trace_and_label(collector):
    support.formicary("compare", *SCENARIO, "--protocols", "aodv,oracle", "--seeds", 2)
    assert len({span.trace_id for span in collector.named("run")}) == 4
    assert collector.metric("run.virtual_time") == dict.fromkeys("1234", 6)


@pytest.mark.parametrize("is_listening", [False, True])
def test_a_collector_that_is_dead_or_silent_holds_up_nothing(is_listening, monkeypatch):
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        if is_listening:
            dead.listen()
        monkeypatch.setenv(
            "OTEL_EXPORTER_OTLP_ENDPOINT", "http://{}:{}".format(*dead.getsockname())
        )
        # A run that waited for even one export would outlast the limit below.
        monkeypatch.setenv("OTEL_EXPORTER_OTLP_TIMEOUT", "600000")
        monkeypatch.setenv("OTEL_METRIC_EXPORT_INTERVAL", "10")
        assert "did not take" in warnings_of("--out", "result")
    # The SDK would wait 5 s for each signal.
    assert time.time() - Path("result/result.json").stat().st_mtime < 4


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "http/json", "does not speak"),
        ("OTEL_EXPORTER_OTLP_TRACES_COMPRESSION", "zstd", "does not have"),
        ("OTEL_TRACES_EXPORTER", "zipkin", "has only `otlp`"),
        ("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", "not a url", "invalid endpoint"),
    ],
)
def test_what_cannot_be_sent_is_said_and_the_run_goes_on(collector, monkeypatch, name, value, said):
    monkeypatch.setenv(name, value)
    warning = warnings_of()
    assert "warning: no traces are sent" in warning and said in warning
    assert collector.spans == []
    assert bool(collector.points) == ("TRACES" in name)


def test_labels_are_bounded_and_an_agents_figures_are_those_of_one_run():
    tiny = ["demo", "--set", "duration=0.01", "--set", "nodes.area=[9000, 9000]"]
    with served(["only"]) as (cluster, _, scrape):
        for _ in range(19):
            cluster.submit(*tiny)
        cluster.await_state(cluster.submit(*tiny, "--set", "nodes.count=1100"), "done")
        text = scrape()
    assert set(re.findall(r'run="(\d+)"', text)) == {str(run) for run in range(5, 21)}
    assert len(values(text, "node_x")) == 30 + 1100 // 2
    steps = re.findall(r'agent_steps_total{agent="only",run="(?!20)\d+"} (\d+)', text)
    assert len(steps) == 15 and len(set(steps)) == 1


def test_the_metrics_are_well_formed_and_are_those_that_the_manual_lists(tmp_path):
    with served(["only"]) as (cluster, _, scrape):
        cluster.fetch(cluster.submit(*SCENARIO), tmp_path / "result")
        text = scrape()
        with pytest.raises(HTTPError, match="404"):
            scrape("/other")
    promtool = support.tool("promtool", "prometheus")
    subprocess.run([promtool, "check", "metrics"], input=text, text=True, check=True)
    manual = (support.ROOT / "docs/telemetry.md").read_text()
    listed = re.findall(r"`(formicary_\w+)`", "".join(re.findall(r"^\|.*", manual, re.M)))
    assert set(re.findall(r"^# TYPE (formicary_\w+)", text, re.M)) == set(listed)


def test_without_the_variables_no_thread_is_spent_on_telemetry(collector, monkeypatch):
    def threads():
        with background(support.binary(), "run", "--realtime", "--out", time.time()) as run:
            # The result's folder is made once telemetry has started.
            folder = Path(run.args[-1])
            wait_for("the run to begin", lambda: list(folder.parent.glob(f"*{folder.name}*")))
            return len(os.listdir(f"/proc/{run.pid}/task"))

    assert threads() > 1
    monkeypatch.delenv("OTEL_EXPORTER_OTLP_ENDPOINT")
    assert threads() == 1


def test_an_address_in_use_is_a_clear_failure():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = "{}:{}".format(*taken.getsockname())
        with pytest.raises(RuntimeError, match=f"cannot serve metrics on {address}"):
            support.formicary("serve", "--listen=127.0.0.1:0", "--metrics", address, timeout=30)
