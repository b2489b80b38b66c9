"""Linear expressions over arc and depot values, and the cuts made by comparing them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real

import numpy as np


@dataclass(frozen=True, eq=False)
class Expression:
    """`constant + sum(coefficient * values[index])`, where `values` are those of a Point.

    Get one from a Network's helpers. Add, subtract and scale them, and finish with <=, >= or ==.
    """

    index: np.ndarray
    coefficient: np.ndarray
    constant: float = 0.0

    __array_ufunc__ = None  # a numpy number on the left defers to the methods below

    def __add__(self, other: Expression | float) -> Expression:
        if isinstance(other, Expression):
            return Expression(
                np.concatenate([self.index, other.index]),
                np.concatenate([self.coefficient, other.coefficient]),
                self.constant + other.constant,
            )
        return Expression(self.index, self.coefficient, self.constant + other)

    def __mul__(self, factor: float) -> Expression:
        if not isinstance(factor, Real):
            raise TypeError("a cut is linear: multiply an expression by a number only")
        return Expression(self.index, self.coefficient * factor, self.constant * factor)

    def __truediv__(self, divisor: float) -> Expression:
        if not isinstance(divisor, Real):
            raise TypeError("a cut is linear: divide an expression by a number only")
        return self * (1 / float(divisor))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Expression:
        return Expression(self.index, -self.coefficient, -self.constant)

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
        """By how much the point breaks the cut. Zero or less if it satisfies it."""
        return float(self.coefficient @ values[self.index] - self.bound)

    def written(self, names: Sequence[str], depots: int, most: int = 40) -> str:
        """The inequality, given the name of each node and the number of depots."""
        size, terms = len(names), []
        for index, value in zip(self.index[:most].tolist(), self.coefficient):
            tail, head = divmod(index, size)
            variable = f"y[{names[head]}]" if tail == size else f"x[{names[tail]},{names[head]}]"
            variable = "cost" if index == size**2 + depots else variable
            factor = "" if abs(value) == 1 else f"{abs(value):.6g} "
            terms.append(f"{'-' if value < 0 else '+'} {factor}{variable}")
        terms += [f"+ ({len(self.index) - most} more terms)"] * (len(self.index) > most)
        condition = f", if cost < {self.below:.10g}" * (self.below < math.inf)
        return f"{' '.join(terms).removeprefix('+ ') or 0} <= {self.bound:.6g}{condition}"

    @cached_property
    def key(self) -> tuple[bytes, bytes, float]:
        return self.index.tobytes(), self.coefficient.tobytes(), self.bound


@dataclass(frozen=True, eq=False)
class Equation:
    """Both inequalities. A family yields it as it would a cut."""

    at_most: Cut
    at_least: Cut
    _identical: bool

    def __bool__(self) -> bool:
        """As for any object, so that `expression in a_list` works."""
        return self._identical
