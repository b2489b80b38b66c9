"""The sets of stations that one route from a depot might serve, by a small dynamic program.

Routes grow backward from the depot. Of all those with the same stations and the same first one,
only the least length and the least loads are kept, each on its own. That errs on one side only:
the set of every feasible route is listed.
"""

import numpy as np

from cuts import Network

MOST_STATIONS = 63
MOST_STATES = 400_000
MOST_PARTITION_WORK = 20_000_000


def route_sets(network: Network, depot: int) -> np.ndarray | None:
    """A bit mask for each set, bit 0 for the first station. None if there are too many."""
    at, masks, length = np.array([depot]), np.zeros(1, np.int64), np.zeros(1)
    need, peak = np.zeros(1, np.int64), np.zeros(1, np.int64)
    found, states = [np.zeros(0, np.int64)], 0
    while len(at):
        level = []
        for j in np.flatnonzero(network.reaches[depot]):
            bit = 1 << int(j - network.depot_count)
            new_length = length + network.length[j, at]
            new_need = np.maximum(need - network.usable[j], 0)
            new_peak = np.maximum(peak + network.usable[j] + network.broken[j], 0)
            fine = network.fits(new_length + network.shortest[depot, j]) & (masks & bit == 0)
            fine = np.flatnonzero(fine & (new_need + new_peak <= network.capacity))
            fine = fine[masks[fine].argsort()]
            sets, starts = np.unique(masks[fine], return_index=True)
            least = [np.minimum.reduceat(v[fine], starts) for v in (new_length, new_need, new_peak)]
            level.append((np.full(len(sets), j), sets | bit, *least))
            states += len(sets)
            if states > MOST_STATES:
                return None
        if not level:
            break
        at, masks, length, need, peak = map(np.concatenate, zip(*level))
        found.append(np.unique(masks[network.fits(length + network.length[depot, at])]))
    return np.concatenate(found)


def members(masks: np.ndarray, stations: int) -> np.ndarray:
    """[set, station]: 1 where the set has the station."""
    return masks[:, None] >> np.arange(stations) & 1


def weigh(masks: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The total weight of each set, eight stations at a time."""
    total, patterns = np.zeros(len(masks)), members(np.arange(256), 8)
    for first in range(0, len(weights), 8):
        part = weights[first : first + 8]
        total += (patterns[:, : len(part)] @ part)[masks >> first & 255]
    return total


def may_partition(masks: np.ndarray, weights: np.ndarray, parts: int) -> bool:
    """False only if no `parts` or fewer of the sets share out the stations. No set weighs over 1.

    Each set falls short of 1 by some loss, and the losses of a partition sum to its size less the
    total weight. That prunes a depth-first search, which gives up and says True when it gets long.
    """
    budget = MOST_PARTITION_WORK

    def search(sets: np.ndarray, loss: np.ndarray, left: int, allowed: float) -> bool:
        nonlocal budget
        budget -= len(sets) + 2000
        if not left or budget < 0:
            return True
        if np.bitwise_or.reduce(sets) != left:
            return False
        sample = members(sets[:: 1 + len(sets) // 50], len(weights)).sum(axis=0)
        rarest = min((j for j in range(len(weights)) if left >> j & 1), key=sample.item)
        for k in np.flatnonzero(sets >> rarest & 1):
            fits = (sets & sets[k] == 0) & (loss <= allowed - loss[k])
            if search(sets[fits], loss[fits], left & ~int(sets[k]), allowed - loss[k]):
                return True
            budget -= len(sets)
        return False

    loss, allowed = 1 - weigh(masks, weights), parts - weights.sum() + 1e-6
    return search(masks[loss <= allowed], loss[loss <= allowed], (1 << len(weights)) - 1, allowed)
