"""How hard pricing tries, from quick heuristics to the exact stage, which alone gives a bound."""

from typing import NamedTuple

import numpy as np

from bac.pricing.labelling import ALL

MOST_GUIDED_STATIONS = 150  # completion bounds take 1 MB a station


class Stage(NamedTuple):
    all_arcs: bool  # or just the likely ones
    width: int  # of the beam
    seeds: int = 0  # how many labels the completion bounds start from; 0 for no bounds
    detail: int = 0  # the first of the subproblem's DETAILS
    longest: float = np.inf  # of a route, as labels measure it

    def seeded(self, unit: int) -> "Stage":
        return self._replace(seeds=self.seeds * unit)


STAGES = (
    Stage(False, 2),
    Stage(False, 3, seeds=1),
    Stage(True, 12, seeds=3),
    Stage(True, 40, seeds=10, detail=1),
    Stage(True, ALL, seeds=6),
)
"""Their seeds are multiples of a unit."""
GOOD_STAGE, WIDE_STAGE, LAST_STAGE = 2, 3, 4
