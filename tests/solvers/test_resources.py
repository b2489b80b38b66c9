"""Seats of a licence, cores, and the root's rounds on Gurobi."""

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


@pytest.mark.parametrize(("method", "days"), [("bpc", 0), ("bac", 3), ("bpc", 3)])
def test_four_threads_share_one_seat(licence, method, days):
    licence.seats = 1
    instance = with_days(generate(3, 10, 8, "city", 1), days) if days else bac.read(NAME)
    result = bac.solve(instance, method, solver="gurobi", threads=4)
    assert (result.status, result.solver) == ("optimal", "gurobi")
    assert result.objective == pytest.approx(bac.solve(instance).objective)
    assert (licence.started, licence.taken) == (1, 0) and licence.refused <= 1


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
