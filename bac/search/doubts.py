"""What a solve has not ruled out: from the tree's open nodes to the rows of a result's `designs`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bac.problem.instance import Instance
from bac.problem.result import OpenDesigns
from bac.search.designs import Designs

MOST_ROWS = 1000


class Doubt(NamedTuple):
    """A set of designs that is open. No plan of it that beats the cutoff costs less than `bound`."""

    designs: Designs
    bound: float  # in money
    work: float = 0.0


def rows_of(instance: Instance, doubts: Iterable[Doubt]) -> tuple[OpenDesigns, ...]:
    """Merge the doubts that differ only in their arcs, and the highest ones if there are too many."""
    alike: dict[tuple, list[Doubt]] = {}
    for doubt in sorted(doubts, key=lambda doubt: doubt.bound):
        designs = doubt.designs
        key = designs.opened.tobytes(), designs.allowed.tobytes(), designs.depots, designs.vehicles
        alike.setdefault(key, []).append(doubt)
    groups = list(alike.values())
    if len(groups) > MOST_ROWS:
        groups[MOST_ROWS - 1 :] = [[doubt for group in groups[MOST_ROWS - 1 :] for doubt in group]]
    return tuple(_merged(instance, group) for group in groups)


def _merged(instance: Instance, doubts: list[Doubt]) -> OpenDesigns:
    """Make the narrowest row that holds them all."""
    ids, parts = np.array([depot.id for depot in instance.depots]), [d.designs for d in doubts]
    opened = np.all([designs.opened for designs in parts], axis=0)
    allowed = np.any([designs.allowed for designs in parts], axis=0)
    return OpenDesigns(
        open=ids[opened].tolist(),
        may_open=ids[allowed & ~opened].tolist(),
        vehicles=(min(d.vehicles.start for d in parts), max(d.vehicles.stop - 1 for d in parts)),
        depots=(min(d.depots.start for d in parts), max(d.depots.stop - 1 for d in parts)),
        lower_bound=min(doubt.bound for doubt in doubts),
        work=sum(doubt.work for doubt in doubts),
    )
