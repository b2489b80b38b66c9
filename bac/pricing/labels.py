"""Labels: partial routes from the depot (forward) or to it (backward), and the rules on them.

A table of completion bounds tells their loads apart by *cells*.

One set of rules serves both directions. A label's load is three numbers:

            forward                                   backward
    need    the fewest usable bikes now on board      the fewest it must arrive with
    peak    the capacity, less the most there can be  the most that its load will rise
    broken  the broken bikes on board                 0

The load fits while need + peak <= capacity. Where `need` would fall below zero, those bikes pass
through the depot, and are paid for twice: out and back.

A cell is a number of usable bikes on board, and a *level*: the room that a label takes beside them.
That is its broken bikes if it is a forward label, and its peak if it is a backward one. A table
with few levels counts the higher ones as its last, which admits more routes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cuts.kit.jit import VECTOR, step

LABEL = np.dtype(
    [
        ("cost", "f8"),
        ("length", "f8"),
        ("need", "i4"),
        ("peak", "i4"),
        ("broken", "i4"),
        ("parent_node", "i4"),
        ("parent", "i4"),
        ("promise", "f4"),  # what a beam ranks it by
    ],
    align=True,
)
BUCKETS = 128
"""Labels are made, and stored, in this many steps of length."""

LANES = 32
"""Labels are screened this many at a time, in vector registers."""

KEYS = 6
MOST_FOLLOWED = 2 * VECTOR - 1
"""The loads of a larger vehicle all share one cell."""


class Graph(NamedTuple):
    """One direction of one depot and vehicle type. Node 0 is the depot. Matrices are [to, from]."""

    node: np.ndarray  # its number in the network
    cost: np.ndarray  # reduced; infinite if the arc is not allowed
    length: np.ndarray
    rest: np.ndarray  # the least length from each node to the end of the route
    visit_cost: np.ndarray
    need_step: np.ndarray
    peak_step: np.ndarray
    broken_step: np.ndarray
    capacity: int
    limit: float
    load_price: float
    is_forward: bool


class Memory(NamedTuple):
    """Bit masks by network node, of two kinds: `station_words` for stations, then subset rows.

    A label's station bits are those it may not visit next (ng-routes). A subset row's bit is set
    while the label has visited the row's stations an odd number of times.
    """

    kept: np.ndarray  # [to, from, word]: the bits that survive the arc
    own: np.ndarray  # [node, word]: the bits that a visit flips
    penalty: np.ndarray  # by bit, for a second visit: infinite for a station
    station_words: int
    first_station: int  # the node that has bit 0


def count_rows(memory: Memory) -> int:
    return len(memory.penalty) - 64 * memory.station_words


class Labels(NamedTuple):
    """The labels at each node. The last place of each node is for the label being tried."""

    label: np.ndarray  # [node, place]
    bits: np.ndarray  # [node, place, word]
    ends: np.ndarray  # [node, bucket]: how many labels lie in this bucket or before
    keys: np.ndarray  # [node, block, key * LANES + lane]: `keys_of` each label, in single precision
    first_bits: np.ndarray  # [node, block, lane]: the first word of each label's bits
    least: np.ndarray  # [node, block]: no label in this block or before costs less


@step
def bucket_of(graph: Graph, length: float) -> int:
    return min(int(length / graph.limit * BUCKETS), BUCKETS - 1)


@step
def depth(labels: Labels, node: int, place: int) -> int:
    """How many stations a label has."""
    stations = 0
    while node:
        label = labels.label[node, place]
        node, place, stations = label["parent_node"], label["parent"], stations + 1
    return stations


@step
def penalties(memory: Memory, word: int, bits: np.uint64) -> float:
    total = 0.0
    while bits:
        total += memory.penalty[64 * word + np.int64(trailing_zeros(bits))]
        bits &= bits - np.uint64(1)
    return total


@step
def extend(
    graph: Graph,
    memory: Memory,
    old: np.void,
    old_bits: np.ndarray,
    i: int,
    j: int,
    new: np.void,
    new_bits: np.ndarray,
) -> bool:
    """Fill in the label that goes on from node i to station j. False if it cannot."""
    length = old["length"] + graph.length[j, i]
    need = old["need"] + graph.need_step[j]
    broken = old["broken"] + graph.broken_step[j]
    peak = max(old["peak"] + graph.peak_step[j], broken)
    if length + graph.rest[j] > graph.limit or max(need, 0) + peak > graph.capacity:
        return False
    cost = old["cost"] + graph.cost[j, i] + graph.visit_cost[j] + graph.load_price * max(-need, 0)
    node = graph.node[j]
    for word in range(len(new_bits)):
        kept = old_bits[word] & memory.kept[node, graph.node[i], word]
        again = kept & memory.own[node, word]
        if again:
            if word < memory.station_words:
                return False
            cost += penalties(memory, word, again)
        new_bits[word] = kept ^ memory.own[node, word]
    new["cost"], new["length"] = cost, length
    new["need"], new["peak"], new["broken"] = max(need, 0), peak, broken
    return True


Keys = tuple[float, float, float, float, float, float]


@step
def keys_of(graph: Graph, label: np.void) -> Keys:
    """Give a label's keys. It can dominate only one whose keys are all at least its own."""
    unloaded_cost = label["cost"] - graph.load_price * label["need"]
    peak, broken, need = float(label["peak"]), float(label["broken"]), float(label["need"])
    return label["cost"], label["length"], unloaded_cost, peak, broken, need + broken


@step
def screen(labels: Labels, j: int, block: int, count: int, most: Keys, banned: np.uint64) -> int:
    """A bit for each label of the block with no key above `most`, and no banned bit.

    Rounding to single precision keeps the order of two numbers, so none is wrongly screened out.
    """
    keys, bits, passed = labels.keys[j, block], labels.first_bits[j, block], np.uint32(0)
    for lane in range(LANES):
        fine = bits[lane] & banned == 0
        for key in range(KEYS):
            fine &= keys[key * LANES + lane] <= np.float32(most[key])
        passed = np.uint32(passed | np.uint32(fine) << np.uint32(lane))
    return int(passed) & ((1 << min(LANES, count - block * LANES)) - 1)


@step
def dominates(
    graph: Graph, memory: Memory, labels: Labels, j: int, first: int, second: int
) -> bool:
    """Whether every way to finish the second label also finishes the first, at no more cost.

    The tests on peak, broken and need + broken are those that a join makes, and no extension
    reverses them. The first label may yet pay for the bikes by which its need is lower, and for
    the subset rows in which only it is half-way.
    """
    a, b = labels.label[j, first], labels.label[j, second]
    if (a["cost"] > b["cost"]) | (a["length"] > b["length"]):
        return False
    margin = b["cost"] - a["cost"] - graph.load_price * max(0, b["need"] - a["need"])
    heavier = (a["peak"] > b["peak"]) | (a["broken"] > b["broken"])
    if (margin < 0) | heavier | (a["need"] + a["broken"] > b["need"] + b["broken"]):
        return False
    for word in range(labels.bits.shape[2]):
        extra = labels.bits[j, first, word] & ~labels.bits[j, second, word]
        if extra:
            if word < memory.station_words:
                return False
            margin -= penalties(memory, word, extra)
            if margin < 0:
                return False
    return True


@step
def best_join(
    graph: Graph,
    memory: Memory,
    label: np.void,
    bits: np.ndarray,
    i: int,
    j: int,
    others: Labels,
    below: float,
    any_will_do: bool,
    work: np.ndarray,
) -> tuple[float, int]:
    """The cheapest route of this label at i, the arc to j, and a label of the other direction.

    Returns its cost and that label's place, or -1 if no route costs less than `below`. `work[3]`
    counts the blocks and the labels that it looks at.
    """
    room = graph.limit - label["length"] - graph.length[j, i]
    if room < 0:
        return below, -1
    base, need = label["cost"] + graph.cost[j, i], label["need"]
    count, chosen = others.ends[j, bucket_of(graph, room)], -1
    spare, taken = float(graph.capacity - need), float(label["broken"])
    for block in range((count - 1) // LANES, -1, -1):
        # Bikes that one half brings and the other needs never see the depot.
        highest = below - base + graph.load_price * need
        if others.least[j, block] >= highest:
            break
        most = highest, room, below - base, spare - taken, spare, np.inf
        lanes = screen(others, j, block, count, most, bits[0])
        work[3] += 1
        while lanes:
            work[3] += 1
            place = block * LANES + trailing_zeros(lanes)
            lanes &= lanes - 1
            other = others.label[j, place]
            cost = base + other["cost"] - graph.load_price * min(need, other["need"])
            peak = max(label["peak"] + other["broken"], other["peak"] + label["broken"])
            if other["length"] > room or max(need, other["need"]) + peak > graph.capacity:
                continue
            for word in range(len(bits)):
                both = bits[word] & others.bits[j, place, word]
                both &= memory.kept[graph.node[j], graph.node[i], word]
                if both:
                    cost += np.inf if word < memory.station_words else penalties(memory, word, both)
            if cost < below:
                below, chosen = cost, place
                if any_will_do:
                    return below, chosen
    return below, chosen


class Cells(NamedTuple):
    first: np.ndarray  # by level: its cell for no usable bikes, which the others follow
    after: np.ndarray  # [node, cell]: the cell after a visit, or one past the last if it cannot be
    most: int  # of the usable bikes and the level together; 0 if loads are not followed
    by_peak: bool  # the labels that it bounds are backward ones


def can_follow_broken(graph: Graph) -> bool:
    return bool(_follows(graph) and _broken(graph).any())


def cells_of(graph: Graph, with_broken: bool) -> Cells:
    """Make the cells for the labels of the other direction. Without broken bikes, there is one level."""
    broken = _broken(graph)
    if not _follows(graph):
        after = np.full((len(broken), VECTOR), VECTOR, np.uint16)
        after[:, 0] = 0
        return Cells(np.zeros(1, np.int64), after, 0, False)
    levels = graph.capacity + 1 if with_broken else 1
    steps = tuple(graph.need_step.tolist()), tuple(broken.tolist())
    return _followed(graph.capacity, levels, graph.is_forward, *steps)


def _broken(graph: Graph) -> np.ndarray:
    """Give each node's broken bikes, in either direction."""
    return np.asarray(graph.need_step + graph.peak_step + graph.broken_step)


def _follows(graph: Graph) -> bool:
    return graph.capacity <= MOST_FOLLOWED and bool(graph.need_step.any())


@lru_cache(64)
def _followed(
    capacity: int, levels: int, by_peak: bool, unloaded: tuple[int, ...], broken: tuple[int, ...]
) -> Cells:
    """Follow the steps of `extend`, for each number of usable bikes on its own."""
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
