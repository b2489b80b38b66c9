"""The ng-memories that pricing starts with, and their packing into bit masks."""

from collections.abc import Sequence

import numpy as np

from bac.pricing import subset_rows
from bac.pricing.labels import Memory
from bac.pricing.subproblem import pricing_lengths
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


def packed(
    network: Network, remembers: np.ndarray, rows: Sequence[subset_rows.SubsetRow], paid: np.ndarray
) -> Memory:
    """For the kernels, with the memories of subset rows, and what is `paid` for a pair in each."""
    nodes, first = network.size, network.depot_count
    masks = subset_rows.masks(rows, nodes)
    near, itself = _words(remembers[:, first:]), _words(np.eye(nodes, dtype=bool)[:, first:])
    kept = np.concatenate([near[:, None].repeat(nodes, axis=1), masks.remembered], axis=2)
    penalty = np.append(np.full(64 * near.shape[1], np.inf), paid)
    return Memory(kept, np.hstack([itself, masks.member]), penalty, near.shape[1], first)


def _words(flags: np.ndarray) -> np.ndarray:
    """Each row of flags as 64-bit words."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")
