"""Checks on data that is valid, but probably not what was meant. `bac convert` runs them."""

from bac.city.sanity import large_stations, matrices, positions
from bac.formats.files import Log
from bac.problem.instance import Instance
from bac.problem.plan import by_day
from bac.problem.presolve import presolve

MOST_PRESOLVED = 2000  # places; its shortest paths take cubic time
MOST_LISTED = 10  # warnings of one kind


def review(instance: Instance, log: Log, is_city: bool = False) -> None:
    """Warn of each doubt. If it `is_city`, it is made from tables, whose x and y are metres."""
    large = list(large_stations.doubts(instance))
    for doubts in (
        list(positions.doubts(instance.places, is_city, is_city)),
        list(matrices.doubts(instance, is_city)),
        large,
    ):
        for doubt in doubts[:MOST_LISTED]:
            log(f"Warning: {doubt}")
        if len(doubts) > MOST_LISTED:
            log(f"Warning: and {len(doubts) - MOST_LISTED} more of this kind")
    if not large and len(instance.places) ** 3 * max(1, len(instance.days)) <= MOST_PRESOLVED**3:
        for id_, day, _ in by_day(instance, ()):
            if obstacle := presolve(day).obstacle:
                log(
                    f"Warning: the instance is infeasible: {f'on day {id_!r}, ' * bool(id_)}{obstacle}"
                )
                break
