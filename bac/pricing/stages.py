"""How hard pricing tries, from quick heuristics to the exact stage, which alone gives a bound."""

from typing import NamedTuple

import numpy as np

from bac.pricing.labelling import ALL

MOST_GUIDED_STATIONS = 150  # completion bounds take 1 MB a station


class Stage(NamedTuple):
    all_arcs: bool  # or just the likely ones
    width: int  # of the beam
    first_labels: int = 0  # how many the completion bounds start from; 0 for no bounds
    detail: int = 0  # the first of the subproblem's DETAILS
    cheap_arcs: int = 0  # with bounds, it keeps only the likely arcs and so many more at a station
    longest: float = np.inf  # of a route, as labels measure it

    def guided(self, unit: int) -> "Stage":
        """With completion bounds, unless the unit is 0."""
        return self._replace(first_labels=self.first_labels * unit)


STAGES = (
    Stage(False, 2),
    Stage(False, 3, first_labels=1),
    Stage(True, 12, first_labels=3, cheap_arcs=12),
    Stage(True, 40, first_labels=10, detail=1, cheap_arcs=12),
    Stage(True, ALL, first_labels=6),
)
"""Their first labels are multiples of a unit."""
GOOD_STAGE, LAST_STAGE = 2, 4

BEAM_SAVING = 3
"""A beam goes before exact pricing only if it is expected to be this many times as quick."""


def last_beam(narrow_work: float, exact_work: float) -> int:
    """Choose the widest beam that is worth a try. Its work goes with its first labels, as of stage 1."""
    wide = range(GOOD_STAGE, LAST_STAGE)
    fits = [k for k in wide if BEAM_SAVING * STAGES[k].first_labels * narrow_work < exact_work]
    return max(fits, default=GOOD_STAGE - 1)


DIVING = (STAGES[0], Stage(True, 3))
"""A dive needs no bound. But where load is tight it needs the long arcs that fill a vehicle."""
