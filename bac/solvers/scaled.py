"""A MIP in the units that suit a solver."""

from dataclasses import replace

import numpy as np

from bac import tolerances
from bac.problem.scale import Scale, power_of_two
from bac.solvers.interface import Model, Row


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
