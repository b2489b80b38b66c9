"""Load every compiled kernel, and compile those that the disk cache lacks."""

import time
from collections.abc import Callable
from threading import Lock

import numpy as np
from numba.core import event

from bac.methods.branch_price_cut.columns import Space
from bac.methods.branch_price_cut.master import Duals, RowSet
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.pricing import UNLIMITED, Pricer
from bac.methods.branch_price_cut.rows import base_rows
from bac.methods.branch_price_cut.settings import Settings
from bac.methods.heuristic.designs import DesignSearch
from bac.methods.heuristic.router import Design
from bac.methods.known_plan import plan_point
from bac.methods.options import Options
from bac.methods.search import Search
from bac.pricing import memories
from bac.pricing.stages import LAST_STAGE
from bac.problem.generator import generate
from cuts import Point
from cuts.capacity import Capacity
from cuts.connectivity import Connectivity
from cuts.kit import subset_rows
from cuts.kit.partition import Pool, cheapest_partition
from cuts.load_path import LoadPath
from cuts.route_distance import RouteDistance

ANNOUNCEMENT = "Compiling the kernels. This happens once, and takes under a minute."
_lock = Lock()
_ready = False


class _Watcher(event.Listener):
    """numba raises this event only for a function that is not in its cache."""

    def __init__(self, log: Callable[[str], None] | None) -> None:
        self.log, self.compiled = log, False

    def on_start(self, _: object) -> None:
        if self.log and not self.compiled:
            self.log(ANNOUNCEMENT)
        self.compiled = True

    def on_end(self, _: object) -> None:
        pass


def warm_up(log: Callable[[str], None] | None = None) -> float:
    """Returns the seconds that it took if it had to compile, which no time limit counts."""
    global _ready
    start, watcher = time.perf_counter(), _Watcher(log)
    with _lock:
        if not _ready:
            with event.install_listener("numba:compile", watcher):
                _call_every_kernel()
            _ready = True
    return time.perf_counter() - start if watcher.compiled else 0.0


def _call_every_kernel() -> None:
    search = Search(generate(2, 5, 5, "city", 1), Options(threads=1))
    network = search.presolved.network
    designs = DesignSearch(search)
    designs.round()
    designs.router.rearrange(Design((0, 1), 5), search.plan, 1, 0.0)

    point = plan_point(network, search.plan)
    capacity = Capacity()
    for family in (capacity, LoadPath(), RouteDistance(), Connectivity()):
        family.applies(network)
        list(family.separate(network, point))
    capacity.binding = [network.broken]
    list(capacity.separate(network, Point(network, point.values / 2)))

    space = Space(search.instance, search.presolved, 1.0)
    columns, rows = (
        space.of_plan(search.plan),
        RowSet(space, list(base_rows(space, search.presolved))),
    )
    subset_rows.separate(network, columns.stations, np.ones(len(columns)), 1, [])
    subset_rows.coefficients(columns.stations, rows.masks)
    pool = Pool(columns.stations, columns.cost, columns.cost, 0.0)
    cheapest_partition(pool, network.is_station, range(1, 2), 0, 1)
    pricer = Pricer(search, space, Settings())
    arcs, one = {0: pricer.subproblems[0].arcs}, range(1, 2)
    node = Node(rows.rows, columns, 0.0, arcs, one, one, memories.nearest(network, 3))
    duals = Duals(rows, np.zeros(len(rows.rows)))
    pricer.price(node, duals, LAST_STAGE)
    pricer.reduce(node, duals, 1.0, UNLIMITED)
