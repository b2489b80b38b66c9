from contextlib import nullcontext

import gurobipy
import numpy as np
import pytest

import bac
from bac import solvers
from bac.branch_and_cut.method import Callbacks, MipTask
from bac.cutlab.root import base_of
from bac.solvers.interface import Controls, Model

limited = pytest.mark.skipif(
    solvers.load("gurobi").refusal(2001, 1) is None, reason="this Gurobi licence has no size limit"
)


@pytest.mark.parametrize("solver", solvers.SOLVERS)
@pytest.mark.parametrize(
    ("owner", "callback"),
    [(Callbacks, "enforce"), (Callbacks, "strengthen"), (MipTask, "progress")],
)
def test_an_exception_in_a_callback_reaches_the_caller(monkeypatch, solver, owner, callback):
    def fail(*_):
        raise ZeroDivisionError("from the callback")

    monkeypatch.setattr(owner, callback, fail)
    with pytest.raises(ZeroDivisionError, match="from the callback"):
        bac.solve(
            bac.read("ubike-taipei-3km"), "bac", solver=solver, threads=1, cuts="classic",
            settings={"heuristic.enabled": False},
        )  # fmt: skip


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
        model = base_of(instance).model
        assert max(len(model.cost), len(model.rows)) <= 2000


def test_an_unusable_licence_falls_back_to_scip(monkeypatch, case_study):
    def expired(**_):
        raise gurobipy.GurobiError(10009, "License expired")

    monkeypatch.setattr(gurobipy, "Env", expired)
    lines = []
    assert bac.solve(case_study, "bac", log=lines.append).solver == "scip"
    assert "License expired" in "".join(lines)
    with pytest.raises(bac.InputError, match="no usable licence"):
        bac.solve(case_study, "bac", solver="gurobi")


class FallingCutoff:
    """As when a heuristic keeps finding plans beside the solve."""

    def __init__(self, first, last):
        self.first, self.last, self.nodes, self.bound = first, last, 0, 0.0

    def progress(self, bound, nodes):
        self.nodes, self.bound = nodes, max(self.bound, min(bound, self.cutoff()))

    def cutoff(self):
        return max(self.last, self.first - 2 * self.nodes)

    def found(self, values):
        pass

    def stopped(self):
        return False

    def seconds_left(self):
        return 60

    def on_halt(self, abort):
        return nullcontext()


class NoRows:
    def enforce(self, values):
        return []

    def wants(self, node):
        return False


@pytest.mark.parametrize("solver", solvers.SOLVERS)
def test_the_cutoff_may_fall_during_a_solve(solver):
    """SCIP crashes on some of these, if it gets the cutoff at the end of a node."""
    points = np.arange(2**17)[:, None] >> np.arange(17) & 1
    for seed in range(12):
        random, model = np.random.default_rng(seed), Model()
        x = model.add_variables(random.integers(50, 100, 17), 1, integer=True)
        weights = random.integers(1, 100, (3, 17))
        halves = weights.sum(axis=1) // 2
        for weight, half in zip(weights, halves):
            model.add_row((weight, x), lower=half - 6, upper=half + 6)
        best = (points[(abs(points @ weights.T - halves) <= 6).all(axis=1)] @ model.cost).min()
        listener = FallingCutoff(best + 150, best + 1.5)
        solvers.load(solver).solve_mip(model, listener, NoRows(), Controls(1, 0, np.inf, {}))
        assert listener.bound == pytest.approx(best)


@pytest.mark.parametrize("solver", solvers.SOLVERS)
@pytest.mark.long
def test_a_later_plan_prunes_the_search(solver):
    random, model = np.random.default_rng(1), Model()
    x = model.add_variables(random.integers(50, 100, 24), 1, integer=True)
    for weight in random.integers(1, 100, (3, 24)):
        model.add_equation((weight, x), value=weight.sum() // 2)
    steady, falling = FallingCutoff(5000, 5000), FallingCutoff(5000, 0)
    falling.cutoff = lambda: 5000 if falling.nodes < 5 else 700
    for listener in (steady, falling):
        solvers.load(solver).solve_mip(model, listener, NoRows(), Controls(1, 0, np.inf, {}))
    assert 5 <= falling.nodes < steady.nodes / 3
