"""The annealer's moves of whole trips, where a vehicle may run several."""

import numpy as np

from bac.heuristic.chance import below, uniform
from bac.heuristic.routes import Data, Routes, Sums, update
from cuts.kit.jit import step


@step
def hand_over(
    data: Data, routes: Routes, sums: Sums, touched: np.ndarray, random: np.ndarray, slot: int
) -> None:
    """Give the trip to the vehicle of a random station, or trade it for that station's trip."""
    other = sums.slot_of[len(data.depot_cost) + below(random, data.nearest.shape[1])]
    depot, vehicle, unit = routes.stops[slot, 0], routes.vehicle[slot], routes.unit[slot]
    trades = sums.trips[routes.unit[other]] == data.trips or uniform(random) < 0.5
    _assign(
        data, routes, sums, slot, routes.stops[other, 0], routes.vehicle[other], routes.unit[other]
    )
    if trades:
        _assign(data, routes, sums, other, depot, vehicle, unit)
    touched[slot] = touched[other] = True


@step
def align(data: Data, routes: Routes, sums: Sums, touched: np.ndarray, slot: int) -> None:
    """Give the other trips of its vehicle this one's depot and type."""
    depot, vehicle, unit = routes.stops[slot, 0], routes.vehicle[slot], routes.unit[slot]
    for other in range(len(routes.size)):
        differs = routes.stops[other, 0] != depot or routes.vehicle[other] != vehicle
        if routes.size[other] and routes.unit[other] == unit and differs:
            _assign(data, routes, sums, other, depot, vehicle, unit)
            touched[other] = True


@step
def unused_unit(sums: Sums) -> int:
    unit = 0
    while sums.trips[unit]:
        unit += 1
    return unit


@step
def _assign(
    data: Data, routes: Routes, sums: Sums, slot: int, depot: int, vehicle: int, unit: int
) -> None:
    routes.stops[slot, 0] = routes.stops[slot, routes.size[slot] + 1] = depot
    routes.vehicle[slot], routes.unit[slot] = vehicle, unit
    update(data, routes, sums, slot)
