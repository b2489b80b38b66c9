"""A rival for benchmarks: the whole problem on OR-Tools CP-SAT.

It starts where our methods do: from presolve's arcs and counts, and the heuristic's first plan as a
hint. It runs in a process of its own, since OR-Tools and highspy can clash in one. Its plans pass the
checker here, like any method's.

An instance in the whole numbers that CP-SAT needs.

Money and lengths are each multiplied by the least power of ten that makes them whole. If there is none
they are rounded down, at about twelve digits. No plan is then lost or costlier, so a bound still holds.
"""

import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from importlib import metadata, util
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from bac import heuristic
from bac.errors import InputError, InternalError
from bac.options import Options
from bac.problem.instance import Instance
from bac.problem.plan import Tour
from bac.problem.presolve import Presolved
from bac.problem.result import Result
from bac.search.budget import OUT_OF_TIME
from bac.search.outcome import result_of
from bac.search.scheduler import Scheduler
from bac.search.search import Search
from cuts.kit.registry import BUILT_IN

NAME = "cpsat"
MODEL = Path(__file__).with_name("model.py")
MISSING = f'the method {NAME} needs OR-Tools: pip install ".[cpsat]"'
LARGEST = 1e12


def is_installed() -> bool:
    return util.find_spec("ortools") is not None


def require_honoured(options: Options) -> None:
    controls = {
        "a side constraint": options.constraints,
        "a cut family": options.cuts or set(options.families) - set(BUILT_IN),
        "a branching rule": options.rules,
        "a heuristic of one's own": options.heuristics,
        "a number of vehicles": options.vehicles,
        "a node limit": options.node_limit,
        "a work limit": options.work_limit is not None,
        "a repeatable search": options.repeatable,
        "an upper bound": options.upper_bound is not None,
        "a setting": set(options.settings) - {"heuristic.enabled"},
    }
    for control, given in controls.items():
        if given:
            raise InputError(f"the method {NAME} cannot honour {control}")


def solve(
    instance: Instance, options: Options, on_ready: Callable[[], None] = lambda: None
) -> Result:
    """Solve by CP-SAT. The clock starts once OR-Tools is loaded, as ours does once the kernels are."""
    if not is_installed():
        raise InputError(MISSING)
    require_honoured(options)
    instance.require_one_day(f"the method {NAME}")
    instance.require_one_trip(f"the method {NAME}")
    command, pipe = [sys.executable, "-P", str(MODEL)], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
        try:
            reports = _reports(cast(IO[str], process.stdout))
            next(reports)
            on_ready()
            search = Search(instance, options)
            search.journal.method = NAME
            _follow(search, cast(IO[str], process.stdin), reports)
            result = result_of(search, None)
        finally:
            process.kill()
    for key in ("work", "work_by_activity", "cpu_seconds"):  # they leave out CP-SAT's process
        del result.stats[key]
    result.stats["versions"]["ortools"] = metadata.version("ortools")
    return result


def _reports(lines: IO[str]) -> Iterator[dict[str, Any]]:
    yield from map(json.loads, lines)
    raise InternalError("CP-SAT's process ended without an answer")


def _follow(search: Search, model: IO[str], reports: Iterator[dict[str, Any]]) -> None:
    presolved, options = search.presolved, search.options
    if presolved.obstacle:
        search.journal.stats["reason"] = presolved.obstacle
        return search.ledger.prove(math.inf)
    search.ledger.prove(search.problem.floor)
    if options.tuning.heuristic_enabled:
        first = heuristic.HeuristicTask(
            search, options.tuning.heuristic_first_patience, heuristic.FIRST_MOST
        )
        Scheduler(search, threads=1).run([first])
    data, money = whole_data(search.instance, presolved)
    data["hint"] = [(*arc, tour.vehicle) for tour in search.ledger.plan for arc in tour.arcs]
    data |= {
        "threads": options.thread_count,
        "seed": options.seed,
        "seconds": search.budget.solver_seconds(),
    }
    print(json.dumps(data), file=model, flush=True)
    while not search.ledger.is_finished() and "status" not in (report := next(reports)):
        if "bound" in report:
            search.ledger.prove(report["bound"] / money)
        elif not search.ledger.offer(_tours(report["arcs"], len(search.instance.depots))):
            raise InternalError(f"the checker refuses a plan of CP-SAT: {report['arcs']}")
    if search.ledger.is_finished():
        return None
    if report["status"] == "MODEL_INVALID":
        raise InputError(f"CP-SAT refuses the model's numbers: {report['remark'].splitlines()[0]}")
    if report["status"] == "INFEASIBLE":
        search.ledger.prove(math.inf)
    if report["status"] in ("FEASIBLE", "UNKNOWN"):
        search.journal.stop = OUT_OF_TIME


def _tours(arcs: list[list[int]], depots: int) -> list[Tour]:
    following, tours = {i: j for i, j, _ in arcs}, []
    for depot, node, vehicle in arcs:
        stations = []
        while depot < depots <= node:
            stations.append(node)
            node = following[node]
        if stations:
            tours.append(Tour(depot, vehicle, tuple(stations)))
    return tours


def whole_data(instance: Instance, presolved: Presolved) -> tuple[dict[str, Any], float]:
    """The data of `model.py`, and what a cost is multiplied by there."""
    network, depots, vehicles = presolved.network, instance.depots, instance.vehicles
    fits = presolved.span[:, :, None] <= np.where(presolved.fleet > 0, instance.capacities, -1)
    i, j, k = (network.has_arc[:, :, None] & fits).nonzero()
    prices = {
        "driving": instance.distances[i, j] * np.array([v.distance_cost for v in vehicles])[k],
        "depot_cost": [depot.fixed_cost for depot in depots],
        "usable_cost": [depot.usable_cost for depot in depots],
        "broken_cost": [depot.broken_cost for depot in depots],
        "vehicle_cost": [vehicle.fixed_cost for vehicle in vehicles],
    }
    money = _factor(np.concatenate(list(prices.values())))
    data: dict[str, Any] = {key: _down(money * np.array(given)) for key, given in prices.items()}
    data["arcs"] = list(zip(i.tolist(), j.tolist(), k.tolist(), data.pop("driving")))
    return data | _lengths(presolved) | {
        "usable": instance.usable.tolist(),
        "broken": instance.broken.tolist(),
        "capacity": (instance.capacities * (presolved.fleet > 0)).tolist(),
        "fleet": presolved.fleet.tolist(),
        "depot_capacity": [depot.capacity for depot in depots],
        "route_limits": [(m, types.nonzero()[0].tolist(), n) for m, types, n in presolved.limits],
        "opened": presolved.opened,
        "min_depots": presolved.min_depots,
        "min_routes": presolved.min_routes,
    }, money  # fmt: skip


def _lengths(presolved: Presolved) -> dict[str, Any]:
    """Scale the lengths. A trip is a depot, a station that it reaches, and the ways there and back."""
    network = presolved.network
    m, j = (network.reaches & network.is_station).nonzero()
    if network.max_length == np.inf:
        return {"limit": None, "trips": list(zip(m.tolist(), j.tolist()))}
    length = np.where(network.has_arc, network.length, 0)
    unit = _factor(length, network.max_length)
    # A sum of lengths that were rounded down can be less than their sum, rounded down.
    slack = 0 if _are_whole(unit * length) else network.size
    ways = (_down((unit * network.shortest[way] - slack).clip(0)) for way in ((m, j), (j, m)))
    return {
        "limit": _down(np.array(unit * network.max_length)),
        "length": _down(unit * length),
        "trips": list(zip(m.tolist(), j.tolist(), *ways)),
    }


def _factor(values: np.ndarray, largest: float = 0.0) -> float:
    most = 10.0 ** np.floor(np.log10(LARGEST / (values.max(initial=largest) or 1)))
    factor = min(1.0, most)
    while factor < most and not _are_whole(factor * values):
        factor *= 10
    return float(factor)


def _are_whole(values: np.ndarray) -> bool:
    return np.allclose(values, values.round(), rtol=1e-14, atol=0)


def _down(values: np.ndarray) -> Any:
    """Round down, into lists. A number that is whole but for floating point stays as it is."""
    return np.floor(values * (1 + 1e-14)).astype(np.int64).tolist()
