"""What a user waits for besides a proof, through the command and in a running Python: make micro

With `--benchmark-disable`, each runs once, in Python and on the small input.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bac.cli import run
from bac.warm_up import warm_up

RECORDS = Path(__file__).parents[1] / "paper_tables/records"
SHIFT = "--shift 120 --speed 15 --stop-time 3 --bike-time 0.5 --depot-time 10 --max-trips 5"
SIZES = {
    "small": {"depots": 3, "stations": 10, "timed": 8, "daily": 6, "records": "case-study"},
    "large": {"depots": 15, "stations": 55, "timed": 30, "daily": 16, "records": "table5"},
}
PREPARED = [
    "generate --depots {depots} --stations {stations} --vehicles {stations} --seed 71 -o city.json",
    "solve city.json -q -o plan.json",
    "certify city.json plan.json -o proof.json.gz",
    "generate --depots 4 --stations {timed} --vehicles {timed} --seed 72 -o untimed.json",
    f"convert untimed.json {SHIFT} -o trips.json",
    "generate --depots 4 --stations {daily} --vehicles {daily} --days 4 --seed 73 -o days.json",
]
COMMANDS = {
    "start": "--version",
    "solve": "solve city.json -q",
    "check": "check city.json plan.json",
    "picture": "plot city.json plan.json -o plan.png",
    "sheets": "plot city.json plan.json -o plan.csv",
    "certify": "certify city.json plan.json -o again.json.gz",
    "verify": "verify city.json proof.json.gz",
    "cuts check": "cuts check route-distance",
    "tables": f"tables {RECORDS}/{{records}} -o tables",
    "trips": "solve trips.json -q --gap 0.008",
    "days": "solve days.json -q --gap 0.008",
}


def in_python(words):
    assert run(words) == 0


def by_command(words, **environment):
    command = [sys.executable, "-m", "bac", *words]
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)


@pytest.fixture(scope="module", params=SIZES)
def size(request, tmp_path_factory):
    """The folder of one size's inputs becomes the current one."""
    if request.param == "large" and request.config.getoption("benchmark_disable"):
        pytest.skip("only for timing")
    warm_up()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp(request.param))
        for line in PREPARED:
            in_python(line.format(**SIZES[request.param]).split())
        yield SIZES[request.param]


@pytest.mark.parametrize("call", [in_python, by_command])
@pytest.mark.parametrize("name", COMMANDS)
def test_wait(benchmark, size, name, call):
    if benchmark.disabled and (call is by_command or name == "cuts check"):
        pytest.skip("only for timing")
    benchmark.pedantic(call, [COMMANDS[name].format(**size).split()])


def test_the_first_solve_which_compiles(benchmark, tmp_path):
    if benchmark.disabled:
        pytest.skip("only for timing")
    code = tmp_path / "code"  # a copy has no cached kernels beside it
    for package in ("bac", "cuts", "instances"):
        source = Path(__file__).parents[1] / package
        shutil.copytree(source, code / package, ignore=shutil.ignore_patterns("__pycache__"))
    folders = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(tmp_path))
    environment = folders | {"PYTHONPATH": str(code), "PYTHONSAFEPATH": "1"}
    benchmark.pedantic(by_command, [["solve", "ubike-taipei-4km", "-q"]], environment)
