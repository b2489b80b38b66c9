"""Load the compiled kernels, in groups, and compile those that the disk cache lacks, on all cores.

numba compiles one function at a time in a process. So other processes each compile a share of the
kernels into the cache. This one compiles its own share, and then whatever they have not left there.
"""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from random import Random
from threading import Lock
from typing import NamedTuple

import numpy as np

from bac.cores import usable_cores
from bac.heuristic.router import Router
from bac.pricing import memories, subset_rows
from bac.pricing.crew import Crew
from bac.pricing.labels import Memory
from bac.pricing.last_route import cheapest_through, leftovers
from bac.pricing.partition import Pool, cheapest_partition, route_prices
from bac.pricing.subproblem import DETAILS, LAST_STAGE, STAGES, Subproblem
from bac.pricing.workspace import Side, Workspace, empty_labels
from bac.problem.generator import generate
from bac.problem.plan import Tour
from bac.problem.points import plan_point
from bac.problem.presolve import Presolved, presolve
from bac.problem.walk import Walk
from bac.search.designs import Design
from cuts import Point
from cuts.capacity import Capacity
from cuts.connectivity import Connectivity
from cuts.kit import jit
from cuts.kit.point import WeightedRoute
from cuts.kit.tables import table_of
from cuts.load_path import LoadPath
from cuts.rank_one import RankOne
from cuts.route_distance import RouteDistance

INSTANCE = generate(2, 5, 5, "city", 1)
PLAN, DESIGN = (Tour(0, 0, (2, 3, 4)), Tour(1, 0, (5, 6))), Design((0, 1), 2)
TABLE, ONES = table_of([tour.stations for tour in PLAN]), np.ones(len(PLAN))
_lock = Lock()
_ready: set[str] = set()


@cache
def _presolved() -> Presolved:
    return presolve(INSTANCE)


def _annealing() -> None:
    Router(INSTANCE, _presolved(), Random(0)).improve(DESIGN, PLAN, 1, 0.0)


def _exchanges() -> None:
    Router(INSTANCE, _presolved(), Random(0)).exchanged(DESIGN, PLAN, 1)


def _partition() -> None:
    is_station = _presolved().network.is_station
    cheapest_partition(Pool(TABLE, ONES, ONES, 0.0), is_station, range(1, 2), 0, 1, Crew())


def _last_route() -> None:
    is_station = _presolved().network.is_station
    leftovers(Pool(TABLE, ONES, ONES, 0.0), is_station, range(1, 2), 0.0, 1)
    cheapest_through(_subproblem()[0].forward, is_station[None], ONES[:1], 1, Crew())


def _separation() -> None:
    network, capacity = _presolved().network, Capacity()
    point = plan_point(network, PLAN)
    for family in (capacity, LoadPath(), RouteDistance(), Connectivity()):
        family.applies(network)
        list(family.separate(network, point))
    capacity.binding = [network.broken]
    list(capacity.separate(network, Point(network, point.values / 2)))


def _subset_rows() -> None:
    network, homes = _presolved().network, np.zeros(len(PLAN), int)
    masks, visits = subset_rows.masks([], network.size), np.zeros((1, network.size))
    subset_rows.separate(network, TABLE, ONES, 1, [])
    subset_rows.coefficients(TABLE, masks)
    route_prices(TABLE, homes, homes, np.zeros(network.length.shape), visits, masks, ONES)


def _rank_one() -> None:
    network = _presolved().network
    subset_rows.floors(TABLE, np.ones((network.size, 1), np.int64), np.ones(1, np.int64))
    routes = [WeightedRoute(0.5, 0, 0, tuple(network.stations))] * 2
    list(
        RankOne().separate(
            network, Point(network, plan_point(network, PLAN).values, list_routes=lambda: routes)
        )
    )


def _subproblem() -> tuple[Subproblem, Workspace, Memory]:
    network, space = _presolved().network, Workspace()
    problem = Subproblem(network, 0, network.capacity, _presolved().arcs_from(0))
    problem.set_costs(network.length[problem.part], 0.0 * problem.node, 0.0, problem.arcs)
    space.allow(np.inf)
    return problem, space, memories.packed(network, memories.nearest(network, 1), [], ONES[:0])


def _labelling() -> None:
    (problem, space, memory), stage = _subproblem(), STAGES[LAST_STAGE].guided(0)
    problem.cheapest(space, memory, stage, 0.0, 1)
    starts = problem.within_gap(space, memory, stage, 1.0)[1]
    problem.enumerate(space, memory, starts, 1.0, 1, problem.forward.length)


def _completion() -> None:
    problem, space, memory = _subproblem()
    labels = empty_labels(len(problem.node), 1, memory.own.shape[1])
    space.complete(Side(problem.forward, labels, 0.0, problem.arcs), memory, DETAILS[0])


def _walk() -> None:
    Walk(INSTANCE, _presolved()).wander(PLAN, 1, 0)


class Group(NamedTuple):
    call: Callable[[], object]
    seconds: float  # about, to compile it


GROUPS = {
    "presolve": Group(_presolved, 0),
    "annealing": Group(_annealing, 13),
    "exchanges": Group(_exchanges, 8),
    "partition": Group(_partition, 4),
    "last route": Group(_last_route, 5),
    "separation": Group(_separation, 7),
    "subset rows": Group(_subset_rows, 2),
    "rank-1 cuts": Group(_rank_one, 3),
    "labelling": Group(_labelling, 17),
    "completion bounds": Group(_completion, 8),
    "walks": Group(_walk, 6),
}


def needed_by(method: str, walks: bool) -> list[str]:
    """List the groups that a method needs. `walks` screen plug-ins' cuts and repair restricted plans."""
    if walks:
        return list(GROUPS)
    few = {"compact": ["presolve"], "heuristic": ["presolve", "annealing", "exchanges"]}
    return few.get(method, [name for name in GROUPS if name != "walks"])


def warm_up(log: Callable[[str], None] | None = None, groups: Sequence[str] = (*GROUPS,)) -> float:
    """Load or compile the kernels. Returns the seconds of any compiling, which no time limit counts."""
    start = time.perf_counter()
    with _lock:
        if missing := [name for name in groups if name not in _ready and not _load(name)]:
            _compile_all(missing, log or (lambda _: None))
        _ready.update(groups)
    return time.perf_counter() - start if missing else 0.0


def _load(name: str) -> bool:
    """Load the group, and say whether the cache had all of it."""
    with suppress(jit.NotCachedError), jit.loading_only():
        GROUPS[name].call()
        return True
    return False


def _compile_all(names: list[str], log: Callable[[str], None]) -> None:
    own, *others = shares(names, usable_cores())
    log(f"Compiling kernels on {1 + len(others)} of the cores.")
    with ExitStack() as stack:
        helpers = [stack.enter_context(_helper(share)) for share in others]
        done = 0
        for share, wait in zip((own, *others), (lambda: None, *helpers)):
            wait()
            for name in share:
                _compile(name)
                log(f"Compiled {(done := done + 1)} of {len(names)}: {name}")
    log(_fate_of_kernels())


def shares(names: Sequence[str], most: int) -> list[list[str]]:
    """Share the groups out in up to `most` parts of about equal time. The slowest is placed first."""
    parts: list[list[str]] = [[] for _ in range(most)]
    for name in sorted(names, key=lambda name: -GROUPS[name].seconds):
        min(parts, key=lambda part: sum(GROUPS[other].seconds for other in part)).append(name)
    return [part[::-1] for part in parts if part]


@contextmanager
def _helper(names: list[str]) -> Iterator[Callable[[], object]]:
    """A process that compiles these groups. Gives the function that waits for it."""
    root, quiet = str(Path(__file__).parents[1]), subprocess.DEVNULL
    path = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    command = [sys.executable or "", "-P", "-m", __name__, *names]
    try:
        process = subprocess.Popen(
            command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | {"PYTHONPATH": path}
        )
    except OSError:
        yield lambda: None
        return
    with process:
        try:
            yield process.wait
        finally:
            process.kill()


def _compile(name: str) -> None:
    """Compile a group, with the collector off: the compiler makes millions of objects."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        GROUPS[name].call()
    finally:
        if was_on:
            gc.enable()


def _fate_of_kernels() -> str:
    if not jit.failures:
        return "The kernels are cached, so later runs need not compile them."
    return (
        f"The kernels could not be cached ({jit.failures[0].strerror}), so the next run "
        "compiles them again. Set NUMBA_CACHE_DIR to a folder that can be written."
    )


if __name__ == "__main__":
    for group in sys.argv[1:]:
        _compile(group)
    os._exit(0)  # the parent is waiting, and freeing all those objects would take seconds
