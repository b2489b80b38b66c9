import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from bac.bench import campaign
from bac.bench.records import read_records
from bac.bench.runner import Runner
from bac.bench.suite import SUITES, read_suite, runs_of

SUITE = '[[runs]]\ninstances = ["ubike-taipei-3km"]\n'
PLUGIN = """import os, time, cuts
class Faulty(cuts.Family):
    name = "faulty"
    def separate(self, network, point):
        if network.max_length > 3500:  # the rehearsal
            return []
        {}
"""


def bench(cli, text=SUITE, *options):
    Path("suite.toml").write_text(text)
    return cli("bench", "suite.toml", "--records", "records", *options)


@pytest.mark.parametrize(
    "name", [path.stem for path in SUITES.glob("*.toml") if "{data}" not in path.read_text()]
)
@pytest.mark.long
def test_shipped_suites_are_on_scip(name, monkeypatch):
    monkeypatch.setattr("bac.bench.suite._best_design", lambda *_: {})
    assert {run.settings.solver for run in read_suite(name, None, {})} == {"scip"}


def test_every_public_file_has_a_reference(public):
    assert all(run.reference for run in read_suite("public", public, {}))


def test_a_run_under_any_controls_is_the_same_when_its_record_is_read():
    controls = {"vehicles": "2:4", "open_depots": ["A"], "cuts": "classic", "node_limit": 5}
    group = {"instances": ["ubike-taipei-3km"], "settings": {"bpc.probes": 2}, **controls}
    (run,) = runs_of({"runs": [group]}, Path("suite"), None, {})
    assert not run.identity.model_validate_json(run.identity.model_dump_json()).differences(
        run.identity
    )


def test_a_dry_run_writes_nothing(cli):
    status, out, _ = cli("bench", "smoke", "--dry-run", "--jobs", 2)
    assert status == 0 and "10 runs" in out and "0:02:00" in out and not list(Path().iterdir())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SUITE + "time_limt = 3", "did you mean 'time_limit'"),
        (SUITE + 'methods = ["bcp"]', "unknown method"),
        (SUITE + 'without = ["capasity"]', "did you mean 'capacity'"),
        (SUITE + "options = [{gap = 0.1}, {gap = 0.2}]", "different labels"),
        (SUITE.replace("3km", "9km"), "no instance matches"),
        (SUITE.replace("ubike", "{data}/"), "needs --data"),
        ("[[runs", "not valid TOML"),
    ],
)
def test_a_bad_suite_runs_nothing(cli, text, cause):
    status, _, err = bench(cli, text)
    assert status == 2 and cause in err and not Path("records").exists()


@pytest.mark.long
def test_a_record_of_other_options_or_code_is_not_mixed_in(cli, monkeypatch):
    assert bench(cli)[0] == 0
    (record,) = read_records(Path("records"))
    assert (
        record.solved.status == "optimal"
        and record.peak_memory_mb > 50
        and record.environment["cpu"]
        and record.environment["cores"] == campaign.usable_cores()
    )
    assert "1 done, 0 to go" in bench(cli)[1]
    assert "from other options" in bench(cli, SUITE, "--time-limit", 9)[1]
    assert (
        len(list(Path("records/superseded").iterdir())) == len(read_records(Path("records"))) == 1
    )
    monkeypatch.setattr("bac.bench.suite.code_hash", lambda: "changed")
    assert (
        "from other code: will be run again" in bench(cli, SUITE, "--time-limit", 9, "--dry-run")[1]
    )
    assert "kept, as asked" in bench(cli, SUITE, "--time-limit", 9, "--keep-other-code")[1]


@pytest.mark.long
def test_failures_become_records_and_the_campaign_goes_on(cli, monkeypatch):
    monkeypatch.setattr("bac.bench.runner.OVERTIME", 3)
    faults = {
        "error": "1 / 0",
        "crashed": "os.kill(os.getpid(), 9)",
        "hung": "os.kill(os.getpid(), 19)",
        "out_of_memory": "time.sleep(0.5); big = b'x' * 2**30; time.sleep(60)",
    }
    options = ['{label = "finished"}']
    for outcome, code in faults.items():
        Path(f"{outcome}.py").write_text(PLUGIN.format(code))
        options.append(f'{{label = "{outcome}", plugins = ["{outcome}.py"]}}')
    text = f"{SUITE}time_limit = 8\nmemory_limit = 800\noptions = [{', '.join(options)}]"
    assert bench(cli, text, "--jobs", 2)[0] == 0
    records = read_records(Path("records"))
    assert [r.outcome for r in records] == [r.run.label for r in records] and len(records) == 5
    assert all(r.cause for r in records if r.outcome != "finished")
    (starved,) = (record for record in records if record.outcome == "out_of_memory")
    assert starved.saved.routes and starved.solved is None
    assert cli("tables", "records", "--output", "tables")[0] == 0


@pytest.mark.long
def test_a_record_without_its_plan_keeps_the_figures(cli):
    assert bench(cli, SUITE + "plans = false")[0] == 0
    (record,) = read_records(Path("records"))
    assert record.solved.objective == pytest.approx(2_429_601.16) and not record.solved.routes


def test_no_shipped_suite_records_plans_of_public_files():
    for path in SUITES.glob("*.toml"):
        assert "{data}" not in path.read_text() or "\nplans = false\n" in path.read_text(), path


@pytest.mark.long
def test_a_contradiction_fails_the_campaign(cli):
    Path("known.csv").write_text("name,cost,lower_bound\nubike-taipei-3km,2000000,\n")
    status, _, err = bench(cli, 'references = "known.csv"\n' + SUITE)
    assert status == 1 and "CONTRADICTION" in err and "claims a bound of 2429601.16" in err
    assert cli("tables", "records", "--output", "tables")[0] == 1


@pytest.mark.long
def test_slurm_through_the_local_executor(cli, monkeypatch):
    monkeypatch.setattr("shutil.which", lambda _: None)
    assert bench(cli, SUITE + "seeds = [1, 2]", "--slurm", "--jobs", 2)[0] == 0
    assert [record.solved.status for record in read_records(Path("records"))] == ["optimal"] * 2


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.long
def test_a_stopped_campaign_leaves_no_process_and_resumes(cli, how):
    Path("suite.toml").write_text(SUITE + 'methods = ["bpc", "compact"]\ntime_limit = 5')
    command = [sys.executable, "-m", "bac", "bench", "suite.toml", "--records", "records"]
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while not (
            (done := list(Path().glob("records/[!.]*.json"))) and (workers := process.children())
        ):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(how)
    for _ in range(300):
        if not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers):
            break
        time.sleep(0.1)
    else:
        pytest.fail("a worker is still running")
    first = json.loads(done[0].read_text())
    assert "1 done, 1 to go" in cli("bench", "suite.toml", "--records", "records")[1]
    assert json.loads(done[0].read_text()) == first and len(read_records(Path("records"))) == 2


def alone(**settings):
    """Ten runs, each a block of its own."""
    group = {
        "instances": ["ubike-taipei-3km"],
        "seeds": [settings["threads"] * 10 + k for k in range(10)],
    }
    return runs_of({"runs": [group]}, Path("suite"), None, settings)


def test_each_thread_of_a_run_gets_a_core(monkeypatch, tmp_path):
    running, most = [], []

    def execute(runner, run, cores):
        running.append(run.settings.threads)
        most.append(sum(running))
        time.sleep(0.02)
        running.remove(run.settings.threads)
        return run

    monkeypatch.setattr(Runner, "execute", execute)
    monkeypatch.setattr(campaign, "usable_cores", lambda: 2)
    runs = [*alone(threads=1), *alone(threads=2)]
    assert len(list(campaign.run_here(runs, tmp_path, jobs=2))) == len(runs)
    assert max(most) == 2


@pytest.mark.parametrize(
    ("threads", "here", "rounds"), [(1, True, 5), (2, True, 10), (4, True, 10), (2, False, 5)]
)
def test_the_worst_case_counts_the_wait_for_cores(monkeypatch, threads, here, rounds):
    monkeypatch.setattr(campaign, "usable_cores", lambda: 2)
    runs = alone(threads=threads, time_limit=50)
    assert campaign.worst_case_seconds(runs, 2, here) == rounds * (50 + campaign.OVERTIME)


def test_on_slurm_runs_of_any_threads_go_side_by_side():
    runs = [alone(threads=n, time_limit=50)[0] for n in (1, 2)]
    assert campaign.worst_case_seconds(runs, 2, here=False) == 50 + campaign.OVERTIME


def test_a_run_that_waits_for_cores_is_not_overtaken():
    cores, started = campaign.Cores(2), []

    def run(threads):
        with cores.taken(threads):
            started.append(threads)

    with ThreadPoolExecutor(2) as pool, cores.taken(1):
        for threads in (2, 1):
            pool.submit(run, threads)
            time.sleep(0.3)
    assert started == [2, 1]
