"""Campaigns on a real Slurm of one node, which these tests start on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from bac.bench.records import read_records
from bac.bench.slurm import requests, run_on_slurm
from bac.bench.suite import read_suite

CONFIGURATION = """
ClusterName=local
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/none
CredType=cred/none
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
NodeName=one NodeHostname={host} NodeAddr=127.0.0.1 CPUs=1 RealMemory=16000
PartitionName=short Nodes=one Default=YES MaxTime=60 State=UP
"""
SUITE = """[[runs]]
instances = ["ubike-taipei-3km"]
methods = ["bac"]
seeds = [1, 2, 3]
threads = 1
time_limit = 100
plugins = ["gate.py"]
"""
GATE = """import pathlib, time, cuts
class Gate(cuts.Family):
    "The first run passes, and later ones wait while the gate is shut."
    name = "gate"
    def applies(self, network):
        folder = pathlib.Path(__file__).parent
        while (folder / "shut").exists() and list(folder.glob("records/[!.]*.json")):
            (folder / "waiting").touch()
            time.sleep(0.1)
        return False
    def separate(self, network, point): ...
"""
BENCH = [sys.executable, "-m", "bac", "bench", "suite.toml", "--records", "records", "--slurm"]


def output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout


def wait_until(condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    if not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch"))) or os.getuid():
        pytest.skip("a Slurm of our own needs Debian's slurm-wlm, and root")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SLURM_CONF", str(tmp_path / "slurm.conf"))
    host, ports = socket.gethostname().split(".")[0], (free_port(), free_port())
    Path("slurm.conf").write_text(CONFIGURATION.format(host=host, ports=ports, folder=tmp_path))
    with ExitStack() as stack:
        log = stack.enter_context(Path("slurm.log").open("w"))
        for command in (["slurmctld", "-D"], ["slurmd", "-D", "-N", "one"]):
            daemon = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            stack.callback(daemon.terminate)
        stack.callback(wait_until, lambda: not output("squeue", "--noheader"))
        stack.callback(output, "scancel", "--name=bac")
        wait_until(lambda: "idle" in output("sinfo", "--noheader"))
        yield


def held_campaign(*options):
    """One run is recorded, one is running, and one is queued."""
    Path("waiting").unlink(missing_ok=True)
    campaign = subprocess.Popen(
        [*BENCH, *options], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    wait_until(lambda: Path("waiting").exists() or campaign.poll() is not None)
    states = output("squeue", "--noheader", "--array", "--format=%T").split()
    assert sorted(states) == ["PENDING", "RUNNING"]
    return campaign


def test_a_campaign_is_cancelled_and_resumes(slurm):
    Path("suite.toml").write_text(SUITE)
    Path("gate.py").write_text(GATE)
    Path("shut").touch()

    campaign = held_campaign("--sbatch", "mem-per-cpu=3000", "--sbatch", "partition=short")
    assert set(output("squeue", "--noheader", "--format=%m").split()) == {"3000M"}
    output("scancel", "--name=bac")
    said = campaign.communicate(timeout=100)[0]
    assert campaign.returncode == 1 and "1 optimal, 2 without a record" in said
    assert said.count("left no record") == 2 and "sacct" not in said
    (first,) = read_records(Path("records"))

    campaign = held_campaign()
    campaign.send_signal(signal.SIGINT)
    assert "1 done, 2 to go" in campaign.communicate(timeout=100)[0]
    wait_until(lambda: not output("squeue", "--noheader"))
    assert read_records(Path("records")) == [first]

    Path("shut").unlink()
    assert "3 optimal" in output(*BENCH)
    records = read_records(Path("records"))
    assert first in records and sorted(record.run.seed for record in records) == [1, 2, 3]
    assert not Path("records/superseded").exists()


@pytest.mark.parametrize("key", ["mem", "mem-per-cpu", "--mem-per-cpu", "mem_per_gpu"])
def test_a_request_for_memory_replaces_ours(key):
    runs = read_suite("smoke", None, {})
    assert "mem_gb" in requests(runs, None, {"partition": "short"})
    assert "mem_gb" not in requests(runs, None, {key: "1G"})


def test_srun_is_told_the_cores_too():
    runs = read_suite("smoke", None, {"threads": 2})
    assert requests(runs, None, {})["slurm_srun_args"] == ["--cpus-per-task=2"]
    assert requests(runs, None, {"cpus-per-task": "3"})["slurm_srun_args"] == ["--cpus-per-task=3"]


def test_jobs_do_not_inherit_the_requests_of_a_job_around_the_campaign(monkeypatch, tmp_path):
    submitit, seen = pytest.importorskip("submitit"), {}
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100"), monkeypatch.setenv("SLURM_CONF", "own.conf")
    monkeypatch.setattr("shutil.which", lambda _: None)
    monkeypatch.setattr(
        submitit.AutoExecutor, "map_array", lambda *_: seen.update(os.environ) or []
    )
    assert not list(run_on_slurm(read_suite("smoke", None, {}), tmp_path, 99, {}, print))
    assert "SLURM_MEM_PER_CPU" not in seen and seen["SLURM_CONF"] == "own.conf"
    assert os.environ["SLURM_MEM_PER_CPU"] == "100"
