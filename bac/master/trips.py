"""The master's rows for vehicles that run several routes.

A variable v(s) counts the vehicles of source s, and pays for them. The LP holds the routes only to the
total length and the total trips of those vehicles. A whole solution must still be packed into them.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from bac import tolerances
from bac.master.columns import Space
from bac.master.rows import MasterRow, RowSet, row
from bac.problem.plan import Plan, Shift, Tour, UndecidedError, length_of, pack, shifts, spread


def vehicle_rows(space: Space) -> Iterator[MasterRow]:
    """Make the rows of the vehicles. There are none if each route has a vehicle of its own."""
    instance, based, most = space.tariff.instance, space.based, space.presolved.vehicles
    if not instance.has_trips:
        return
    yield row((1, based), lower=space.presolved.min_vehicles)
    for kind in np.unique(space.vehicle_of):
        yield row((1, based[space.vehicle_of == kind]), upper=most.by_type[kind])
    for depot, opened in enumerate(space.opened):
        own = based[space.depot_of == depot]
        yield row((1, own), (-1, opened), lower=0)
        yield row((1, own), (-most.by_depot[depot], opened), upper=0)
    for route, vehicles in zip(space.route, based):
        yield row((1, route), (-instance.most_trips, vehicles), upper=0)
    for route, vehicles in zip(space.route, based) if space.presolved.has_least_fleet else ():
        yield row((1, route), (-1, vehicles), lower=0)
    for length, vehicles in zip(space.length, based):
        yield row((1, length), (-1, vehicles), upper=0)


def with_whole_vehicles(rows: RowSet, values: np.ndarray) -> np.ndarray:
    """The same point with the vehicles that cost nothing rounded up, if the rows allow that.

    It is then another optimum of the LP, and it spares a split.
    """
    space, whole = rows.space, values.copy()
    free = space.based[space.tariff.vehicle[space.vehicle_of] == 0]
    whole[free] = np.ceil(values[free] - tolerances.INTEGRALITY)
    sums = whole @ rows.by_feature
    excess = np.maximum(rows.lower - sums, sums - rows.upper)
    return whole if excess.max() <= tolerances.INTEGRALITY else values


def pack_or_cut(
    space: Space, plan: Plan, values: np.ndarray, goes_on: Callable[[], bool]
) -> tuple[Plan, list[MasterRow]]:
    """The routes of a whole point, in its vehicles where they fit, and a row for each source where not.

    Raises UndecidedError if it may not go on.
    """
    instance, tours, rows = space.tariff.instance, list[Tour](), []
    shift = Shift.of(instance)
    for source, vehicles in enumerate(values[space.based].round().astype(int).tolist()):
        own = [tour for tour in plan if (tour.depot, tour.vehicle) == space.sources[source]]
        lengths = [length_of(instance, tour) for tour in own]
        if units := pack(lengths, shift, vehicles, goes_on):
            own = [tour._replace(unit=1 + unit) for tour, unit in zip(own, units)]
            own = spread(shifts(own), vehicles if space.presolved.has_least_fleet else 0)
        elif own and max(lengths) <= shift.length:  # else it is no route, and a cut family says so
            rows.append(_unpackable(space, source, own, vehicles))
        tours += own
    return tours, rows


def _unpackable(space: Space, source: int, tours: list[Tour], vehicles: int) -> MasterRow:
    """Let these routes need more than so many vehicles, and let T be their *terms*: each one's arcs, and
    the visit of its first station by this source. Then

        v(s) >= vehicles + 1 - (the terms of T that the plan lacks)

    Valid: a plan that lacks k terms runs all but k of the routes from this source. Those need more than
    `vehicles` - k, or else the k others could have a vehicle each.
    """
    instance = space.tariff.instance
    tours = sorted(tours, key=lambda tour: -length_of(instance, tour))
    lengths = [length_of(instance, tour) for tour in tours]
    with suppress(UndecidedError):
        while pack(lengths[: len(tours) - 1], Shift.of(instance), vehicles) is None:
            tours.pop()
    terms = [space.arc[arc] for tour in tours for arc in tour.arcs]
    terms += [space.visit[source, tour.stations[0]] for tour in tours]
    return row(
        (1, terms), (-1, space.based[source]), upper=len(terms) - vehicles - 1, removable=True
    )
