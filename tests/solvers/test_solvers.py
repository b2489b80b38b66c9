import gurobipy
import pytest

import bac
from bac import solvers
from bac.methods.branch_and_cut.base import Base
from bac.methods.branch_and_cut.callbacks import Callbacks
from bac.methods.mip import _Listener
from bac.methods.presolve import presolve

limited = pytest.mark.skipif(
    solvers.load("gurobi").refusal(2001, 1) is None, reason="this Gurobi licence has no size limit"
)


@pytest.mark.parametrize("solver", solvers.SOLVERS)
@pytest.mark.parametrize(
    ("owner", "callback"),
    [(Callbacks, "enforce"), (Callbacks, "strengthen"), (_Listener, "progress")],
)
def test_an_exception_in_a_callback_reaches_the_caller(monkeypatch, solver, owner, callback):
    def fail(*_):
        raise ZeroDivisionError("from the callback")

    monkeypatch.setattr(owner, callback, fail)
    monkeypatch.setattr("bac.methods.heuristic.Heuristic.run", lambda *_, **__: None)
    with pytest.raises(ZeroDivisionError, match="from the callback"):
        bac.solve(bac.read("ubike-taipei-3km"), "bac", solver=solver, threads=1)


@limited
def test_the_size_limit_is_an_error_or_a_reason_for_scip(case_study):
    with pytest.raises(bac.InputError, match=r"size-limited licence.*--solver scip"):
        bac.solve(case_study, "compact", solver="gurobi")
    solver, line = solvers.choose("auto", 10, 2001)
    assert solver.NAME == "scip" and "size-limited" in line
    assert solvers.choose("auto", 2000, 2000)[0].NAME == "gurobi"


def test_problem_4_fits_the_bundled_licence():
    for seed in range(1, 7):
        instance = bac.read(f"city-m10-n20-k10-s{seed}")
        model = Base(instance, presolve(instance)).model
        assert max(len(model.cost), len(model.rows)) <= 2000


def test_an_unusable_licence_falls_back_to_scip(monkeypatch, case_study):
    def expired(**_):
        raise gurobipy.GurobiError(10009, "License expired")

    monkeypatch.setattr(gurobipy, "Env", expired)
    lines = []
    assert bac.solve(case_study, "bac", log=lines.append).solver == "scip"
    assert "License expired" in lines[-1]
    with pytest.raises(bac.InputError, match="no usable licence"):
        bac.solve(case_study, "bac", solver="gurobi")
