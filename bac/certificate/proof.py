"""The proof so far: a tree of parts, each with the best leaf that the checker has passed for it.

The checker's rows serve as rows of the master, and each of those leads back to its rules.

A leaf is made from an LP's duals, as whole multipliers on the checker's rows.
"""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bac.certificate import checker
from bac.master.columns import Space
from bac.master.engine import Formulation
from bac.master.rows import Duals, MasterRow, Scope
from bac.problem.fleet import serving_depots
from bac.problem.presolve import Presolved
from bac.problem.tariff import Tariff
from bac.solvers.interface import make_row
from bac.tolerances import MASTER_COST
from cuts import Cut, Network
from cuts.capacity import Capacity
from cuts.connectivity import Connectivity
from cuts.kit.separator import OVER_ARCS, OverRoutes, Separator, Tally

Rule = tuple[Any, ...]  # its name, and its witness
LEAST_VIOLATION = 1e-3
Leaf = dict[str, Any]
FULL = 0.9
"""The share of each of the checker's limits on size at which a proof stops growing."""
SPLIT_BYTES = 50
NO_ROWS: Leaf = {"digits": 0, "rows": []}
"""The leaf that proves the bound 0."""
ROOM = 20
"""A price of so many plans is still below the checker's largest."""
NOISE = 1e-14
"""The error of a reduced cost in floating point, relative to all the duals together."""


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


class CheckedLeaf(NamedTuple):
    bound: Fraction | float
    leaf: Leaf


@dataclass(eq=False)
class Part:
    """The plans that keep to some splits. A field is replaced whole, so any thread may read it."""

    splits: tuple[checker.Row, ...] = ()
    made_by: dict[str, Any] = field(default_factory=dict)  # the last of them, as it is written
    evidence: CheckedLeaf = CheckedLeaf(Fraction(0), NO_ROWS)  # noqa: RUF009
    halves: tuple[Part, ...] = ()


class Proof:
    def __init__(self, judge: checker.Checker) -> None:
        self.judge, self.root = judge, Part()
        self._nodes = self._bytes = 0

    def offer(self, part: Part, leaf: Leaf) -> None:
        """Keep the leaf if it is the part's best. Raises RefusalError if the checker refuses it."""
        if (bound := self.judge.bound(part.splits, leaf)) > part.evidence.bound:
            self._bytes += len(json.dumps(leaf)) - len(json.dumps(part.evidence.leaf))
            part.evidence = CheckedLeaf(bound, leaf)

    def halves(self, part: Part, quantity: dict[str, list[int]], most: int) -> tuple[Part, Part]:
        """Split a part: the quantity is at most `most`, or more. The halves count once `attached`."""
        row = checker.quantity(self.judge.instance, quantity)
        split = {"split": quantity, "at": most}
        low, high = row._replace(upper=most), row._replace(lower=most + 1)
        return Part((*part.splits, low), split), Part((*part.splits, high), split)

    def attach(self, part: Part, low: Part, high: Part) -> None:
        part.halves = low, high
        self._nodes += 2
        self._bytes += len(json.dumps(low.made_by)) + SPLIT_BYTES

    def has_room(self, part: Part) -> bool:
        """Whether the checker would still read the file, if this part were divided."""
        sizes = self._nodes, self._bytes, len(part.splits)
        limits = checker.MOST_NODES, checker.MOST_BYTES, checker.MOST_DEPTH
        return all(size < FULL * limit for size, limit in zip(sizes, limits))

    def bound(self) -> Fraction | float:
        """The part's own bound, or the lower of its halves' if that is higher."""
        parts, bounds = [(self.root, self.root.halves)], dict[Part, Fraction | float]()
        for _, halves in parts:
            parts += [(half, half.halves) for half in halves]
        for part, halves in reversed(parts):
            bounds[part] = max(part.evidence.bound, min(map(bounds.pop, halves), default=0.0))
        return bounds[self.root]

    def nodes(self, claim: Fraction | float) -> list[dict[str, Any]]:
        """The smallest tree that proves a claim of at most `bound()`, as a certificate lists it."""
        nodes, waiting = [], [self.root]
        while waiting:
            part = waiting.pop()
            if (evidence := part.evidence).bound >= claim:
                nodes.append(evidence.leaf)
            else:
                nodes.append(part.halves[0].made_by)
                waiting += reversed(part.halves)
        return nodes


def rounded_down(bound: Fraction | float) -> float:
    """Round to a double that the checker reads as no more than the bound."""
    claim = float(bound)
    while claim < math.inf and checker.exact(claim) > bound:
        claim = math.nextafter(claim, 0)
    return claim


def leaf_of(
    instance: checker.Instance,
    money: float,
    duals: Duals,
    more: Mapping[MasterRow, float],
    memories: np.ndarray | None = None,
) -> Leaf:
    """Make a leaf of the duals with `more` added, under which no route has a negative reduced cost.

    Each visit is then rewarded a little less, by as much as rounding can take from one stop.
    """
    space = duals.rows.space
    priced = [(r, v) for r, v in (*zip(duals.rows.rows, duals.value), *more.items()) if v]
    ruled = [(rules, v, getattr(r, "unit", 1)) for r, v in priced if (rules := rules_of(space, r))]
    weight = sum(abs(value) * len(rules) for rules, value, _ in ruled)
    handling = instance.bikes * max(space.tariff.usable.max(), space.tariff.broken.max())
    largest = max(2 * weight, handling, ROOM * MASTER_COST) / money
    digits = math.floor(math.log10(checker.LARGE) - math.log10(largest))
    scale = Fraction(10) ** digits / Fraction(money)

    multipliers, margin = Counter[Rule](), 4 + math.ceil(Fraction(NOISE * weight) * scale)
    for rules, value, unit in ruled:
        multiplier = round(Fraction(value) * scale / unit)
        multipliers.update({rule: factor * multiplier for factor, rule in rules})
        margin += unit * (rules[0][1][0] != "visit")
    prices = instance.per_usable + instance.per_broken
    if any(price * Fraction(10) ** digits % 1 for price in prices):
        margin += 4 * max(instance.capacity)
    multipliers.subtract({("visit", j): margin for j in range(instance.m, instance.size)})

    leaf: Leaf = {"digits": digits, "rows": [[n, *rule] for rule, n in multipliers.items() if n]}
    if memories is not None:
        leaf["memories"] = _nearest_first(memories, space.network.shortest)[instance.m :]
    return leaf


def _nearest_first(memories: np.ndarray, shortest: np.ndarray) -> list[list[int]]:
    """Order each memory, since the checker's early passes use only its start. It has its own station."""
    order = np.argsort(np.minimum(shortest, shortest.T), axis=1, kind="stable").tolist()
    return [[k for k in near if k != j and memories[j, k]] for j, near in enumerate(order)]


def no_visit(instance: checker.Instance, station: int) -> Leaf:
    """Make the leaf for a station that no route can visit, whose reward passes the cost of any plan."""
    digits = 9 - math.floor(math.log10(instance.ceiling or 1))
    reward = 2 * math.ceil(instance.ceiling * Fraction(10) ** digits) + 1
    return {"digits": digits, "rows": [[reward, "visit", station]]}
