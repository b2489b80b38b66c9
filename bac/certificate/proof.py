"""The proof so far: a tree of parts, each with the best leaf that the checker has passed for it.

A leaf is made from an LP's duals, as whole multipliers on the checker's rows.
"""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bac.certificate import checker
from bac.certificate.rows import Rule, rules_of
from bac.master.rows import Duals, MasterRow
from bac.tolerances import MASTER_COST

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
        """Split a part: the quantity is at most `most`, or more. The halves count once they are `attached`."""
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
