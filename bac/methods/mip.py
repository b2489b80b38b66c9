"""What `compact` and `bac` share: arc variables in layers, and a MIP run for a search."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bac.methods.search import Search
from bac.problem.plan import Tour
from bac.solvers.interface import LazyRows, Model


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
    until: Callable[[], bool] = bool,
) -> None:
    """Solve to the end of the search, or `until` something that then stays true."""
    search.stats.update(
        variables=len(model.cost), integers=sum(model.integer), rows=len(model.rows)
    )
    solver = search.choose_solver(len(model.cost), len(model.rows))
    listener = _Listener(search, arcs.tours, until)
    solver.solve_mip(model, listener, lazy, search.options.thread_count, search.options.seed)
    if search.finished():
        search.root_solved(search.bound)


class _Listener:
    def __init__(
        self, search: Search, decode: Callable[[np.ndarray], list[Tour]], until: Callable[[], bool]
    ) -> None:
        self._search, self._decode, self._nodes_before = search, decode, search.nodes
        self.cutoff, self.seconds_left, self._until = search.cutoff, search.seconds_left, until

    def stopped(self) -> bool:
        return self._search.stopped() or self._until()

    def found(self, values: np.ndarray) -> None:
        self._search.offer(self._decode(values))

    def progress(self, bound: float, nodes: int) -> None:
        self._search.prove(bound)
        self._search.nodes = self._nodes_before + max(nodes, 0)
        if nodes > 0:
            self._search.root_solved(self._search.bound)
