"""What the solve lends to the families that use pricing. It is not public."""

from typing import Protocol

import numpy as np

from cuts.kit.pricer import FamilyPricer


class Host(Protocol):
    @property
    def pricer(self) -> FamilyPricer: ...

    @property
    def depot_cost(self) -> np.ndarray: ...

    def cutoff(self) -> float:
        """Only cheaper plans are of interest. It never rises."""

    def open_designs(self) -> tuple[np.ndarray, np.ndarray] | None:
        """List the corners of the designs in doubt, as flags of depots and routes, and their bounds.

        None while a node of the tree still holds several sets of depots.
        """

    def hull_slope(
        self, corners: np.ndarray, height: np.ndarray, here: np.ndarray, steepest: float
    ) -> np.ndarray:
        """Of a plane that lies under the corners' heights, and is about the highest such at `here`."""
