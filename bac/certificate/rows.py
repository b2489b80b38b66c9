"""The checker's rows as rows of the master, and the way back from a master's row to its rules."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bac.certificate import checker
from bac.master.columns import Space
from bac.master.engine import Formulation
from bac.master.rows import MasterRow, Scope
from bac.problem.fleet import serving_depots
from bac.problem.presolve import Presolved
from bac.problem.tariff import Tariff
from bac.solvers.interface import make_row
from cuts import Cut, Network
from cuts.capacity import Capacity
from cuts.connectivity import Connectivity
from cuts.kit.separator import OVER_ARCS, OverRoutes, Separator, Tally

Rule = tuple[Any, ...]  # its name, and its witness
LEAST_VIOLATION = 1e-3


@dataclass(frozen=True, eq=False)
class RuledRow(MasterRow):
    """`unit` times this row is the sum of the checker's rows, each times its factor."""

    rules: tuple[tuple[int, Rule], ...] = ()
    unit: int = 1


def from_checker(space: Space, row: checker.Row, rule: Rule) -> RuledRow:
    """Write a checker's row for the master. Only the visits and the routes can be counted by source."""
    m, unit = space.network.depot_count, max(1, int(row.heads.max()))
    own = row.depots[space.depot_of] * row.types[space.vehicle_of] > 0
    if row.tails.all() and not row.heads[:m].any():
        counted = row.heads[row.heads > 0] / unit, space.visit[own][:, row.heads > 0]
    elif (row.tails != space.network.is_station).all() and row.heads[m:].all():
        counted = np.ones(1), space.route[own]
    else:
        counted = np.ones(1), space.arc[np.outer(row.tails, row.heads) > np.eye(len(row.tails))]
    opened = row.opened[row.opened != 0] / unit, space.opened[row.opened != 0]
    lower = -np.inf if row.lower is None else row.lower / unit
    upper = np.inf if row.upper is None else row.upper / unit
    entries = make_row(counted, opened, lower=lower, upper=upper)
    return RuledRow(*entries, scope=Scope.NODE, rules=((1, rule),), unit=unit)


def formulation(instance: checker.Instance, presolved: Presolved, tariff: Tariff) -> Formulation:
    """Make base rows that the checker knows, since some of the master's own rest on presolve."""
    space = Space(presolved, tariff)
    rows: list[MasterRow] = [
        from_checker(space, checker.row_by(instance, (), rule[0], list(rule[1:])), rule)
        for rule in _base_rules(instance)
    ]
    return Formulation(space, rows + list(_serving_rows(space)))


def _base_rules(instance: checker.Instance) -> Iterator[Rule]:
    """List the rules of the base rows. The stations come first."""
    stations, types = range(instance.m, instance.size), range(len(instance.count))
    yield from (("visit", station) for station in stations)
    yield "enter", *stations
    yield from dict.fromkeys([("fleet", *types), *(("fleet", kind) for kind in types)])
    for depot, holds in enumerate(instance.holds):
        yield from (("used", depot), ("runs", depot))
        if holds < instance.broken.sum():
            yield "holds", depot


def _serving_rows(space: Space) -> Iterator[RuledRow]:
    """Make the rows that open, for each station, one of the depots that can reach it."""
    network = space.network
    for serving in serving_depots(network):
        station = int(((serving == network.reaches.T).all(axis=1) & network.is_station).argmax())
        links = [(-1, ("serves", depot, station)) for depot in np.flatnonzero(serving).tolist()]
        entries = make_row((1, space.opened[serving]), lower=1)
        yield RuledRow(*entries, rules=((1, ("visit", station)), *links))


def rules_of(space: Space, row: MasterRow) -> tuple[tuple[int, Rule], ...]:
    """A row that an LP has added is a cut of `Entries`, a link, or one that each route keeps.

    The last kind, in the LP over arcs, has no rule. Without it no route's reduced cost is lower.
    """
    if isinstance(row, RuledRow):
        return row.rules
    if not row.removable:
        return ()
    if row.feature.max() < space.arc.size:
        return ((-1, ("enter", *np.unique(row.feature % space.network.size).tolist())),)
    depot = int(row.feature.min() - space.opened[0])
    station = int(row.feature.max() - space.visit[0, 0]) % space.network.size
    return ((1, ("serves", depot, station)),)


def as_quantity(space: Space, features: np.ndarray) -> dict[str, list[int]]:
    """The sum of these features, which a branching rule has chosen, as a certificate writes it."""

    def members(numbers: np.ndarray) -> list[int]:
        return list(np.unique(numbers).tolist())

    network = space.network
    if features[0] < space.arc.size:
        return {"from": members(features // network.size), "to": members(features % network.size)}
    if features[0] <= space.opened[-1]:
        return {"open": members(features - space.opened[0])}
    if features[0] >= space.route[0]:
        sources, arcs = features - space.route[0], {"from": list(range(network.depot_count))}
    else:
        sources, stations = np.divmod(features - space.visit[0, 0], network.size)
        arcs = {"to": members(stations)}
    depots, types = members(space.depot_of[sources]), members(space.vehicle_of[sources])
    return {"depots": depots, "types": types} | arcs


class Entries(Separator):
    """A separator of rows of the rule `enter`. The capacity and connectivity cuts suggest the sets."""

    def __init__(
        self, network: Network, instance: checker.Instance, tally: dict[str, Tally]
    ) -> None:
        families = Capacity, Connectivity
        super().__init__(network, families, [family.name for family in families], tally=tally)
        self._instance = instance

    def strengthen(
        self, values: np.ndarray, thorough: bool = True, master: OverRoutes = OVER_ARCS
    ) -> list[Cut]:
        cuts = {}
        for found in super().strengthen(values, thorough):
            if stations := self._set_of(found):
                row = checker.row_by(self._instance, (), "enter", list(stations))
                arcs = np.flatnonzero(np.outer(row.tails, row.heads))
                cuts[stations] = Cut(arcs, -np.ones(len(arcs)), -float(row.lower or 0))
        return [cut for cut in cuts.values() if cut.violation(values) > LEAST_VIOLATION]

    def enforce(self, values: np.ndarray) -> list[Cut]:
        """A choice of whole routes breaks no such row."""
        return []

    def _set_of(self, cut: Cut) -> tuple[int, ...]:
        """Find a cut's set. It counts either the arcs into that, or those within it."""
        is_arc = cut.index < self.network.size**2
        tails, heads = np.divmod(cut.index[is_arc], self.network.size)
        places = np.union1d(heads, tails[cut.coefficient[is_arc] > 0])
        return tuple(places[places >= self.network.depot_count].tolist())
