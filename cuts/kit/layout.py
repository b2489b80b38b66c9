"""Where a point keeps each of its values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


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
        """The arcs of a single type are the arcs themselves."""
        return self.type_count * (self.by_type and self.type_count > 1)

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
        """Of the arcs that this type drives."""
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
