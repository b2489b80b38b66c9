"""Run the families and the branching rules, and do the rest: violation, duplicates, limits and statistics."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from cuts.kit.family import Constraint, Family
from cuts.kit.inequality import Cut, Equation, Expression, Rank1
from cuts.kit.network import NEEDS_LOADS, Network
from cuts.kit.point import Point, Routes
from cuts.kit.work import Step, count

LEAST_VIOLATION = 1e-3
"""A cut is kept if it is violated by this much for each unit of coefficient."""
PER_ROUND = 30
"""One family adds at most this many cuts in a round."""
LONGEST_REST = 8
"""A family that keeps finding nothing is still asked once in this many rounds."""


class FamilyError(RuntimeError):
    """A family raised, or yielded something that is not a usable cut."""


class InvalidCutError(FamilyError):
    """A family's cut removes a feasible plan, so no bound that its cuts have raised holds."""


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise FamilyError(f"{culprit}: {type(error).__name__}: {error}") from error


def removes(cut: Cut, plans: np.ndarray) -> np.ndarray:
    """Which of these integer points, one a row, break the cut by more than rounding could."""
    size = np.abs(cut.coefficient).max(initial=abs(cut.bound))
    broken = plans[..., cut.index] @ cut.coefficient - cut.bound > 1e-8 * size
    return broken & (plans[..., -1] < cut.below * (1 - 1e-12))


@dataclass
class Tally:
    calls: int = 0
    cuts: int = 0
    seconds: float = 0.0


class OverRoutes(NamedTuple):
    """What an LP over routes adds to a point."""

    routes: Routes
    takes: Callable[[Rank1], bool] = lambda cut: True  # whether it can have this row now


OVER_ARCS = OverRoutes(tuple)


class Separator:
    """The families of one task. Those not `chosen` see only integer points, if required."""

    def __init__(
        self,
        network: Network,
        families: Sequence[type[Family]],
        chosen: Collection[str],
        flow: str = "compiled",
        tally: dict[str, Tally] | None = None,
        guard: AbstractContextManager | None = None,
    ) -> None:
        """Make the families' objects. It holds the `guard` while one runs."""
        self.network, self.flow = network, flow
        chosen = [*chosen, *(kind.name for kind in families if issubclass(kind, Constraint))]
        self._guard = guard or nullcontext()
        self._rounds, self._period = 0, {kind.name: 1 for kind in families}
        self.watch: Callable[[str, Cut], None] | None = None
        self.timing: Callable[[], AbstractContextManager] = nullcontext  # around each family's call
        self.stop: Callable[[], bool] = lambda: False
        self.tally = {} if tally is None else tally
        self.families: list[Family] = []  # the chosen ones that apply
        self._required: list[Family] = []
        for kind in families:
            if kind.name not in chosen and not kind.required:
                continue
            self.tally.setdefault(kind.name, Tally())
            with self._running(kind.name):
                family = kind()
                applies = family.applies(network)
            if applies and kind.name in chosen:
                self.families.append(family)
            if applies and kind.required:
                self._required.append(family)

    @property
    def applies(self) -> bool:
        """Whether any chosen family does."""
        return bool(self.families)

    @property
    def needs_loads(self) -> bool:
        return any(family.needs_loads for family in (*self.families, *self._required))

    def strengthen(
        self, values: np.ndarray, thorough: bool = True, master: OverRoutes = OVER_ARCS
    ) -> list[Cut]:
        """Find violated cuts of the chosen families."""
        return [cut for cuts in self.by_family(values, thorough, master).values() for cut in cuts]

    def by_family(
        self, values: np.ndarray, thorough: bool = True, master: OverRoutes = OVER_ARCS
    ) -> dict[str, list[Cut]]:
        """Find each family's cuts.

        Unless `thorough`, one that keeps finding nothing sits out ever more rounds.
        """
        self._rounds += 1
        due = [f for f in self.families if thorough or not self._rounds % self._period[f.name]]
        found = self._round(due, values, master)
        for name, cuts in found.items():
            rest = min(self._period[name] + 1, LONGEST_REST)
            self._period[name] = 1 if cuts else rest
        return found

    def enforce(self, values: np.ndarray) -> list[Cut]:
        """Find violated cuts at an integer point. There are none only if the required ones hold."""
        found = self._round(self._required, values)
        if any(found.values()):
            found |= self._round([f for f in self.families if not f.required], values)
        return [cut for cuts in found.values() for cut in cuts]

    def try_out(self, values: np.ndarray, names: Collection[str]) -> None:
        """Run these families once, for their errors alone."""
        self._round([family for family in self.families if family.name in names], values)

    def _round(
        self, families: list[Family], values: np.ndarray, master: OverRoutes = OVER_ARCS
    ) -> dict[str, list[Cut]]:
        # Duplicates are dropped within a round only: a solver may forget an earlier cut.
        point = Point.padded(self.network, values, self.flow, master.routes)
        found, seen = dict[str, list[Cut]](), set[object]()
        for family in families:
            cuts = [
                c
                for c in self._violated(family, point)
                if not isinstance(c, Rank1) or master.takes(c)
            ]
            fresh = {cut.key: cut for cut in cuts if cut.key not in seen}
            found[family.name] = kept = list(fresh.values())[:PER_ROUND]
            seen.update(cut.key for cut in kept)
            self.tally[family.name].cuts += len(kept)
        return found

    def _violated(self, family: Family, point: Point) -> list[Cut]:
        """What one family finds, most violated first."""
        self.tally[family.name].calls += 1
        with self._running(family.name):
            cuts: list[Cut] = []
            for cut in family.separate(self.network, point):
                sides = (cut.at_most, cut.at_least) if isinstance(cut, Equation) else (cut,)
                cuts += [self._well_formed(family, side) for side in sides]
                if not family.required and self.stop():
                    break
        count(Step.FAMILY)
        count(Step.FAMILY_ARC, self.network.layout.types_start + 1)
        count(Step.CUT, len(cuts))
        count(Step.CUT_ENTRY, sum(len(cut.index) for cut in cuts))
        scored = []
        for cut in cuts:
            if self.watch:
                self.watch(family.name, cut)
            largest = min(1.0, np.abs(cut.coefficient).max()) if len(cut.index) else 1.0
            violation = point.violation(cut)
            if violation > LEAST_VIOLATION * largest:
                scored.append((violation / (np.linalg.norm(cut.coefficient) or 1.0), cut))
        return [cut for _, cut in sorted(scored, key=lambda pair: -pair[0])]

    def _well_formed(self, family: Family, cut: object) -> Cut:
        if not isinstance(cut, Cut):
            raise TypeError(f"yielded {type(cut).__name__}, not a cut such as `expression <= 2`")
        if not np.isfinite(cut.coefficient.sum() + cut.bound):
            raise ValueError("yielded a cut with an infinite or undefined number in it")
        if isinstance(family, Constraint) and (
            cut.below != np.inf or self.network.cost_index in cut.index[-1:]
        ):
            raise ValueError("a constraint is over arcs and depots, and cannot depend on the cost")
        if cut.below != np.inf and not cut.below >= self.network.cutoff():
            raise ValueError("yielded a cut that does not hold for all plans below the cutoff")
        index = cut.index
        known = not len(index) or (index[0] >= 0 and self.network.layout.exists[index].all())
        if not known or index.shape != cut.coefficient.shape or (index[1:] <= index[:-1]).any():
            raise ValueError(
                "yielded a cut over unknown variables; build it with network's helpers"
            )
        if self.network.with_loads:
            self._require_loads_allowed(family, cut)
        return cut

    def _require_loads_allowed(self, family: Family, cut: Cut) -> None:
        """Refuse a misuse of loads. A plan is costed at its least, so it must keep a constraint there."""
        layout = self.network.layout
        if not family.needs_loads and layout.is_load(cut.index).any():
            raise ValueError(NEEDS_LOADS)
        wants_more = (cut.coefficient[layout.is_usable(cut.index)] < 0).any()
        if isinstance(family, Constraint) and wants_more:
            raise ValueError(
                "a constraint may limit the usable bikes on arcs, but not ask for more"
            )

    @contextmanager
    def _running(self, name: str) -> Iterator[None]:
        with self._guard, self.timing(), blaming(f"cut family {name!r}"):
            start = time.perf_counter()
            try:
                yield
            finally:
                self.tally[name].seconds += time.perf_counter() - start


class TailingOff:
    """Says when rounds of cuts have stopped paying."""

    def __init__(self, least_gain: float, patience: int) -> None:
        self.least_gain, self.patience = least_gain, patience
        self._bounds: list[float] = []

    def stalled(self, bound: float, target: float) -> bool:
        """Whether the last rounds together closed under `least_gain` of the way to `target`."""
        self._bounds.append(bound)
        if len(self._bounds) <= self.patience:
            return False
        before = self._bounds[-1 - self.patience]
        return bound - before <= self.least_gain * (target - before)


class BranchingRule(ABC):
    """Proposes what `bpc` should branch on. The engine makes the children, so no plan is lost.

    Each task of a solve makes one object, with no arguments. No two are called at once.
    """

    name: ClassVar[str]

    @abstractmethod
    def propose(self, network: Network, point: Point) -> Iterable[Expression]:
        """Yield sums of arcs and depots with whole coefficients. Those whole at the point are dropped.

        If none is left, the built-in rules choose.
        """


class Proposer:
    """Runs a rule, and refuses what could lose a plan."""

    def __init__(self, rule: type[BranchingRule]) -> None:
        self.name = rule.name
        with blaming(f"branching rule {self.name!r}"):
            self._rule = rule()

    def fractional(self, point: Point) -> list[Expression]:
        """List its proposals that are not whole at the point, in its order, with each index once."""
        with blaming(f"branching rule {self.name!r}"):
            sums = [
                _whole(point.network, found) for found in self._rule.propose(point.network, point)
            ]
        return [found for found in sums if 1e-4 < point.value(found) % 1 < 1 - 1e-4]


def _whole(network: Network, found: object) -> Expression:
    if not isinstance(found, Expression):
        raise TypeError(
            f"yielded {type(found).__name__}, not an expression such as `network.into(S)`"
        )
    terms = found <= 0
    is_continuous = terms.index >= network.layout.loads_start
    if (terms.coefficient % 1 != 0).any() or is_continuous.any():
        raise ValueError(
            "yielded a sum that need not be whole in a plan: give arcs and depots whole coefficients"
        )
    return Expression(terms.index, terms.coefficient)
