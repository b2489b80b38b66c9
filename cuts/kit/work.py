"""The effort of a solve, counted and not timed. One unit is about a second of one core.

Whatever shares out effort reads this count, so that a search can repeat exactly.
`benchmarks/fit_work.py` fits the weights to CPU time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum

TICKS = 1e9  # in a unit. Whole numbers add up alike in any order


class Step(Enum):
    """What is counted: the activity that it belongs to, what one step is, and its nanoseconds."""

    LABELLING = "pricing", "a run of labelling in one direction", 2.7e5
    LABELLED_ARC = "pricing", "an arc of its graph", 150
    EXTENSION = "pricing", "a label that is tried on an arc", 36
    COMPARISON = "pricing", "a comparison of labels", 45
    JOIN = "pricing", "a step of a join with the other direction", 20
    COMPLETION = "pricing", "an arc and state of a table of completion bounds", 1200
    ENUMERATION = "pricing", "an extension while routes are listed", 28
    POOL_ENTRY = "pricing", "a stop of a listed route that is priced", 29
    PARTITION = "pricing", "a step of the search for a partition", 2.1

    LP = "LPs", "a solve, with the work around it", 1.3e6
    LP_ENTRY = "LPs", "a coefficient of an LP that is solved", 22
    LP_CHANGE = "LPs", "an addition of rows or columns, with the work around it", 8.6e5
    NEW_ENTRY = "LPs", "a coefficient that is added to an LP", 130
    PIVOT_ROW = "LPs", "a row, in one simplex iteration", 130
    PIVOT_ENTRY = "LPs", "a coefficient, in one simplex iteration", 1.1

    PROJECTION = "LPs", "an entry, in one step of a screen's projection", 1.5

    RUIN = "heuristic", "an iteration of ruin and recreate", 2000
    RUIN_STATION = "heuristic", "a station, in one such iteration", 64
    RUIN_ROUTE = "heuristic", "a route, in one such iteration", 91
    EXCHANGE = "heuristic", "an iteration of exchanges", 5500
    HARVESTED = "heuristic", "a harvested route that is taken out", 880
    WALK = "heuristic", "a move of a random walk over plans", 230
    CHECK = "heuristic", "a station of a plan that is checked", 6200

    FAMILY = "separation", "a call of a cut family", 8.5e4
    FAMILY_ARC = "separation", "a pair of nodes, in one such call", 100
    CUT = "separation", "a cut that a family yields", 1.7e5
    CUT_ENTRY = "separation", "one of its coefficients", 68
    FLOW = "separation", "a minimum cut", 6.8e4
    FLOW_ARC = "separation", "a pair of nodes, in one compiled minimum cut", 12
    NETWORKX_ARC = "separation", "an arc, in one minimum cut by networkx", 2.1e4
    SUBSET_TRIPLE = "separation", "three stations, in one search for subset rows", 23

    MIP = "MIP solver", "a model that is set up", 8.7e7
    MIP_ENTRY = "MIP solver", "a coefficient that SCIP or Gurobi is given", 920
    MIP_VARIABLE = "MIP solver", "a variable, in one of SCIP's LP solves", 2300
    MIP_PIVOT = "MIP solver", "a simplex iteration of SCIP", 1.8e4
    MIP_PIVOT_ROW = "MIP solver", "a row, in one such iteration", 65
    MIP_PIVOT_ENTRY = "MIP solver", "a coefficient, in one such iteration", 2.3
    GUROBI = "MIP solver", "one of Gurobi's own units of work", 1e9

    def __init__(self, activity: str, meaning: str, ticks: float) -> None:
        self.activity, self.ticks = activity, ticks


class Account:
    """The work of one search or one task. Only one thread at a time adds to it."""

    def __init__(self, limit: float | None = None, outer: Account | None = None) -> None:
        """Open an account. Its work also counts for the `outer` one."""
        self._outer, self.steering = outer, 0  # the ticks that meters see, over all restarts
        self.restart(math.inf if limit is None else limit)

    def restart(self, limit: float) -> None:
        self.limit, self.ticks, self._by_activity = limit, 0, dict[str, int]()

    @property
    def total(self) -> float:
        return self.ticks / TICKS

    @property
    def left(self) -> float:
        """The work that is left. It is in whole ticks, so that a loan of it ends with this account."""
        left = self.limit * TICKS - self.ticks
        return left if left == math.inf else max(0, round(left)) / TICKS

    def by_activity(self) -> dict[str, float]:
        return {name: ticks / TICKS for name, ticks in [*self._by_activity.items()] if ticks}

    def add(self, activity: str, ticks: int) -> None:
        self.ticks += ticks
        self._by_activity[activity] = self._by_activity.get(activity, 0) + ticks
        if self._outer:
            self._outer.add(activity, ticks)

    def merge(self, other: Account) -> None:
        for activity, ticks in other._by_activity.items():
            self.add(activity, ticks)


_UNCHARGED = Account()
_account = ContextVar("account", default=_UNCHARGED)
current_account = _account.get
observer: Callable[[Step, float], None] | None = None
"""It is told of every count, while the weights are being fitted."""


def count(step: Step, times: float = 1) -> None:
    """Count work. Meters do not see separation, so a family that finds no cut leaves the search as it was."""
    if observer:
        observer(step, times)
    account, ticks = current_account(), int(step.ticks * times)
    if step.activity != "separation":
        account.steering += ticks
    account.add(step.activity, ticks)


def steps_left(step: Step) -> float:
    """Give the number of steps that use up what the current account may still do."""
    return current_account().left * TICKS / step.ticks + 1


@contextmanager
def charged_to(account: Account) -> Iterator[None]:
    """The work in the block goes to the account, and no Meter of another account sees it."""
    before = _account.set(account)
    try:
        yield
    finally:
        _account.reset(before)


class Meter:
    """The work that goes to the current account from now on."""

    def __init__(self) -> None:
        self._account = current_account()
        self._start = self._account.steering

    def read(self) -> float:
        return (self._account.steering - self._start) / TICKS
