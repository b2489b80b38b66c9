"""ng-memories (Baldacci et al., 2011), as a matrix: [j, k] if a route at j remembers a visit to k.

A route may return to a station only once it has forgotten it. Any memories give a valid bound.
"""

import numpy as np

from bac.methods.branch_price_cut import subset_rows
from bac.methods.branch_price_cut.columns import Columns
from bac.methods.branch_price_cut.labels import Memory
from bac.methods.branch_price_cut.master import Duals
from bac.methods.branch_price_cut.subproblem import pricing_lengths
from cuts import Network


def together(network: Network) -> np.ndarray:
    """The pairs of stations in one place, or so close that a cycle uses almost none of the limit."""
    _, shortest, limit = pricing_lengths(network)
    close = shortest + shortest.T < limit / (4 * network.size)
    return (close | (network.shortest + network.shortest.T == 0)) & network.is_station


def nearest(network: Network, count: int) -> np.ndarray:
    """Each station remembers its nearest, and all that it is together with, so that labelling ends."""
    apart = np.minimum(network.shortest, network.shortest.T)
    apart[:, ~network.is_station] = np.inf
    remembers = together(network)
    np.put_along_axis(remembers, np.argsort(apart, axis=1, kind="stable")[:, :count], True, axis=1)
    np.fill_diagonal(remembers, True)
    return remembers & network.is_station


def without_cycles(remembers: np.ndarray, columns: Columns, most: int) -> np.ndarray:
    """Have the stations of each cycle remember the one that it repeats, if they have room."""
    remembers = remembers.copy()
    for tour in columns.tours():
        last: dict[int, int] = {}
        for position, station in enumerate(tour.stations):
            between = list(tour.stations[last.get(station, position) + 1 : position])
            last[station] = position
            if between and remembers[between].sum(axis=1).max() < most:
                remembers[between, station] = True
    return remembers


def allowed(remembers: np.ndarray, columns: Columns) -> Columns:
    """Those that the memories do not forbid."""
    remembers, rows = np.pad(remembers, (0, 1)), np.arange(len(columns))
    held, fine = np.zeros((len(columns), len(remembers)), bool), np.ones(len(columns), bool)
    for stations in columns.stations.T:  # the padding, -1, is the row added above
        fine &= ~held[rows, stations]
        held &= remembers[stations]
        held[rows, stations] = stations >= 0
    return columns[fine]


def packed(remembers: np.ndarray, duals: Duals) -> Memory:
    """For the kernels, together with the memories of the subset rows that have a price."""
    network, priced = duals.rows.space.network, [k for k in duals.rows.subsets if duals.value[k]]
    nodes, first = network.size, network.depot_count
    masks = subset_rows.masks([duals.rows.rows[k] for k in priced], nodes)
    near, itself = _words(remembers[:, first:]), _words(np.eye(nodes, dtype=bool)[:, first:])
    kept = np.concatenate([near[:, None].repeat(nodes, axis=1), masks.remembered], axis=2)
    penalty = np.append(np.full(64 * near.shape[1], np.inf), -duals.value[priced])
    return Memory(kept, np.hstack([itself, masks.member]), penalty, near.shape[1], first)


def _words(flags: np.ndarray) -> np.ndarray:
    """Each row of flags as 64-bit words."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")
