"""What a method may ask of a solver: a MIP with lazy rows, in units that suit it, on one licence seat."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from threading import Lock, RLock
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from bac import tolerances
from bac.problem.tariff import Scale, power_of_two
from cuts.kit.work import Step, count


class Row(NamedTuple):
    """`lower <= sum(coefficient * values[variable]) <= upper`. No variable appears twice."""

    variable: np.ndarray
    coefficient: np.ndarray
    lower: float
    upper: float


@dataclass
class Model:
    """A minimisation over non-negative variables, as plain data."""

    cost: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    priority: list[int] = field(default_factory=list)  # higher is branched on first
    unit: list[float] = field(default_factory=list)  # the amount that a solver should count as one
    rows: list[Row] = field(default_factory=list)
    constant: float = 0.0
    labels: list[tuple[np.ndarray, tuple[ArrayLike, ...]]] = field(default_factory=list)
    row_names: dict[int, str] = field(default_factory=dict)  # only a model file has names

    def add_variables(
        self,
        cost: ArrayLike,
        upper: ArrayLike = np.inf,
        integer: bool = False,
        priority: int = 0,
        unit: float = 1.0,
        name: tuple[ArrayLike, ...] = (),
    ) -> np.ndarray:
        """Add one variable for each cost. Their numbers come back in the shape of `cost`.

        The parts of the name are broadcast to that shape too.
        """
        cost = np.asarray(cost, float)
        first = len(self.cost)
        self.cost += cost.ravel().tolist()
        self.upper += np.broadcast_to(upper, cost.shape).astype(float).ravel().tolist()
        self.integer += [integer] * cost.size
        self.priority += [priority] * cost.size
        self.unit += [unit] * cost.size
        variables = np.arange(first, first + cost.size).reshape(cost.shape)
        if name:
            self.labels.append((variables, name))
        return variables

    def add_row(
        self,
        *terms: tuple[ArrayLike, ArrayLike],
        lower: float = -np.inf,
        upper: float = np.inf,
        name: str = "",
    ) -> None:
        if name:
            self.row_names[len(self.rows)] = name
        self.rows.append(make_row(*terms, lower=lower, upper=upper))

    def add_equation(
        self, *terms: tuple[ArrayLike, ArrayLike], value: float = 0, name: str = ""
    ) -> None:
        self.add_row(*terms, lower=value, upper=value, name=name)

    def variable_names(self) -> dict[int, str]:
        return {
            int(variable): "_".join(map(str, parts))
            for variables, name in self.labels
            for variable, *parts in np.broadcast(variables, *name)
        }


def make_row(
    *terms: tuple[ArrayLike, ArrayLike], lower: float = -np.inf, upper: float = np.inf
) -> Row:
    """Make a row of terms (coefficients, variables). Coefficients are broadcast over the variables."""
    variable = np.concatenate([np.ravel(variables) for _, variables in terms])
    coefficient = np.concatenate([np.full(np.shape(v), c, float).ravel() for c, v in terms])
    kept = coefficient != 0
    return Row(variable[kept], coefficient[kept], float(lower), float(upper))


class Controls(NamedTuple):
    threads: int
    seed: int
    nodes: float  # the most to search
    parameters: Mapping[str, Any]  # the user's, by the solver's own names
    money: float = 1.0  # the model's cost of a unit of the user's money
    repeats: bool = False  # it must tell its listener nothing at a moment that the clock has chosen


class Listener(Protocol):
    """The method's side of a MIP solve."""

    def found(self, values: np.ndarray) -> None:
        """An integer point that `enforce` has passed."""

    def progress(self, bound: float, nodes: int) -> None:
        """Hear that no point below the cutoff costs less than `bound`. Infinity means that there is none."""

    def cutoff(self) -> float:
        """Give the cost below which points are wanted. It never rises."""

    def stopped(self) -> bool: ...

    def seconds_left(self) -> float: ...

    def on_halt(self, abort: Callable[[], None]) -> AbstractContextManager:
        """Let another thread call `abort` to end the solve, for as long as the block runs."""

    def say_once(self, line: str) -> None: ...

    def may_stop_early(self, parameters: Sequence[str]) -> None:
        """Hear that these parameters of the solver can end it before a proof."""


class LazyRows(Protocol):
    """Rows that the model leaves out until they are violated."""

    def enforce(self, values: np.ndarray) -> list[Row]:
        """Give the violated rows at an integer point. None means that the point is feasible."""

    def wants(self, node: int) -> bool:
        """Whether to call `strengthen` at this node now. The root is 0."""

    def strengthen(self, values: np.ndarray, node: int) -> list[Row]:
        """Give the violated rows at a fractional point."""


class NoRows:
    """Lazy rows, of which there are none."""

    def enforce(self, values: np.ndarray) -> list[Row]:
        return []

    def wants(self, node: int) -> bool:
        return False

    def strengthen(self, values: np.ndarray, node: int) -> list[Row]:
        return []


class Solver(Protocol):
    """A module of this package."""

    NAME: str
    IS_PARALLEL: bool  # whether a MIP can use several threads

    def version(self) -> str: ...

    def refusal(self, variables: int, rows: int) -> str | None:
        """Why a model of this size cannot be solved here, if it cannot."""

    def solve_mip(
        self, model: Model, listener: Listener, lazy: LazyRows | None, controls: Controls
    ) -> None: ...

    def parameter_type(self, name: str) -> type:
        """An InputError if the solver has no such parameter, or if exactness rests on it."""

    def try_parameter(self, name: str, value: Any) -> None:
        """An InputError if the solver would not take the value."""


def count_lp(iterations: float, rows: int, entries: int) -> None:
    """Add one solve of an LP to the work."""
    count(Step.LP)
    count(Step.LP_ENTRY, entries)
    count(Step.PIVOT_ROW, iterations * rows)
    count(Step.PIVOT_ENTRY, iterations * entries)


def count_change(matrix: csr_array) -> None:
    count(Step.LP_CHANGE)
    count(Step.NEW_ENTRY, matrix.nnz)


class Guard:
    """Both solvers swallow an exception in a callback. This keeps it, to raise it afterwards."""

    def __init__(self, abort: Callable[[], Any]) -> None:
        self._abort = abort
        self.error: BaseException | None = None

    def __enter__(self) -> bool:
        """Say whether the callback should still do its work."""
        return self.error is None

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        self.error = self.error or error
        if self.error is not None:
            self._abort()
        return True

    def reraise(self) -> None:
        if self.error is not None:
            raise self.error


class ScaledModel:
    """A MIP as the solver sees it. Every factor is a power of two, so nothing is rounded."""

    def __init__(self, model: Model, scale: Scale) -> None:
        self.money = power_of_two(tolerances.MIP_COST / scale.reference)
        self._unit = np.array(model.unit)
        self._plain = bool((self._unit == 1).all())
        cost = np.minimum(model.cost, scale.highest_price) * self._unit * self.money
        self.model = replace(
            model,
            cost=cost.tolist(),
            upper=(model.upper / self._unit).tolist(),
            rows=[self.row(row) for row in model.rows],
            constant=model.constant * self.money,
        )

    def row(self, row: Row) -> Row:
        coefficient, divisor = row.coefficient, 1.0
        if not self._plain:
            unit = self._unit[row.variable]
            coefficient, divisor = coefficient * unit, unit.max(initial=1)
        largest = np.abs(coefficient).max(initial=0) / divisor
        if largest > tolerances.ROW_SIZE:
            divisor *= power_of_two(largest / tolerances.ROW_SIZE)
        elif 0 < largest < 0.5:
            divisor *= power_of_two(largest)
        elif self._plain:
            return row
        return Row(row.variable, coefficient / divisor, row.lower / divisor, row.upper / divisor)

    def values(self, scaled: np.ndarray) -> np.ndarray:
        """A solver's point, in the units of the model."""
        return scaled * self._unit


class Seat:
    """A seat of a licence. It cannot hang: the solve never asks for a second while it holds this one."""

    def __init__(self) -> None:
        self.environment: Any = None
        self.in_use, self.counting, self.keepers = RLock(), Lock(), 0


_seat = ContextVar[Seat | None]("seat", default=None)


@contextmanager
def keeping_seat() -> Iterator[Seat]:
    """Share one seat within the block and the threads that it starts. The last to leave gives it back."""
    seat = _seat.get() or Seat()
    before = _seat.set(seat)
    with seat.counting:
        seat.keepers += 1
    try:
        yield seat
    finally:
        _seat.reset(before)
        with seat.counting:
            seat.keepers -= 1
            if not seat.keepers and seat.environment is not None:
                seat.environment.close()
                seat.environment = None


@contextmanager
def taken(start: Callable[[], Any]) -> Iterator[Any]:
    """Lend the environment, which `start` makes at the first use. Other threads wait their turn."""
    with keeping_seat() as seat, seat.in_use:
        if seat.environment is None:
            seat.environment = start()
        yield seat.environment
