"""Candidate depots, for a city that names none: each is put at a station."""

import numpy as np


def covering(reaches: np.ndarray, hosts: list[int]) -> list[int]:
    """The hosts, and more until every station is reached. Each new one reaches the most."""
    hosts, left = list(hosts), ~reaches[hosts].any(axis=0)
    while (gain := reaches[:, left].sum(axis=1)).any():
        hosts.append(int(gain.argmax()))
        left &= ~reaches[hosts[-1]]
    return hosts


def spread(trip: np.ndarray, reaches: np.ndarray, count: int, may_add: bool) -> list[int]:
    """Hosts at the centres of `count` groups of stations, given the round trips between them.

    If those leave a station out of reach, it is other hosts that do not, or with `may_add`, more.
    """
    hosts = _farthest_first(trip, [int(trip.max(axis=1).argmin())], count)
    for _ in range(10):
        nearest = trip[hosts].argmin(axis=0)
        groups = [group for k in range(len(hosts)) if len(group := np.flatnonzero(nearest == k))]
        hosts = [int(group[trip[np.ix_(group, group)].max(axis=1).argmin()]) for group in groups]
    if len(extended := covering(reaches, hosts)) > len(hosts):
        fewest = min(_farthest_first(trip, covering(reaches, []), count), extended, key=len)
        hosts = fewest if may_add or len(fewest) <= count else hosts
    return sorted(hosts)


def _farthest_first(trip: np.ndarray, hosts: list[int], count: int) -> list[int]:
    while len(hosts) < count and (away := trip[hosts].min(axis=0)).max() > 0:
        hosts.append(int(away.argmax()))
    return hosts
