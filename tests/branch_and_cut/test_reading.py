import traceback
from pathlib import Path

import pytest

import bac
from cuts.connectivity import Connectivity

ROOT = Path(bac.__file__).parents[1]


@pytest.mark.parametrize("solver", ["gurobi", "scip"])
def test_at_most_six_files_lie_between_a_solve_and_a_max_flow_cut(case_study, solver, monkeypatch):
    separate, files = (
        Connectivity.separate,
        {"bac/search/watch.py"},
    )  # it starts the search's thread

    def spy(*arguments):
        paths = [Path(frame.filename) for frame in traceback.extract_stack()]
        own = [path for path in paths if path.is_relative_to(ROOT)]
        files.update(path.relative_to(ROOT).as_posix() for path in own)
        return separate(*arguments)

    monkeypatch.setattr(Connectivity, "separate", spy)
    bac.solve(case_study, "bac", solver=solver, cuts="classic", threads=1)
    between = {file for file in files if file.startswith(("bac/", "cuts/"))}
    assert "bac/branch_and_cut/method.py" in between and len(between) <= 6, between
