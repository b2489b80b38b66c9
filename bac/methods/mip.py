"""What `compact` and `bac` share: arc variables in layers, and a MIP run for a search."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bac.methods.search import Search
from bac.problem.plan import Tour
from bac.solvers.interface import LazyRows, Model

Until = Callable[[int], bool]
"""Whether a short run may end, after this many nodes. Once true, it stays so."""


@dataclass(frozen=True)
class Arcs:
    """Binary arc variables, with a layer for each vehicle or each type of vehicle."""

    depot_count: int
    tail: np.ndarray
    head: np.ndarray
    variable: np.ndarray  # [layer, arc]
    vehicle: np.ndarray  # the type of each layer

    def tours(self, values: np.ndarray) -> list[Tour]:
        """The routes of an integer point. Whether they make a plan is for the checker to say."""
        tours = []
        for layer, vehicle in zip(self.variable, self.vehicle.tolist()):
            used = values[layer] > 0.5
            arcs = list(zip(self.tail[used].tolist(), self.head[used].tolist()))
            following = dict(arcs)
            for depot, node in arcs:
                if depot < self.depot_count:
                    stations = []
                    while node >= self.depot_count and node in following:
                        stations.append(node)
                        node = following.pop(node)
                    tours.append(Tour(depot, vehicle, tuple(stations)))
        return tours


def run_mip(
    search: Search,
    model: Model,
    arcs: Arcs,
    lazy: LazyRows | None,
    until: Until | None = None,
) -> None:
    """Solve to the end of the search. A short run takes one thread, and leaves the rest to others."""
    search.stats.update(
        variables=len(model.cost), integers=sum(model.integer), rows=len(model.rows)
    )
    solver = search.choose_solver(len(model.cost), len(model.rows))
    listener = _Listener(search, arcs.tours, until)
    threads = 1 if until else search.options.thread_count
    solver.solve_mip(model, listener, lazy, threads, search.options.seed)
    if search.finished():
        search.root_solved(search.bound)


class _Listener:
    def __init__(
        self, search: Search, decode: Callable[[np.ndarray], list[Tour]], until: Until | None
    ) -> None:
        self._search, self._decode, self._nodes = search, decode, 0
        self.cutoff, self.seconds_left, self._until = search.cutoff, search.seconds_left, until

    def stopped(self) -> bool:
        return self._search.stopped() or bool(self._until and self._until(self._nodes))

    def found(self, values: np.ndarray) -> None:
        self._search.offer(self._decode(values))

    def progress(self, bound: float, nodes: int) -> None:
        self._search.prove(bound)
        if nodes > self._nodes:
            self._search.count_nodes(nodes - self._nodes)
            self._nodes = nodes
        if nodes > 0:
            self._search.root_solved(self._search.bound)
