"""OTLP to a receiver that the test starts, and the endpoint that Prometheus scrapes."""

import os
import re
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import grpc
import pytest
import support
from opentelemetry.proto.collector.metrics.v1 import metrics_service_pb2, metrics_service_pb2_grpc
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2, trace_service_pb2_grpc
from support.cluster import Cluster, background, wait_for

SCENARIO = ["demo", "--set", "duration=6"]
PHASES = ["gather agents", "create nodes", "simulate", "audit packets", "write result"]


def attributes(thing):
    return {it.key: getattr(it.value, it.value.WhichOneof("value")) for it in thing.attributes}


class Collector:
    """Both OTLP services. It keeps every span, and the latest points of each metric."""

    def __init__(self):
        self.spans, self.points = [], {}

    def Export(self, request, _context):
        if isinstance(request, trace_service_pb2.ExportTraceServiceRequest):
            for batch in request.resource_spans:
                spans = [span for scope in batch.scope_spans for span in scope.spans]
                self.spans += [(attributes(batch.resource), span) for span in spans]
            return trace_service_pb2.ExportTraceServiceResponse()
        for metric in request.resource_metrics[0].scope_metrics[0].metrics:
            self.points[metric.name] = getattr(metric, metric.WhichOneof("data")).data_points
        return metrics_service_pb2.ExportMetricsServiceResponse()

    def named(self, name):
        return [span for _, span in self.spans if span.name == name]

    def metric(self, name, label="run"):
        return {attributes(it)[label]: it.as_double for it in self.points[f"formicary.{name}"]}


@pytest.fixture(autouse=True)
def clean_environment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("OTEL_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def collector(monkeypatch):
    collector, server = Collector(), grpc.server(ThreadPoolExecutor(4))
    trace_service_pb2_grpc.add_TraceServiceServicer_to_server(collector, server)
    metrics_service_pb2_grpc.add_MetricsServiceServicer_to_server(collector, server)
    port = server.add_insecure_port("127.0.0.1:0")
    monkeypatch.setenv("OTEL_EXPORTER_OTLP_ENDPOINT", f"http://127.0.0.1:{port}")
    server.start()
    yield collector
    server.stop(None)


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
    assert [span.name for _, span in collector.spans] == [*PHASES[1:], "run"]
    assert {resource["service.name"] for resource, _ in collector.spans} == {"trial"}

    monkeypatch.setenv("OTEL_SDK_DISABLED", "true")
    assert support.run(*SCENARIO)["digest"] == result["digest"]
    (run,) = collector.named("run")
    assert attributes(run)["formicary.digest"] == result["digest"]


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
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "http/protobuf", "speaks OTLP only over gRPC"),
        ("OTEL_TRACES_EXPORTER", "zipkin", "has only `otlp`"),
        ("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", "https://127.0.0.1:{port}", "asks for TLS"),
        ("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", "not a url", "invalid endpoint"),
    ],
)
def test_what_cannot_be_sent_is_said_and_the_run_goes_on(collector, monkeypatch, name, value, said):
    port = os.environ["OTEL_EXPORTER_OTLP_ENDPOINT"].rpartition(":")[2]
    monkeypatch.setenv(name, value.format(port=port))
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
