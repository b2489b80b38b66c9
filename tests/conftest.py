import os
import signal
from pathlib import Path

import pytest

import bac
from bac.cli import run

# A shell's background job ignores Ctrl-C, and so would the solves that these tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def tiny():
    """Two depots and three stations on a line, as plain data to vary. Its optimum is 168."""
    depot = {"usable_cost": 1, "broken_cost": 2}
    return {
        "format": 1,
        "name": "tiny",
        "max_route_distance": 30,
        "depots": [
            {"id": "A", "fixed_cost": 100, **depot, "x": 0, "y": 0},
            {"id": "B", "fixed_cost": 200, **depot, "x": 10, "y": 0},
        ],
        "stations": [
            {"id": "1", "usable": 3, "broken": 1, "x": 2, "y": 0},
            {"id": "2", "usable": -4, "broken": 0, "x": 4, "y": 0},
            {"id": "3", "usable": 0, "broken": 1, "x": 6, "y": 0},
        ],
        "vehicles": [
            {"id": "van", "count": 2, "capacity": 6, "fixed_cost": 51, "distance_cost": 1}
        ],
    }


@pytest.fixture(scope="session")
def case_study():
    return bac.read("ubike-taipei-4km")


@pytest.fixture(scope="session")
def public():
    """Other people's benchmark files: in $BAC_DATA, or in shared/public beside the checkout."""
    folder = Path(os.environ.get("BAC_DATA", Path(__file__).parents[2] / "shared" / "public"))
    if not folder.is_dir():
        pytest.skip("the public files are not here; set BAC_DATA to their folder")
    return folder


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder. Gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call
