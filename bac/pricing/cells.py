"""The loads that a table of completion bounds tells apart, each of which has a *cell*.

A cell is a number of usable bikes on board, and a *level*: the room that a label takes beside them.
That is its broken bikes if it is a forward label, and its peak if it is a backward one. A table
with few levels counts the higher ones as its last, which admits more routes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bac.pricing.labels import Graph
from cuts.kit.jit import VECTOR

MOST_FOLLOWED = 2 * VECTOR - 1
"""The loads of a larger vehicle all share one cell."""


class Cells(NamedTuple):
    first: np.ndarray  # by level: its cell for no usable bikes, which the others follow
    after: np.ndarray  # [node, cell]: the cell after a visit, or one past the last if it cannot be
    most: int  # of the usable bikes and the level together; 0 if loads are not followed
    by_peak: bool  # the labels that it bounds are backward ones


def can_follow_broken(graph: Graph) -> bool:
    return bool(_follows(graph) and _broken(graph).any())


def cells_of(graph: Graph, with_broken: bool) -> Cells:
    """For the labels of the other direction. Without broken bikes, there is one level."""
    broken = _broken(graph)
    if not _follows(graph):
        after = np.full((len(broken), VECTOR), VECTOR, np.uint16)
        after[:, 0] = 0
        return Cells(np.zeros(1, np.int64), after, 0, False)
    levels = graph.capacity + 1 if with_broken else 1
    steps = tuple(graph.need_step.tolist()), tuple(broken.tolist())
    return _followed(graph.capacity, levels, graph.is_forward, *steps)


def _broken(graph: Graph) -> np.ndarray:
    """By node, in either direction."""
    return np.asarray(graph.need_step + graph.peak_step + graph.broken_step)


def _follows(graph: Graph) -> bool:
    return graph.capacity <= MOST_FOLLOWED and bool(graph.need_step.any())


@lru_cache(64)
def _followed(
    capacity: int, levels: int, by_peak: bool, unloaded: tuple[int, ...], broken: tuple[int, ...]
) -> Cells:
    """The steps are those of `labels.extend`, for each number of usable bikes on its own."""
    sizes = capacity + 1 - np.arange(levels)
    first, level = sizes.cumsum() - sizes, np.repeat(np.arange(levels), sizes)
    step = np.array(unloaded)[:, None]
    usable = np.arange(len(level)) - first[level] - step
    level = np.maximum(0, level + np.array(broken)[:, None] + by_peak * step)
    fits = (usable >= 0) & (usable + level <= capacity)
    width = -(-sizes.sum() // VECTOR) * VECTOR
    after = np.full((len(broken), width), width, np.uint16)
    after[:, : sizes.sum()] = np.where(fits, first[level.clip(max=levels - 1)] + usable, width)
    return Cells(first, after, capacity, by_peak)
