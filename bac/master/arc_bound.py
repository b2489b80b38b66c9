"""A node's LP over single arcs, in place of routes.

A route costs at least as much as its arcs do for the cheapest source, and the duals that keep the
flow at each place cancel along it. So the duals of this LP bound the node. It takes a tenth of the
time of pricing, and is strong where load sets the fleet.
"""

from itertools import compress

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from bac.master.columns import Space
from bac.master.engine import Engine
from bac.master.node import Node
from bac.master.pricing import NodePricer
from bac.master.rows import Duals, MasterRow, RowSet, from_cut, row
from bac.solvers.highs import SiftedLP
from cuts import Network
from cuts.kit.separator import Separator, TailingOff

NEAREST = 6  # arcs out of each station, and into it, that the LP starts with
LEAST_GAIN = 0.1
"""It gets no more cuts once three rounds close less than this share of the gap."""


class ArcBound:
    """One worker's LP over arcs, which passes the cuts of each node to the next."""

    def __init__(self, engine: Engine, separator: Separator) -> None:
        self._engine, self._separator, self._cuts = engine, separator, list[MasterRow]()

    def tighten(self, node: Node) -> None:
        """Give the node a bound and cuts, and drop the arcs that they rule out."""
        engine, space, network = self._engine, self._engine.space, self._engine.space.network
        arcs, features, cost = _arc_columns(node, engine.pricer)
        places = np.unique(arcs // network.size)
        rows = [row((1, space.arc[:, j]), (-1, space.arc[j]), lower=0, upper=0) for j in places]
        if 0 < network.max_length < np.inf:
            used = np.unique(arcs)
            rows.append(row((space.shares.ravel()[used], used), (-1, space.fleet), upper=0))
        rows += engine.base_rows[: len(network.stations)]
        unknown = np.concatenate([space.visit, space.typed, space.length], axis=None)  # to this LP
        others = [*engine.base_rows, *node.decisions.rows, *self._cuts]
        rows += [kept for kept in others if not np.isin(kept.feature, unknown, kind="table").any()]
        duals, point = self._cut(_likely(network, arcs), features, cost, rows, engine.limit(node))
        if duals is not None:
            engine.conclude_by_arcs(node, duals, arcs, cost - features @ duals.price)
            priced = zip(duals.rows.rows, duals.value)
            node.hints.cuts = self._cuts = [cut for cut, price in priced if price and cut.removable]
            if engine.is_open(node):
                values = _as_point(space, point)
                opened = np.flatnonzero(point[space.opened] > 0.5).tolist()
                engine.search.board.suggest(opened, point[space.fleet].sum())
                engine.host.proposals.ask(values)

    def _cut(
        self,
        first: np.ndarray,
        features: csr_array,
        cost: np.ndarray,
        added: list[MasterRow],
        cutoff: float,
    ) -> tuple[Duals | None, np.ndarray]:
        """Add rounds of cuts, until they stall. A cut goes once it has not been binding for three."""
        space, search = self._engine.space, self._engine.search
        duals, point = None, np.zeros(space.size)
        columns = vstack(
            [features, eye_array(space.size, format="csr")[space.design]], format="csr"
        )
        upper = np.append(np.full(len(cost), np.inf), space.design_most)
        lp = SiftedLP(
            np.append(cost, space.design_cost),
            upper,
            np.append(first, np.flatnonzero(upper < np.inf)),
        )
        rows = list[MasterRow]()
        idle = np.zeros(0)
        tailing = TailingOff(LEAST_GAIN, patience=3)
        for _ in range(self._engine.settings.bpc_arc_rounds):
            if (kept := idle < 3).sum() < len(rows) - 20:
                lp.keep_rows(kept)
                rows, idle = list(compress(rows, kept)), idle[kept]
            new, rows = RowSet(space, added), rows + added
            lp.add_rows((columns @ new.by_feature).T.tocsr(), new.lower, new.upper)
            with search.journal.timing("LP over arcs"):
                solution = lp.solve(search.budget.solver_seconds())
            if solution is None or search.stopped():
                return None, point
            value, point, duals = solution[0], solution[1] @ columns, solution[2]
            is_idle = (duals == 0) & [kept.removable for kept in rows]
            idle = np.where(is_idle, np.pad(idle, (0, len(added))) + 1, 0)
            if value >= cutoff or tailing.stalled(value, min(cutoff, value + space.least_driving)):
                break
            cuts = self._separator.strengthen(_as_point(space, point), thorough=False)
            cuts = [cut for cut in cuts if not space.network.layout.is_typed(cut.index).any()]
            if not (added := [from_cut(cut) for cut in cuts]):
                break
        return None if duals is None else Duals(RowSet(space, rows), duals), point


def _arc_columns(node: Node, pricer: NodePricer) -> tuple[np.ndarray, csr_array, np.ndarray]:
    """Give each column's arc, features and cost. An arc out of a depot has one for each source."""
    space, network = pricer.space, pricer.space.network
    least, starts = np.full(space.arc.shape, np.inf), []
    for source, left in node.proven.arcs.items():
        problem = pricer.source(source)
        cost = np.where(left, problem.driving + problem.handling, np.inf)
        least[problem.part] = np.minimum(least[problem.part], cost)
        out = space.arc[problem.part][0, left[0]]
        departure = space.tariff.departure[space.vehicle_of[source]]
        starts.append((out, np.full(len(out), source), cost[0, left[0]] + departure))
    inner = space.arc[np.isfinite(least) & network.is_station[:, None]]
    parts = zip(*starts, (inner, 0 * inner, least.ravel()[inner]))
    arcs, sources, cost = map(np.concatenate, parts)
    tail, head = np.divmod(arcs, network.size)
    amount = np.column_stack(
        [np.ones(len(arcs)), network.is_station[head], ~network.is_station[tail]]
    )
    feature = np.column_stack([arcs, space.visit[0, head], space.route[sources]])
    entries = amount.ravel(), feature.ravel(), 3 * np.arange(len(arcs) + 1)
    return arcs, csr_array(entries, (len(arcs), space.size)), cost


def _as_point(space: Space, features: np.ndarray) -> np.ndarray:
    """Make a point, in which each type has its share of the routes on all arcs. The LP knows no more."""
    values = features[: space.point_size].copy()
    if space.typed.size:
        routes = np.bincount(space.vehicle_of, features[space.route], len(space.typed))
        values[space.typed] = np.multiply.outer(routes / (routes.sum() or 1), values[space.arc])
    return values


def _likely(network: Network, arcs: np.ndarray) -> np.ndarray:
    near = network.length.argsort(axis=1).argsort(axis=1) < NEAREST
    near[: network.depot_count] = True
    return np.flatnonzero((near | near.T).ravel()[arcs])
