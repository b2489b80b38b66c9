"""Dual smoothing (Wentges, 1997): price between the master's duals and the best ones so far."""

import numpy as np

from bac.master.duals import Duals, RowSet
from bac.master.rows import MasterRow


class Smoothing:
    """The centre may come from another node. Its signs still suit the rows that both have."""

    def __init__(self, weight: float, prices: dict[MasterRow, float]) -> None:
        self._weight, self._inherited = weight, prices
        self._centre: Duals | None = None
        self._score, self._stage, self._misses = -np.inf, 0, 0

    def prices(self) -> dict[MasterRow, float]:
        if self._centre is None:
            return self._inherited
        return dict(zip(self._centre.rows.rows, self._centre.value))

    def restart(self, rows: RowSet) -> None:
        """The LP has changed, so the centre's score is out of date."""
        self._move_to(rows)
        self._score, self._misses = -np.inf, 0

    def smooth(self, duals: Duals) -> Duals:
        """After each miss the centre counts for less, until the master's own duals are priced."""
        self._move_to(duals.rows)
        weight = 1 - (1 - self._weight) * 3**self._misses
        if self._centre is None or weight <= 0:
            return duals
        return Duals(duals.rows, weight * self._centre.value + (1 - weight) * duals.value)

    def report(self, duals: Duals, score: float, stage: int) -> None:
        """The score estimates the bound of these duals. Stricter pricing makes earlier ones void."""
        if score > self._score or stage > self._stage:
            self._centre, self._score, self._stage = duals, score, max(stage, self._stage)

    def hit(self) -> None:
        self._misses = 0

    def miss(self) -> None:
        self._misses += 1

    def _move_to(self, rows: RowSet) -> None:
        if (self._centre is None or self._centre.rows is not rows) and (prices := self.prices()):
            self._centre = Duals(rows, np.array([prices.get(row, 0.0) for row in rows.rows]))
