"""Routes as tables: the stations of one route a row, padded with -1."""

from collections.abc import Sequence

import numpy as np


def table_of(routes: Sequence[Sequence[int]]) -> np.ndarray:
    table = np.full((len(routes), max(map(len, routes), default=1)), -1, np.int32)
    for row, stations in zip(table, routes):
        row[: len(stations)] = stations
    return table


def routes_of(table: np.ndarray) -> list[tuple[int, ...]]:
    return [tuple(row[row >= 0].tolist()) for row in table]


def stack(tables: Sequence[np.ndarray]) -> np.ndarray:
    """Put the tables one below the other."""
    rows, width = sum(map(len, tables)), max((table.shape[1] for table in tables), default=1)
    stacked, start = np.full((rows, width), -1, np.int32), 0
    for table in tables:
        stacked[start : start + len(table), : table.shape[1]] = table
        start += len(table)
    return stacked


def arcs_of(depot: np.ndarray, table: np.ndarray, nodes: int) -> np.ndarray:
    """The arcs of each route, as `tail * nodes + head`, padded with loops at its depot."""
    home = depot[:, None]
    ring = np.hstack([home, np.where(table >= 0, table, home), home])
    return ring[:, :-1] * nodes + ring[:, 1:]
