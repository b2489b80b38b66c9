"""ng-memories (Baldacci et al., 2011): those that pricing starts with, their growth, and their bit masks.

They are a matrix, with [j, k] set if a route at j remembers a visit to k.

A route may return to a station only once it has forgotten it. Any memories give a valid bound.
"""

from collections.abc import Sequence

import numpy as np

from bac.pricing import subset_rows
from bac.pricing.labels import Memory
from bac.pricing.subproblem import pricing_lengths
from cuts import Network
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


def together(network: Network) -> np.ndarray:
    """The pairs of stations in one place, or so close that a cycle uses almost none of the limit."""
    _, shortest, limit = pricing_lengths(network)
    close = shortest + shortest.T < limit / (4 * network.size)
    return (close | (network.shortest + network.shortest.T == 0)) & network.is_station


def nearest(network: Network, count: int) -> np.ndarray:
    """Have each station remember its nearest, and all that it is together with, so that labelling ends."""
    apart = np.minimum(network.shortest, network.shortest.T)
    apart[:, ~network.is_station] = np.inf
    remembers = together(network)
    np.put_along_axis(remembers, np.argsort(apart, axis=1, kind="stable")[:, :count], True, axis=1)
    np.fill_diagonal(remembers, True)
    return remembers & network.is_station


def packed(
    network: Network, remembers: np.ndarray, rows: Sequence[subset_rows.SubsetRow], paid: np.ndarray
) -> Memory:
    """Pack the memories for the kernels, with those of subset rows and what is `paid` for a pair in each."""
    nodes, first = network.size, network.depot_count
    masks = subset_rows.masks(rows, nodes)
    near, itself = _words(remembers[:, first:]), _words(np.eye(nodes, dtype=bool)[:, first:])
    kept = np.concatenate([near[:, None].repeat(nodes, axis=1), masks.remembered], axis=2)
    penalty = np.append(np.full(64 * near.shape[1], np.inf), paid)
    return Memory(kept, np.hstack([itself, masks.member]), penalty, near.shape[1], first)


def _words(flags: np.ndarray) -> np.ndarray:
    """Pack each row of flags as 64-bit words."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")
