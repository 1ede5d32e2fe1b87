"""deploy/batch/sweep.sbatch under a real Slurm, of one machine that is a network namespace."""

import os
import secrets
from contextlib import ExitStack
from functools import partial

import pytest
import support
from support.cluster import background, wait_for
from support.network import CONTROLLER_IP, Network
from test_manifests import DEPLOY, SWEEP, rows

# `config_overrides` lets the node claim the script's two CPUs and 1 GB on any machine.
SETTINGS = """
ClusterName=formicary
SlurmctldHost={host}({address})
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName={host} NodeAddr={address} CPUs=6 RealMemory=4096
PartitionName=all Nodes=ALL Default=YES
"""


@pytest.fixture
def slurm(tmp_path):
    """What runs a command of Slurm's, in `tmp_path`."""
    munged = support.tool("munged", "munge")
    daemons = [support.tool(name, "slurm-wlm") for name in ["slurmctld", "slurmd"]]
    settings, key = tmp_path / "slurm.conf", tmp_path / "munge.key"
    host = os.uname().nodename.partition(".")[0]
    settings.write_text(SETTINGS.format(host=host, address=CONTROLLER_IP, folder=tmp_path))
    # slurmd must load some cgroup plugin. This one needs no systemd, and does nothing unless asked.
    (tmp_path / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    (tmp_path / "spool").mkdir()
    key.write_text(secrets.token_hex(32))
    key.chmod(0o600)
    with ExitStack() as undo:
        path = f"PATH={support.binary().parent}:{os.environ['PATH']}"
        within = [*Network(undo, []).on("controller"), "env", f"SLURM_CONF={settings}", path]
        files = [f"--{name}-file={tmp_path}/munge.{name}" for name in ["key", "pid", "seed", "log"]]
        socket = tmp_path / "munge.socket"
        undo.enter_context(background(munged, "-F", "--force", f"--socket={socket}", *files))
        wait_for("munged", socket.exists)
        for daemon in daemons:
            undo.enter_context(background(*within, daemon, "-D"))
        command = partial(support.execute, *within, cwd=tmp_path, timeout=240)
        wait_for("the node", lambda: command("sinfo", "--noheader", "--format=%T") == "idle\n")
        yield command


def test_an_array_makes_up_the_whole_sweep_and_a_second_one_resumes_it(slurm, tmp_path):
    (tmp_path / "sweep.toml").write_text(SWEEP)
    submit = ["sbatch", "--wait", "--array=0-2", DEPLOY / "batch/sweep.sbatch", "sweep.toml", "out"]
    slurm(*submit)
    shards = sorted(tmp_path.glob("out/shard-*"))
    assert [shard.name for shard in shards] == ["shard-0", "shard-1", "shard-2"]
    support.formicary("report", *shards, "--out", tmp_path / "merged")
    support.formicary("sweep", tmp_path / "sweep.toml", "--out", tmp_path / "whole")
    assert len(rows(tmp_path / "whole")) == 10
    assert rows(tmp_path / "merged") == rows(tmp_path / "whole")

    # The tables have each run's wall time, which no second playing would repeat.
    tables = [(shard / "runs.csv").read_text() for shard in shards]
    slurm(*submit)
    assert [(shard / "runs.csv").read_text() for shard in shards] == tables
