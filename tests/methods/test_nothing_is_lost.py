"""Stops, refusals and faults in the middle of a solve."""

import itertools
import threading
from random import Random

import gurobipy
import pytest

import bac
from bac.errors import InternalError
from bac.options import Options
from bac.pricing.workspace import OverBudgetError
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search
from bac.solvers import gurobi

NAME = "city-m5-n20-k5-s6"


@pytest.fixture(scope="module")
def optimum():
    return bac.solve(bac.read(NAME), solver="scip").objective


@pytest.mark.parametrize(
    ("method", "solver"), [("auto", "scip"), ("bpc", "gurobi"), ("bac", "scip"), ("bac", "gurobi")]
)
@pytest.mark.long
def test_a_stop_at_any_moment_keeps_the_plan_and_the_bound(monkeypatch, optimum, method, solver):
    """The stop comes at a seeded one of the moments at which a method asks for it."""
    instance, stopped, random, statuses = bac.read(NAME), Search.stopped, Random(method), set()
    for moment in [*range(8, 26), *(int(10 ** random.uniform(1, 3.5)) for _ in range(14))]:
        calls, before = itertools.count(), []

        def stopping(search, calls=calls, before=before, moment=moment):
            if next(calls) == moment:
                before.append(search.whole.progress())
                search.journal.faults.append(KeyboardInterrupt())
                search.whole.budget.halt()
            return stopped(search)

        monkeypatch.setattr(Search, "stopped", stopping)
        result = bac.solve(instance, method, solver=solver, threads=1 + moment % 2)
        statuses.add(result.status)
        assert result.lower_bound <= optimum * (1 + 1e-9)
        for then in before:
            assert result.lower_bound >= then.lower_bound
            assert then.objective is None or result.objective <= then.objective
    assert {"interrupted"} <= statuses <= {"interrupted", "optimal"}


@pytest.mark.parametrize("solver", ["gurobi", "auto"])
@pytest.mark.parametrize("code", [10009, 10010, 10030])
def test_a_licence_that_fails_in_mid_solve(monkeypatch, optimum, solver, code):
    class Refusing(gurobipy.Model):
        def optimize(self, *callback, **options):
            if callback:
                raise gurobipy.GurobiError(code, "refused")
            return super().optimize()

    monkeypatch.setattr(gurobipy, "Model", Refusing)
    monkeypatch.setattr(gurobi, "_root_rounds", lambda *_: [])
    result = bac.solve(bac.read(NAME), "bac", solver=solver, threads=2)
    assert 0 < result.lower_bound <= optimum * (1 + 1e-9) and result.routes
    if solver == "auto":
        assert (result.status, result.solver) == ("optimal", "scip")
    else:
        assert (result.status, result.stats["stop_reason"]) == ("feasible", "licence")
        assert "licence" in result.stats["reason"]


@pytest.mark.parametrize("faulty", [0, 1, 2])
def test_a_fault_is_raised_though_other_workers_give_up_first(case_study, faulty):
    search, others = Search(case_study, Options()), threading.Semaphore(0)

    def give_up():
        others.release()
        raise OverBudgetError

    def fail():
        others.acquire(), others.acquire()
        raise InternalError("the fault")

    class Doing(Task):
        def __init__(self, work):
            super().__init__(search)
            self.work = work

        def step(self):
            self.work()

    with pytest.raises(InternalError):
        Scheduler(search, 3).run([Doing(fail if k == faulty else give_up) for k in range(3)])
    assert search.stopped()


@pytest.mark.parametrize("method", ["heuristic", "bac", "bpc"])
def test_a_fault_on_a_second_thread_reaches_the_caller(monkeypatch, method):
    step = bac.heuristic.HeuristicTask.step

    def failing(heuristic):
        if threading.current_thread().name != "bac-search":
            raise ZeroDivisionError
        return step(heuristic)

    monkeypatch.setattr("bac.heuristic.HeuristicTask.step", failing)
    with pytest.raises(ZeroDivisionError):
        bac.solve(bac.read("district-m15-n55-k15-s2"), method, solver="scip", threads=2)
