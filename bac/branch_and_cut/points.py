"""Translate between the base's variables and the points and cuts of the families."""

import numpy as np

from bac.branch_and_cut.arcs import Arcs
from bac.solvers.interface import Row, make_row
from cuts import Cut, Network


class PointMap:
    def __init__(
        self,
        network: Network,
        arcs: Arcs,
        opened: np.ndarray,
        routes: np.ndarray,
        flows: np.ndarray | None,
        cost: np.ndarray,
    ) -> None:
        """It takes the variables of the depots, of their routes, of the bikes and of the cost."""
        self.network, self.arcs, self._routes = network, arcs, routes
        self._starts = self.arcs.tail < self.network.depot_count

        # Where each value of a cuts.Point comes from. An arc is the sum of its types' variables.
        self._slots = self.arcs.tail * self.network.size + self.arcs.head
        self._arc_of_slot = np.zeros(self.network.size**2, np.int64)
        self._arc_of_slot[self._slots] = np.arange(len(self._slots))
        self._variable = self._other_variables(opened, flows, cost)
        self._others = np.flatnonzero(self._variable >= 0)
        self._blank = np.zeros(len(self._variable))
        self._blank[network.layout.loads_start if flows is None else -1 :] = np.nan

    def of(self, values: np.ndarray) -> np.ndarray:
        """Give the values of a point. What the model lacks is not a number."""
        point = self._blank.copy()
        point[self._slots] = values[self.arcs.variable].sum(axis=0)
        point[self._others] = values[self._variable[self._others]]
        return point

    def row(self, cut: Cut) -> Row:
        """Write a cut as a row. Where all arcs out of a depot count alike, its routes stand for them."""
        size, m = self.network.size, self.network.depot_count
        starts, split = np.searchsorted(cut.index, [m * size, size**2])
        index, coefficient, terms = cut.index[:split], cut.coefficient[:split], []
        if starts == self._starts.sum():
            each = np.zeros(m)
            each[index[:starts] // size] = coefficient[:starts]
            if (coefficient[:starts] == each[index[:starts] // size]).all():
                terms = [(each, self._routes)]
                index = index[starts:]
                coefficient = coefficient[starts:]
        rest = self._variable[cut.index[split:]]  # a type with no vehicles has none
        row = make_row(
            (coefficient, self.arcs.variable[:, self._arc_of_slot[index]]),
            (cut.coefficient[split:][rest >= 0], rest[rest >= 0]),
            *terms,
            upper=cut.bound,
        )
        if not self.network.layout.is_typed(cut.index[split:]).any():
            return row
        total = np.bincount(row.variable, row.coefficient)  # an arc may count plainly and by type
        return make_row((total, np.arange(len(total))), upper=cut.bound)

    def _other_variables(
        self, opened: np.ndarray, flows: np.ndarray | None, cost: np.ndarray
    ) -> np.ndarray:
        """For each value of a point: the one variable that is equal to it, or -1."""
        layout, size = self.network.layout, self.network.size
        variable = np.full(layout.cost_index + 1, -1)
        variable[size**2 : layout.types_start] = opened
        for kind, layer in zip(self.arcs.vehicle, self.arcs.variable) if layout.type_layers else ():
            variable[layout.type_start(kind) + self._slots] = layer
        for number, flow in enumerate(() if flows is None else flows[::-1]):
            variable[layout.loads_start + number * size**2 + self._slots] = flow
        variable[-1:] = cost if cost.size else -1
        return variable
