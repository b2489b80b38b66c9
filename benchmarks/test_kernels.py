"""Micro-benchmarks, on stored fractional points and duals: make micro"""

from pathlib import Path
from random import Random

import numpy as np
import pytest

import bac
from bac.heuristic.router import Router
from bac.master.columns import Space
from bac.master.node import Decisions, Hints, Node, Proven
from bac.master.pricing import NodePricer
from bac.master.rows import Duals, RowSet, row
from bac.options import Options
from bac.pricing import memories
from bac.pricing.subproblem import LAST_STAGE
from bac.problem.tariff import Scale
from bac.search.designs import Design
from bac.search.host import Host
from bac.search.search import Search
from bac.tolerances import MASTER_COST
from bac.warm_up import warm_up
from cuts import Point
from cuts.design_hull import DesignHull
from cuts.kit.point import FLOWS
from cuts.kit.registry import BUILT_IN
from cuts.mixed_capacity import MixedCapacity

STORED = np.load(Path(__file__).with_name("stored.npz"))


@pytest.fixture(scope="module", params=sorted({key.split()[0] for key in STORED}))
def search(request):
    warm_up()
    return Search(bac.read(request.param), Options(threads=1))


def stored(search, what):
    return STORED[f"{search.instance.name} {what}"]


@pytest.mark.parametrize(
    "kind",
    [k for k in BUILT_IN if k not in (DesignHull, MixedCapacity)],
    ids=lambda kind: kind.name,
)
def test_separator(benchmark, search, kind):
    """From cold: a new family and a new point each time, so nothing is remembered."""
    network, values = search.presolved.network, stored(search, "point")

    def separate():
        family = kind()
        family.applies(network)
        return list(family.separate(network, Point(network, values)))

    assert all(np.isfinite(cut.bound) for cut in benchmark(separate))


@pytest.mark.parametrize("flow", FLOWS)
def test_max_flow(benchmark, search, flow):
    point = Point(search.presolved.network, stored(search, "point"), flow)
    first, last = point.network.stations[0], point.network.stations[-1]
    value, side = benchmark(point.min_cut, first, last)
    assert value == pytest.approx(point.x[~side][:, side].sum(), abs=1e-6)


@pytest.mark.parametrize("stage", range(LAST_STAGE + 1))
def test_labelling(benchmark, search, stage):
    host, duals = Host(search, Scale.of(search.instance, MASTER_COST)), stored(search, "duals")
    space, source = Space(search.presolved, search.problem.tariff), int(duals[-1])
    pricer = NodePricer(host, space)
    rows = [row((1, f), lower=1, upper=1) for f in (*space.visit[source], space.route[source])]
    arcs = {source: pricer.source(source).arcs}
    hints = Hints(
        space.of_plan([]), memories.nearest(space.network, pricer.settings.master_neighbours)
    )
    hints.comparisons = np.inf if len(space.network.stations) < len(arcs[source]) else 0
    node = Node(Decisions(space, search.problem.designs), Proven(0.0, arcs, 15), hints)
    priced = benchmark(pricer.price, node, Duals(RowSet(space, rows), duals[:-1]), stage)
    assert priced.comparisons > 0


def test_heuristic(benchmark, search):
    router = Router(search.instance, search.presolved, Random(0))
    attempt, _ = benchmark(router.improve, Design(tuple(range(15)), 15), (), 10_000, np.inf)
    assert sum(len(tour.stations) for tour in attempt.tours) == 55
