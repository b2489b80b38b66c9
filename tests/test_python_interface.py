"""What a numpy user passes."""

import json
import subprocess
import sys

import numpy as np
import pytest

import bac
from cuts import Family


def test_numpy_numbers_as_options(case_study):
    options = {"seed": np.int64(1), "threads": np.int32(1), "time_limit": np.float32(60)}
    result = bac.solve(case_study.with_max_distance(np.float32(4000)), gap=np.float64(0), **options)
    assert json.loads(json.dumps(result.to_dict()))["objective"] == 1_722_520


def test_numpy_numbers_as_data(tiny):
    plain = bac.Instance.from_dict(tiny)
    for station in tiny["stations"]:
        station.update(id=np.int64(station["id"]), usable=np.int16(station["usable"]))
        station.update(x=np.float32(station["x"]))
    rows = list(np.array(plain.to_dict()["distances"]))
    assert bac.Instance.from_dict(tiny | {"distances": rows}).to_dict() == plain.to_dict()
    route = bac.Route(depot=np.str_("A"), vehicle="van", stations=np.arange(1, 4))
    assert bac.check(plain, [route]).costs.total == 168


def test_a_result_stands_for_its_routes(case_study):
    result = bac.solve(case_study)
    again = bac.solve(case_study, "compact", start=result, debug_plan=result, time_limit=0)
    assert again.routes == bac.check(case_study, result).routes == result.routes


def test_cutlab_needs_no_import_of_its_own():
    subprocess.run([sys.executable, "-c", "import bac; bac.cutlab.check_family"], check=True)
    assert not hasattr(bac, "cutlub")


@pytest.mark.parametrize(
    ("written", "rows"),
    [
        (lambda visits: visits / 2 <= 0.5, [(0.5, 0.5)]),
        (lambda visits: visits / np.int64(4) >= 0.25, [(-0.25, -0.25)]),
        (lambda visits: visits == 1, [(1, 1), (-1, -1)]),
        (lambda visits: np.int64(1) == visits, [(1, 1), (-1, -1)]),
    ],
)
def test_division_and_equations_in_a_family(monkeypatch, case_study, written, rows):
    class Mine(Family):
        name = "mine"

        def separate(self, network, point):
            yield written(network.between(range(network.size), [network.stations[0]]))

    seen = []
    monkeypatch.setattr(
        "bac.search.host.Host._watch", lambda _, name, cut: name == "mine" and seen.append(cut)
    )
    assert bac.solve(case_study, "bac", plugins=[Mine]).objective == 1_722_520
    assert [(cut.coefficient[0], cut.bound) for cut in seen[: len(rows)]] == rows


def test_the_start_of_a_command_leaves_out_slow_libraries():
    slow = {"pandas", "matplotlib", "networkx", "scipy.optimize", "scipy.stats"}
    code = f"import sys, bac.cli; assert not {slow} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)
