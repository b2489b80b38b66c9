"""From an LP's duals to a leaf: whole multipliers on the checker's rows."""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from bac.certificate import checker
from bac.certificate.proof import Leaf
from bac.certificate.rows import Rule, rules_of
from bac.master.duals import Duals
from bac.master.rows import MasterRow
from bac.tolerances import MASTER_COST

ROOM = 20
"""A price of so many plans is still below the checker's largest."""
NOISE = 1e-14
"""The error of a reduced cost in floating point, relative to all the duals together."""


def leaf_of(
    instance: checker.Instance,
    money: float,
    duals: Duals,
    more: Mapping[MasterRow, float],
    memories: np.ndarray | None = None,
) -> Leaf:
    """From the duals with `more` added to them, under which no route has a negative reduced cost.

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
    """The checker's early passes use only the start of each list. A station remembers itself."""
    order = np.argsort(np.minimum(shortest, shortest.T), axis=1, kind="stable").tolist()
    return [[k for k in near if k != j and memories[j, k]] for j, near in enumerate(order)]


def no_visit(instance: checker.Instance, station: int) -> Leaf:
    """If no route can visit the station, its reward can pass the cost of any plan."""
    digits = 9 - math.floor(math.log10(instance.ceiling or 1))
    reward = 2 * math.ceil(instance.ceiling * Fraction(10) ** digits) + 1
    return {"digits": digits, "rows": [[reward, "visit", station]]}
