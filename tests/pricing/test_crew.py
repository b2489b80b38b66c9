"""Helpers change nothing but the time."""

import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

import bac
from bac.pricing import memories
from bac.pricing.crew import Crew
from bac.pricing.pricer import Pricer, Rewards
from bac.pricing.subproblem import LAST_STAGE, STAGES
from bac.pricing.workspace import OverBudgetError, Workspace
from bac.problem.generator import generate
from bac.problem.presolve import presolve
from bac.problem.tariff import Tariff


@contextmanager
def helped(count, wait=0.005):
    """Gives a crew, and the threads that have run one of its jobs."""
    crew, over, seen = Crew(), threading.Event(), set()
    run = crew.run
    crew.run = lambda job: run(lambda *part: (seen.add(threading.get_ident()), job(*part))[1])

    def serve():
        while not over.is_set():
            crew.help(wait)

    threads = [threading.Thread(target=serve, daemon=True) for _ in range(count)]
    crew.helpers.update(threads)
    for thread in threads:
        thread.start()
    try:
        yield crew, seen
    finally:
        over.set()
        for thread in threads:
            thread.join(30)
            assert not thread.is_alive()


def price_and_list(crew, regime, seed, work=np.inf):
    instance = generate(1, 24, 8, regime, seed)
    presolved, space = presolve(instance), Workspace(crew)
    network = presolved.network
    pricer = Pricer(Tariff.of(instance, network.has_arc), presolved, space)
    source, stage = pricer.source(0, 0), STAGES[LAST_STAGE].guided(50)
    prize = np.random.default_rng(seed).uniform(0.08, 0.13, network.size) * network.is_station
    rewards = Rewards(np.zeros(network.length.shape), prize, route=-1.0, weight=0.0)
    memory = memories.packed(network, memories.nearest(network, 6), [], np.zeros(0))
    space.allow(work)
    least = pricer.cheapest(source, rewards, source.arcs, memory, stage, 9.0, 5)[0].min()
    arcs, routes = pricer.within(
        source, rewards, source.arcs, memory, stage, least + 0.05, 10**5, source.driving
    )
    return least, arcs.tolist(), routes.tolist()


@pytest.mark.parametrize("regime", ["district", pytest.param("night", marks=pytest.mark.long)])
def test_helpers_leave_the_routes_as_they_are(regime):
    for helpers in (1, 2):
        with helped(helpers) as (crew, seen):
            assert price_and_list(crew, regime, helpers) == price_and_list(Crew(), regime, helpers)
        assert len(seen) > 1


def test_all_threads_leave_a_kernel_that_is_over_its_budget():
    with helped(1) as (crew, _), pytest.raises(OverBudgetError):
        price_and_list(crew, "night", 1, work=30_000)


def test_an_error_in_a_helper_reaches_the_caller():
    started = threading.Event()

    def job(part, parts):
        if part:
            started.set()
            raise MemoryError
        started.wait(5)

    with helped(1) as (crew, _), pytest.raises(MemoryError):
        crew.run(job)


def test_a_helper_comes_back_though_another_has_taken_its_job():
    for _ in range(40):
        with helped(2, wait=1e-4) as (crew, _):
            crew.helpers.pop()
            time.sleep(0.002)
            assert crew.run(lambda part, parts: part) == [0, 1]
            sum(range(500_000))  # holds the interpreter until the helpers' waits have run out


def test_a_solve_lends_its_idle_thread_unless_it_must_repeat(monkeypatch):
    monkeypatch.setattr("bac.options.usable_cores", lambda: 2)
    calls, instance = [], generate(1, 30, 8, "night", 3)
    monkeypatch.setattr(Crew, "help", lambda *a, real=Crew.help: (calls.append(1), real(*a)))
    repeated = bac.solve(instance, "bpc", threads=2, repeatable=True)
    assert not calls
    assert bac.solve(instance, "bpc", threads=2).objective == pytest.approx(repeated.objective)
    assert calls
