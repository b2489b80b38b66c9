"""The feasible routes that annealing passes through, kept as first columns for the masters."""

from typing import NamedTuple

import numpy as np

from bac.heuristic.routes import Routes
from cuts.kit.jit import step

LONGEST = 40  # stations


class Harvest(NamedTuple):
    """A hash table by source and set of stations. Of two routes in one place, the better stays."""

    key: np.ndarray
    score: np.ndarray  # of the best plan or attempt that had these stations together
    cost: np.ndarray
    route: np.ndarray  # [place]: the depot, the vehicle type, and the stations padded with -1
    fixed_cost: np.ndarray  # one number: that of the design being annealed, which scores leave out


def empty_harvest(places: int, stations: int) -> Harvest:
    routes = np.full((places, 2 + min(stations, LONGEST)), -1, np.int32)
    return Harvest(
        np.zeros(places, np.uint64), np.full(places, np.inf), np.zeros(places), routes, np.zeros(1)
    )


def best_routes(harvest: Harvest, most: int) -> np.ndarray:
    """List the routes of the lowest scores, the best first."""
    kept = np.flatnonzero(harvest.score < np.inf)
    if len(kept) > most:
        kept = kept[np.argpartition(harvest.score[kept], most)[:most]]
    return np.asarray(harvest.route[kept[np.argsort(harvest.score[kept], kind="stable")]])


@step
def _mixed(number: int) -> np.uint64:
    value = np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    return (value ^ value >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)


@step
def keep_route(harvest: Harvest, routes: Routes, slot: int, cost: float, score: float) -> None:
    size, stops = routes.size[slot], routes.stops[slot]
    if not 0 < size <= harvest.route.shape[1] - 2:
        return
    key = _mixed(stops[0] + 10_000 * (1 + routes.vehicle[slot]))
    for position in range(1, size + 1):
        key += _mixed(stops[position])
    place = np.int64(key >> np.uint64(20)) % len(harvest.key)
    score += harvest.fixed_cost[0]
    same, better = harvest.key[place] == key, score < harvest.score[place]
    if better:
        harvest.score[place] = score
    if cost < harvest.cost[place] if same else better:
        harvest.key[place], harvest.cost[place], row = key, cost, harvest.route[place]
        row[0], row[1] = stops[0], routes.vehicle[slot]
        for position in range(len(row) - 2):
            row[2 + position] = stops[1 + position] if position < size else -1
