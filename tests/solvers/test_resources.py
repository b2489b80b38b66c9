"""Seats of a licence, cores, and the root's rounds on Gurobi."""

from pathlib import Path

import gurobipy
import highspy
import numpy as np
import pytest
import threadpoolctl
from scipy.sparse import csr_array

import bac
from bac import cores
from bac.problem.generator import generate, with_days
from bac.solvers import gurobi, highs
from cuts import Family
from cuts.kit import work

NAME = "city-m5-n20-k5-s6"


@pytest.fixture
def licence(monkeypatch):
    """A server with `seats`, which counts those that are taken."""

    class Seat(gurobipy.Env):
        seats = taken = started = refused = 0

        def __init__(self, **options):
            if Seat.taken == Seat.seats:
                Seat.refused += 1
                raise gurobipy.GurobiError(10030, "Too many sessions")
            Seat.taken, Seat.started = Seat.taken + 1, Seat.started + 1
            super().__init__(**options)

        def close(self):
            Seat.taken -= 1
            super().close()

    monkeypatch.setattr(gurobipy, "Env", Seat)
    return Seat


@pytest.mark.parametrize(("method", "seats"), [("auto", 0), ("bpc", 0), ("bac", 1)])
def test_the_seats_of_a_default_solve(licence, method, seats):
    licence.seats = 9
    assert bac.solve(bac.read(NAME), method, threads=4).status == "optimal"
    assert (licence.started, licence.taken) == (seats, 0)


@pytest.mark.parametrize(("method", "days"), [("bpc", 0), ("bac", 0), ("bac", 3), ("bpc", 3)])
def test_four_threads_never_ask_for_a_second_seat(licence, method, days):
    """A Compute Server would queue that request for ever."""
    licence.seats = 1
    instance = with_days(generate(3, 10, 8, "city", 1), days) if days else bac.read(NAME)
    result = bac.solve(
        instance,
        method,
        solver="gurobi",
        threads=4,
        repeatable=True,
        settings={"gurobi.MIPFocus": 1},
    )
    assert (result.status, result.solver) == ("optimal", "gurobi")
    assert result.objective == pytest.approx(bac.solve(instance).objective)
    assert (licence.started, licence.taken) == (1, 0) and not licence.refused


def on_gurobi(case_study, **options):
    return bac.solve(case_study, "bac", solver="gurobi", cuts="classic", **options)


@pytest.fixture
def optimized(monkeypatch):
    """The parameters and the work of each MIP. While `without_nodes`, it acts as a Compute Server."""

    class Spied(gurobipy.Model):
        without_nodes, seen = False, []

        def optimize(self, callback=None, wheres=None):
            if callback is None:
                return super().optimize()
            hidden = [gurobipy.GRB.Callback.MIPNODE] if Spied.without_nodes else []
            super().optimize(callback, wheres=[at for at in wheres if at not in hidden])
            Spied.seen.append((self.Params.OptimalityTol, self.Params.Threads, self.Work))

    monkeypatch.setattr(gurobipy, "Model", Spied)
    return Spied


@pytest.mark.parametrize("without_nodes", [False, True])
def test_the_log_says_if_the_tree_shows_no_points(case_study, optimized, without_nodes):
    optimized.without_nodes, lines = without_nodes, []
    assert on_gurobi(case_study, log=lines.append).objective == 1_722_520
    assert lines.count(gurobi.NO_NODES) == without_nodes


def test_a_gurobi_env_cannot_change_a_reserved_parameter(cli, case_study, optimized):
    Path("gurobi.env").write_text("OptimalityTol 0.01\nCutoff 1\n")
    assert on_gurobi(case_study).status == "optimal"
    assert {tolerance for tolerance, *_ in optimized.seen} == {1e-6}


@pytest.mark.parametrize(
    ("line", "reason"), [("SoftMemLimit 1e-6", "memory"), ("IterationLimit 5", "solver_limit")]
)
def test_a_limit_in_a_gurobi_env_is_named(cli, case_study, line, reason):
    Path("gurobi.env").write_text(line + "\n")
    result = on_gurobi(case_study)
    assert (result.status, result.stats["stop_reason"]) == ("feasible", reason)


def test_work_is_summed_over_gurobis_threads(case_study, optimized):
    counted = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(work, "observer", lambda step, times: counted.append((step, times)))
        on_gurobi(case_study, threads=4, repeatable=True)
    assert sum(times for step, times in counted if step is work.Step.GUROBI) == pytest.approx(
        sum(threads * spent for _, threads, spent in optimized.seen)
    )


@pytest.mark.parametrize(("solver", "key"), [("gurobi", "BestBdStop"), ("scip", "limits/dual")])
def test_a_parameter_in_money_is_in_the_users_money(case_study, solver, key):
    def solved(stop):
        settings = {f"{solver}.{key}": stop}
        return bac.solve(case_study, "bac", solver=solver, cuts="classic", settings=settings)

    assert solved(1_722_600).status == "optimal"
    assert solved(1_000_000).stats["stop_reason"] == "solver_limit"


def test_more_threads_than_cores_are_not_started(case_study, monkeypatch):
    monkeypatch.setattr("bac.options.usable_cores", lambda: 2)
    assert bac.solve(case_study, threads=64).stats["threads"] == 2


def test_the_root_rounds_go_on_as_far_on_both_solvers():
    instance, options = bac.read("city-m10-n20-k10-s2"), {"cuts": "classic", "node_limit": 1}
    on_scip, on_gurobi = (
        bac.solve(instance, "bac", solver=solver, threads=1, settings=settings, **options)
        for solver, settings in (("scip", {}), ("gurobi", {"gurobi.Cuts": 0}))
    )
    assert on_gurobi.lower_bound == pytest.approx(on_scip.lower_bound, rel=0.005)


def test_root_rounds_that_outgrow_the_licence_are_left_to_the_callback(monkeypatch):
    solves, calls = gurobi._solves, []

    def outgrown(lp, listener):
        if len(calls) == 3:
            lp.addMConstr(csr_array((2001, lp.NumVars)), None, "<", np.ones(2001))
        calls.append(solves(lp, listener))
        return calls[-1]

    monkeypatch.setattr(gurobi, "_solves", outgrown)
    result = bac.solve(bac.read("city-m5-n10-k5-s1"), "bac", solver="gurobi", cuts="classic")
    assert result.status == "optimal" and result.objective == pytest.approx(2_074_334.48)
    assert len(calls) >= 4


@pytest.mark.long
def test_the_demo_proves_55_stations_on_gurobi():
    result = bac.solve(bac.read("city-m15-n55-k15-s4"), "bac", solver="gurobi", flow="networkx")
    assert (result.status, result.solver) == ("optimal", "gurobi")
    assert result.objective == pytest.approx(9_510_884.96, abs=0.005)


def test_highs_takes_one_thread_and_bears_with_a_pool_that_is_there():
    lp = highs.LinearProgram()
    assert lp._lp.getOptionValue("threads")[1] == 1
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.setOptionValue("output_flag", False), other.setOptionValue("threads", 2), other.run()
    lp.add_columns(csr_array((1, 0)), np.array([-1.0]), 3)
    assert lp.solve(10) == -3
    highspy.Highs.resetGlobalScheduler(True)


def test_blas_has_one_thread_during_a_solve(case_study):
    def threads():
        return {
            pool["num_threads"] for pool in cores._thread_pools().select(user_api="blas").info()
        }

    class Looking(Family):
        name, seen = "looking", set()

        def separate(self, network, point):
            self.seen.update(threads())
            return []

    with threadpoolctl.threadpool_limits(2):
        bac.solve(case_study, plugins=[Looking])
        assert (Looking.seen, threads()) == ({1}, {2})


def test_the_cores_that_a_scheduler_or_a_container_grants(monkeypatch, tmp_path):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(cores, "CGROUP", tmp_path)
    for name in cores.GRANTS:
        monkeypatch.delenv(name, raising=False)
    (tmp_path / "cpu.max").write_text("max 100000\n")
    assert cores.usable_cores() == 64
    (tmp_path / "cpu.max").write_text("250000 100000\n")
    assert cores.usable_cores() == 3
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert cores.usable_cores() == 2
