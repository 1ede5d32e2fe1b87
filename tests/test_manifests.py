"""The files for Kubernetes, Slurm and relays: their schemas, and the commands that they run."""

import csv
import shutil
from contextlib import ExitStack

import kubernetes_validate
import pytest
import support
import yaml
from support.cluster import background

DEPLOY = support.ROOT / "deploy"
JOB = list(yaml.safe_load_all((DEPLOY / "batch/job.yaml").read_text()))
SWEEP = """
scenario = "demo"
seeds = 5
protocols = ["aodv", "oracle"]
set = { duration = 3, nodes.count = 12 }
"""


def kustomize(folder):
    kubectl = shutil.which("kubectl")
    if kubectl is None:
        raise support.Missing("kubectl is missing; install one with Kustomize 5 (1.27 or later)")
    return list(yaml.safe_load_all(support.execute(kubectl, "kustomize", DEPLOY / folder)))


@pytest.fixture(scope="module")
def cluster():
    return kustomize("kubernetes")


@pytest.fixture(scope="module")
def with_relays():
    return kustomize("kubernetes-relays")


@pytest.mark.parametrize("version", ["1.30", "1.36"])
def test_every_resource_fits_the_strict_schema(cluster, with_relays, version):
    for resource in [*cluster, *with_relays, *JOB]:
        kubernetes_validate.validate(resource, version, strict=True)
    with pytest.raises(kubernetes_validate.utils.ValidationError):
        kubernetes_validate.validate({**JOB[1], "specc": {}}, version, strict=True)


def test_services_find_their_pods_and_pods_their_files(cluster):
    pods = [it["spec"]["template"] for it in cluster if it["apiVersion"] == "apps/v1"]
    files = {it["metadata"]["name"]: it["data"] for it in cluster if it["kind"] == "ConfigMap"}
    services = [it["spec"] for it in cluster if it["kind"] == "Service"]
    assert (len(pods), len(services)) == (4, 3)
    for service in services:
        chosen = [service["selector"].items() <= pod["metadata"]["labels"].items() for pod in pods]
        assert chosen.count(True) == 1
    for pod in pods:
        (container,) = pod["spec"]["containers"]
        assert container["securityContext"]["runAsNonRoot"]
        for volume in filter(lambda volume: "configMap" in volume, pod["spec"]["volumes"]):
            mounts = [it for it in container["volumeMounts"] if it["name"] == volume["name"]]
            named = {mount["subPath"] for mount in mounts if "subPath" in mount}
            assert named <= files[volume["configMap"]["name"]].keys()


def test_images_have_the_same_tags_everywhere(cluster):
    pods = [it["spec"]["template"] for it in [*cluster, *JOB] if "template" in it.get("spec", {})]
    images = {pod["spec"]["containers"][0]["image"] for pod in pods}
    assert f"formicary:{support.formicary('--version').split()[1]}" in images
    for path in [support.ROOT / "docker-compose.yml", DEPLOY / "swarm/stack.yml"]:
        services = yaml.safe_load(path.read_text())["services"].values()
        assert {it["image"].partition(":-")[2].rstrip("}") for it in services} == images


def compose_services(*paths):
    """The relay's and the agent's image, words, variables and volumes by mount point."""
    files = [f"--file={DEPLOY / path}" for path in paths]
    merged = support.execute(support.tool("docker-compose", "docker-compose"), *files, "config")
    services = yaml.safe_load(merged)["services"]
    return [
        (
            service["image"],
            service.get("entrypoint", ["formicary"]) + service.get("command", []),
            service["environment"],
            {mount.split(":")[1]: mount.split(":")[0] for mount in service["volumes"]},
        )
        for service in [services["relay"], services.get("node") or services["agent"]]
    ]


def under_compose():
    return compose_services("compose/node-per-container.yml")


def under_swarm():
    return compose_services("swarm/stack.yml", "swarm/relays.yml")


def under_kubernetes():
    resources = {it["metadata"]["name"]: it for it in kustomize("kubernetes-relays")}
    assert resources["relay"]["kind"] == "DaemonSet"
    for name in ["relay", "agent"]:
        pod = resources[name]["spec"]["template"]["spec"]
        (container,) = pod["containers"]
        folders = {it["name"]: it["hostPath"]["path"] for it in pod["volumes"] if "hostPath" in it}
        yield (
            container["image"],
            container.get("command", ["formicary"]) + container.get("args", []),
            {it["name"]: it.get("value", name) for it in container["env"]},
            {it["mountPath"]: folders.get(it["name"], "token") for it in container["volumeMounts"]},
        )


@pytest.mark.parametrize("services", [under_compose, under_swarm, under_kubernetes])
def test_agents_find_their_relay_in_the_volume_that_they_share(services, tmp_path):
    """Each container's command runs as a process, with a folder for each volume."""
    token = ["--token-file", tmp_path / "token.txt"]
    with ExitStack() as undo:
        serve = ["serve", "--listen=127.0.0.1:0", "--state", tmp_path / "state", *token]
        url = undo.enter_context(background(support.binary(), *serve)).stdout.readline().split()[-1]
        relay, agent = services()
        # Only the relay is told where the controller is.
        for (image, words, variables, volumes), way in [
            (relay, url),
            *[(agent, "127.0.0.1:1")] * 3,
        ]:
            assert image == f"formicary:{support.formicary('--version').split()[1]}"
            variables = {**variables, "FORMICARY_CONTROLLER": way}
            line = [f"{name}={value}" for name, value in variables.items()]
            line += [str(support.sibling(words[0])), *words[1:]]
            for mount, volume in volumes.items():
                folder = tmp_path / volume.replace("/", "")
                folder.mkdir(exist_ok=True)
                line = [word.replace(f"={mount}/", f"={folder}/") for word in line]
            undo.enter_context(background("env", *line, *token))
        scenario = ["--set", "duration=3", "nodes.count=12"]
        result = support.run("--controller", url, *token, "--agents=3", *scenario, timeout=120)
    assert (result["agents"], result["digest"]) == (3, support.run(*scenario)["digest"])


def rows(folder):
    with open(folder / "runs.csv", newline="") as table:
        return [{**row, "wall_s": None} for row in csv.DictReader(table)]


def as_a_job(folder):
    job = JOB[1]["spec"]
    for index in range(job["completions"]):
        args = job["template"]["spec"]["containers"][0]["args"]
        args = [arg.replace("$(JOB_COMPLETION_INDEX)", str(index)) for arg in args]
        args = [
            arg.replace("/sweep/", f"{folder}/").replace("/data/", f"{folder}/") for arg in args
        ]
        support.formicary(*args)


def as_an_array(folder):
    (folder / "formicary").symlink_to(support.binary())
    for index in [1, 2, 3]:
        slurm = [f"SLURM_ARRAY_TASK_ID={index}", "SLURM_ARRAY_TASK_COUNT=3", f"PATH={folder}"]
        script = ["/bin/sh", DEPLOY / "batch/sweep.sbatch", folder / "sweep.toml", folder]
        support.execute("env", *slurm, *script)


@pytest.mark.parametrize("run_shards", [as_a_job, as_an_array])
def test_the_shards_of_a_batch_make_up_the_whole_sweep(run_shards, tmp_path):
    (tmp_path / "sweep.toml").write_text(SWEEP)
    run_shards(tmp_path)
    support.formicary("report", *tmp_path.glob("shard-*"), "--out", tmp_path / "merged")
    support.formicary("sweep", tmp_path / "sweep.toml", "--out", tmp_path / "whole")
    assert len(rows(tmp_path / "whole")) == 10
    assert rows(tmp_path / "merged") == rows(tmp_path / "whole")
