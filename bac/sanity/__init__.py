"""Checks on data that is valid, but probably not what was meant. `bac convert` runs them."""

from bac.formats.files import Log
from bac.methods.presolve import presolve
from bac.problem.instance import Instance
from bac.sanity import large_stations, matrices, positions

MOST_PRESOLVED = 2000  # places; its shortest paths take cubic time
MOST_LISTED = 10  # warnings of one kind


def review(instance: Instance, log: Log, flat_metres: bool = False) -> None:
    """Warn of each doubt. With `flat_metres`, x and y are in the unit of the distances."""
    large = list(large_stations.doubts(instance))
    for doubts in (
        list(positions.doubts(instance.places, flat_metres)),
        list(matrices.doubts(instance, flat_metres)),
        large,
    ):
        for doubt in doubts[:MOST_LISTED]:
            log(f"Warning: {doubt}")
        if len(doubts) > MOST_LISTED:
            log(f"Warning: and {len(doubts) - MOST_LISTED} more of this kind")
    if not large and len(instance.places) <= MOST_PRESOLVED:
        obstacle = presolve(instance).obstacle
        if obstacle:
            log(f"Warning: the instance is infeasible: {obstacle}")
