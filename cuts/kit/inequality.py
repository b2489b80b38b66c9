"""Where a point keeps its values, linear expressions over them, and the cuts made by comparing those."""

from __future__ import annotations

import math
import operator
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from numbers import Real

import numpy as np

FINEST = 720_720
"""A multiplier is rounded to so many parts of 1. That keeps every fraction with a denominator up to 16."""


@dataclass(frozen=True, eq=False)
class Layout:
    """The values are in this order, and a matrix is stored row by row:

        arcs  |  depots  |  a matrix of arcs for each type  |  usable, and broken bikes  |  cost

    The types and the bikes are there only if something in the solve may read them.
    """

    has_arc: np.ndarray
    depot_count: int
    type_count: int  # of the instance
    by_type: bool
    with_loads: bool

    @cached_property
    def types_start(self) -> int:
        return self.has_arc.size + self.depot_count

    @cached_property
    def type_layers(self) -> int:
        """The number of matrices of arcs by type. Those of a single type are the arcs themselves."""
        return self.type_count if self.by_type and self.type_count > 1 else 0

    @cached_property
    def loads_start(self) -> int:
        return self.types_start + self.type_layers * self.has_arc.size

    @cached_property
    def cost_index(self) -> int:
        return self.loads_start + 2 * self.with_loads * self.has_arc.size

    @cached_property
    def exists(self) -> np.ndarray:
        """Flags of the values that a plan may have."""
        layers = np.tile(self.has_arc.ravel(), self.type_layers + 2 * self.with_loads)
        return np.concatenate([self.has_arc.ravel(), [True] * self.depot_count, layers, [True]])

    def type_start(self, kind: int) -> int:
        """Give the index at which this type's arcs start."""
        if not isinstance(kind, int | np.integer) or not 0 <= kind < self.type_count:
            raise ValueError(f"a vehicle type is a number from 0 to {self.type_count - 1}: {kind}")
        if self.type_count == 1:
            return 0
        if not self.by_type:
            raise ValueError("this network does not tell the vehicle types apart")
        return self.types_start + int(kind) * self.has_arc.size

    def is_typed(self, index: np.ndarray) -> np.ndarray:
        return (self.types_start <= index) & (index < self.loads_start)

    def is_load(self, index: np.ndarray) -> np.ndarray:
        return (self.loads_start <= index) & (index < self.cost_index)

    def is_usable(self, index: np.ndarray) -> np.ndarray:
        return self.is_load(index) & (index < self.loads_start + self.has_arc.size)

    def arc_of(self, index: np.ndarray) -> np.ndarray:
        """The arc that each value belongs to, or -1 for a depot and the cost."""
        layered = (self.types_start <= index) & (index < self.cost_index)
        plain = np.where(index < self.has_arc.size, index, -1)
        return np.where(layered, (index - self.types_start) % self.has_arc.size, plain)


@dataclass(frozen=True, eq=False)
class Expression:
    """`constant + sum(coefficient * values[index])`, where `values` are those of a Point.

    Get one from a Network's helpers. Add, subtract and scale them, and finish with <=, >= or ==.
    """

    index: np.ndarray
    coefficient: np.ndarray
    constant: float = 0.0
    layout: Layout | None = field(default=None, repr=False)
    entered: tuple[tuple[float, np.ndarray], ...] = field(default=(), repr=False)
    """Sets of stations, each with a factor, whose entering arcs are written as part of the constant."""

    __array_ufunc__ = None  # a numpy number on the left defers to the methods below

    def __add__(self, other: Expression | float) -> Expression:
        if isinstance(other, Expression):
            return Expression(
                np.concatenate([self.index, other.index]),
                np.concatenate([self.coefficient, other.coefficient]),
                self.constant + other.constant,
                self.layout or other.layout,
                self.entered + other.entered,
            )
        return Expression(
            self.index, self.coefficient, self.constant + other, self.layout, self.entered
        )

    def __mul__(self, factor: float) -> Expression:
        if not isinstance(factor, Real):
            raise TypeError("a cut is linear: multiply an expression by a number only")
        entered = tuple((weight * factor, inside) for weight, inside in self.entered)
        return Expression(
            self.index, self.coefficient * factor, self.constant * factor, self.layout, entered
        )

    def __truediv__(self, divisor: float) -> Expression:
        if not isinstance(divisor, Real):
            raise TypeError("a cut is linear: divide an expression by a number only")
        return self * (1 / float(divisor))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Expression:
        return self * -1

    def __sub__(self, other: Expression | float) -> Expression:
        return self + -other

    def __rsub__(self, other: float) -> Expression:
        return -self + other

    def __le__(self, other: Expression | float) -> Cut:
        return Cut.at_most_zero(self - other)

    def __ge__(self, other: Expression | float) -> Cut:
        return Cut.at_most_zero(-self + other)

    def __eq__(self, other: Expression | float) -> Equation:  # type: ignore[override]
        if not isinstance(other, Expression | Real):
            return NotImplemented
        return Equation(self <= other, self >= other, self is other)

    __hash__ = object.__hash__

    def of_type(self, kind: int) -> Expression:
        """Count an arc of this expression only if a vehicle of this type drives it.

        Depots, the cost and numbers that were added count as before.
        """
        if (layout := self.layout) is None:
            raise ValueError("only an expression from the network's helpers has vehicle types")
        if layout.is_load(self.index).any():
            raise ValueError("the bikes on an arc are not told apart by vehicle type")
        start, whole = layout.type_start(kind), self
        for weight, inside in self.entered:
            arcs = np.flatnonzero(layout.has_arc & inside)
            whole += weight * (Expression(arcs, np.ones(len(arcs))) - int(inside.sum()))
        index = np.where(whole.index < layout.has_arc.size, whole.index + start, whole.index)
        own = ~layout.is_typed(index) | (index - layout.arc_of(index) == start)
        return Expression(index[own], whole.coefficient[own], whole.constant, layout)

    def value(self, values: np.ndarray) -> float:
        return float(self.coefficient @ values[self.index] + self.constant)


@dataclass(frozen=True, eq=False)
class Cut:
    """`sum(coefficient * values[index]) <= bound`, with each index once, in order."""

    index: np.ndarray
    coefficient: np.ndarray
    bound: float
    below: float = math.inf  # it holds for the plans that cost less than this

    @classmethod
    def at_most_zero(cls, expression: Expression) -> Cut:
        total = np.bincount(expression.index, expression.coefficient)
        index = total.nonzero()[0]
        return cls(index, total[index].astype(float), 0.0 - float(expression.constant))

    def only_below(self, cost: float) -> Cut:
        """The same cut, marked as valid just for the plans that cost less than this."""
        return replace(self, below=float(cost))

    def __bool__(self) -> bool:
        raise TypeError("a cut is not true or false: yield it, or use point.value(expression)")

    def violation(self, values: np.ndarray) -> float:
        """Say by how much the point breaks the cut. Zero or less if it satisfies it."""
        return float(self.coefficient @ values[self.index] - self.bound)

    def written(
        self, names: Sequence[str], depots: int, most: int = 40, layers: Sequence[str] = ()
    ) -> str:
        """The inequality, given the name of each node and of each further matrix of a point."""
        terms = []
        for index, value in zip(self.index[:most].tolist(), self.coefficient):
            variable = _variable(index, names, depots, layers)
            factor = "" if abs(value) == 1 else f"{abs(value):.6g} "
            terms.append(f"{'-' if value < 0 else '+'} {factor}{variable}")
        if len(self.index) > most:
            terms.append(f"+ ({len(self.index) - most} more terms)")
        condition = f", if cost < {self.below:.10g}" if self.below < math.inf else ""
        return f"{' '.join(terms).removeprefix('+ ') or 0} <= {self.bound:.6g}{condition}"

    @cached_property
    def key(self) -> tuple:
        return self.index.tobytes(), self.coefficient.tobytes(), self.bound


@dataclass(frozen=True, eq=False, kw_only=True)
class Rank1(Cut):
    """A cut over routes: each counts the floor of its stations' multipliers. It has no term on arcs.

    Valid: a plan visits each station once, so its routes' sums add up to that of all the multipliers.
    Their floors add up to no more, and to a whole number.
    """

    stations: tuple[int, ...]  # in order
    numerators: tuple[int, ...]  # of their multipliers, each from 1 to under the denominator
    denominator: int

    @classmethod
    def of(cls, stations: Sequence[int], multipliers: Sequence[float]) -> Rank1:
        """Make the cut. The multipliers' whole parts count alike on both sides, so they go."""
        total = defaultdict[int, Fraction](Fraction)
        for station, multiplier in zip(stations, multipliers, strict=True):
            total[station] += Fraction(round(multiplier * FINEST), FINEST)
        parts = {station: total[station] % 1 for station in sorted(total) if total[station] % 1}
        denominator = math.lcm(*(part.denominator for part in parts.values()))
        return cls(
            np.zeros(0, int),
            np.zeros(0),
            float(math.floor(sum(parts.values()))),
            stations=tuple(parts),
            numerators=tuple(int(part * denominator) for part in parts.values()),
            denominator=denominator,
        )

    def of_route(self, stations: Sequence[int]) -> int:
        """Give the coefficient of a route."""
        visits = map(stations.count, self.stations)
        return sum(map(operator.mul, visits, self.numerators)) // self.denominator

    def written(
        self, names: Sequence[str], depots: int, most: int = 40, layers: Sequence[str] = ()
    ) -> str:
        parts = zip(self.stations, self.numerators)
        terms = [f"{Fraction(part, self.denominator)} visits[{names[j]}]" for j, part in parts]
        return f"sum over routes of floor({' + '.join(terms) or 0}) <= {self.bound:g}"

    @cached_property
    def key(self) -> tuple:
        return self.stations, self.numerators, self.denominator


@dataclass(frozen=True, eq=False)
class Equation:
    """Both inequalities. A family yields it as it would a cut."""

    at_most: Cut
    at_least: Cut
    _identical: bool

    def __bool__(self) -> bool:
        """Compare by identity, as for any object, so that `expression in a_list` works."""
        return self._identical


def _variable(index: int, names: Sequence[str], depots: int, layers: Sequence[str]) -> str:
    size, letter = len(names), "x"
    if size**2 <= index < size**2 + depots:
        return f"y[{names[index - size**2]}]"
    if index >= size**2:
        layer, index = divmod(index - size**2 - depots, size**2)
        if layer == len(layers):
            return "cost"
        letter = layers[layer]
    return f"{letter}[{names[index // size]},{names[index % size]}]"
