"""ng-memories (Baldacci et al., 2011), as a matrix: [j, k] if a route at j remembers a visit to k.

A route may return to a station only once it has forgotten it. Any memories give a valid bound.
"""

import numpy as np

from cuts.kit.tables import routes_of


def without_cycles(remembers: np.ndarray, routes: np.ndarray, most: int) -> np.ndarray:
    """Have the stations of each cycle remember the one that it repeats, if they have room."""
    remembers = remembers.copy()
    for stations in routes_of(routes):
        last: dict[int, int] = {}
        for position, station in enumerate(stations):
            between = list(stations[last.get(station, position) + 1 : position])
            last[station] = position
            if between and remembers[between].sum(axis=1).max() < most:
                remembers[between, station] = True
    return remembers


def allowed(remembers: np.ndarray, routes: np.ndarray) -> np.ndarray:
    """Which of the routes the memories do not forbid."""
    remembers, rows = np.pad(remembers, (0, 1)), np.arange(len(routes))
    held, fine = np.zeros((len(routes), len(remembers)), bool), np.ones(len(routes), bool)
    for stations in routes.T:  # the padding, -1, is the row added above
        fine &= ~held[rows, stations]
        held &= remembers[stations]
        held[rows, stations] = stations >= 0
    return fine
