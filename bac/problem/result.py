"""The outcome of a solve, its plain-data form (formats 1 to 3), and the digest of its problem."""

from __future__ import annotations

import hashlib
import zlib
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from bac.errors import InputError
from bac.problem.checker import Costs, check, same_figure
from bac.problem.instance import Instance, Place
from bac.problem.plan import Based, Route
from bac.problem.schema import Amount, Id, Record, Rows, require_format, validate

DROPPED_BITS = 22
"""Numbers count to nine digits, since the last ones of a great circle differ between processors."""
NAMING = {*Place.model_fields}
Status = Literal[
    "optimal",
    "within_gap",
    "feasible",
    "time_limit",
    "node_limit",
    "work_limit",
    "stalled",
    "interrupted",
    "infeasible",
    "cutoff",
]


def digest(instance: Instance, with_depot_ids: bool = False) -> str:
    """Hash each place with its days and arcs, and add up the hashes, so that no order counts."""
    m = len(instance.depots)
    places = np.array([_of_record(place) for place in instance.places])
    if with_depot_ids:
        places[:m] += np.array(
            [zlib.crc32(depot.id.encode()) for depot in instance.depots], np.uint64
        )
    days = [instance.on(day) for day in instance.days]
    weights = _hashed([day.weight for day in instance.days])
    if days:  # the stations' own demands then count for nothing
        demands = np.array([[_of_record(s) for s in day.stations] for day in days])
        places[m:] = _paired(weights[:, None], demands).sum(axis=0)
        weights = _paired(weights, _paired(places[m:], demands).sum(axis=1))
    for matrix in (instance.distances, instance.travel):
        for directed in (matrix, matrix.T):
            places = _paired(
                places, np.array([_paired(places, _hashed(r)).sum() for r in directed])
            )
    vehicles = np.array([_of_record(vehicle) for vehicle in instance.vehicles])
    limits = _hashed([instance.max_route_distance, instance.max_trips])
    parts = np.sort(places), np.sort(vehicles), np.sort(weights), limits
    return hashlib.sha256(np.concatenate(parts).astype("<u8").tobytes()).hexdigest()[:16]


def _of_record(record: Record) -> np.uint64:
    numbers = _hashed([value for key, value in record if key not in NAMING])
    return _paired(np.arange(len(numbers), dtype=np.uint64), numbers).sum()


def _hashed(numbers: np.ndarray | list) -> np.ndarray:
    """Hash each number. None stands for infinity."""
    values = np.nan_to_num(np.array(numbers, float), nan=np.inf, posinf=np.inf) + 0.0  # not -0
    return _mixed(((values.view(np.uint64) >> (DROPPED_BITS - 1)) + 1) >> 1)


def _paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return _mixed(3 * first + second)


def _mixed(bits: np.ndarray) -> np.ndarray:
    """Spread each bit over the whole word, by the finaliser of SplitMix64."""
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB
    return np.asarray(bits ^ bits >> 31)


class Statement(BaseModel, frozen=True):
    """The problem that a result is of. Its status and its bound hold for no other."""

    digest: str
    max_route_distance: Amount | None = None
    rounding: str | None = None
    open_depots: Rows[Id] = ()
    closed_depots: Rows[Id] = ()
    constraints: Rows[str] = ()
    upper_bound: float | None = None
    vehicles: tuple[int, int | None] | None = None  # the fewest and the most

    @classmethod
    def of(cls, instance: Instance, **controls: Any) -> Statement:
        limit, rounding = instance.max_route_distance, instance.rounding
        return cls(digest=digest(instance), max_route_distance=limit, rounding=rounding, **controls)

    def has_data_of(self, instance: Instance) -> bool:
        """Whether the instance has the numbers that were solved, its route limit aside."""
        return self.digest == digest(instance.with_max_distance(self.max_route_distance))


class OpenDesigns(BaseModel, frozen=True):
    """Designs that a solve has not ruled out. They open all of `open`, and any of `may_open`."""

    open: Rows[Id]
    may_open: Rows[Id]
    vehicles: tuple[int, int]  # the fewest and the most
    lower_bound: float
    work: float
    depots: tuple[int, int]  # how many are open


class RuledOut(BaseModel, frozen=True):
    """What a solve has shown of the designs that are in no row, so that another solve can go on."""

    below: float | None  # none of them has a cheaper plan. With None, they have no plan at all
    digest: str  # of the instance with its depots' ids, since the rows name those


class Alternative(BaseModel, frozen=True):
    """The best plan that was found with just these depots."""

    depots: Rows[Id]
    objective: float
    lower_bound: float
    routes: Rows[Route]
    fleet: Rows[Based] | None = None


class _ResultFile(BaseModel):
    """A result file. Only the routes are required, so that another program's plan can be checked."""

    instance: str | None = None
    method: str | None = None
    solver: str | None = None
    status: Status = "feasible"
    objective: float | None = None
    lower_bound: float | None = None
    seconds: float | None = None
    routes: Rows[Route]
    costs: Costs | None = None
    stats: dict[str, Any] = {}
    fleet: Rows[Based] | None = None
    problem: Statement | None = None
    designs: Rows[OpenDesigns] | None = None
    ruled_out: RuledOut | None = None
    alternatives: Rows[Alternative] | None = None


@dataclass(frozen=True)
class Result:
    instance: str | None
    method: str | None
    solver: str | None
    status: Status
    objective: float | None
    lower_bound: float | None
    seconds: float | None
    routes: tuple[Route, ...]
    costs: Costs | None
    stats: dict[str, Any] = field(repr=False)
    _solved: Instance | None = field(default=None, repr=False, compare=False)
    fleet: tuple[Based, ...] | None = None  # only for an instance of format 2 or later
    problem: Statement | None = field(default=None, repr=False)  # another program's plan has none
    designs: tuple[OpenDesigns, ...] | None = field(default=None, repr=False)  # lowest bound first
    ruled_out: RuledOut | None = field(default=None, repr=False)
    alternatives: tuple[Alternative, ...] | None = field(default=None, repr=False)  # cheapest first

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.lower_bound)

    def plot(self, instance: Instance | None = None) -> Any:
        """A matplotlib figure. A result that was read from a file needs its instance."""
        from bac.report import notebook

        return notebook.figure(self._instance(instance), self)

    def routes_frame(self) -> Any:
        """A pandas frame with a row for each route."""
        from bac.report import notebook

        return notebook.routes_frame(self)

    def stops_frame(self) -> Any:
        """A pandas frame with a row for each station, in the order driven."""
        from bac.report import notebook

        return notebook.stops_frame(self)

    def designs_frame(self) -> Any:
        """A pandas frame with a row for each set of designs that is still in doubt."""
        from bac.report import notebook

        return notebook.designs_frame(self)

    def history_frame(self) -> Any:
        """A pandas frame of the incumbent's cost and the bound over time."""
        from bac.report import notebook

        return notebook.history_frame(self)

    def _repr_html_(self) -> str:
        from bac.report import notebook

        return notebook.result_html(self)

    def _instance(self, given: Instance | None) -> Instance:
        if (instance := given or self._solved) is None:
            raise InputError("this result was read from a file, so give plot() its instance")
        return instance

    def to_dict(self) -> dict[str, Any]:
        """The contents of a result file."""
        fleet = {} if self.fleet is None else {"fleet": [row.model_dump() for row in self.fleet]}
        optional = {key: getattr(self, key) for key in ("designs", "ruled_out", "alternatives")}
        version = 2 if fleet or any(route.day for route in self.routes) else 1
        return {
            "format": 3 if any(route.unit for route in self.routes) else version,
            "instance": self.instance,
            **({"problem": self.problem.model_dump(mode="json")} if self.problem else {}),
            "method": self.method,
            "solver": self.solver,
            "status": self.status,
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "seconds": self.seconds,
            **fleet,
            "routes": [route.model_dump(mode="json") for route in self.routes],
            "costs": self.costs._asdict() if self.costs else None,
            **{key: to_jsonable_python(part) for key, part in optional.items() if part is not None},
            "stats": self.stats,
        }

    @classmethod
    def from_dict(cls, data: Any) -> Result:
        require_format({"format": 1} | data if isinstance(data, dict) else data, "a result")
        return cls(**dict(validate(_ResultFile, data)))


class Progress(NamedTuple):
    """Where a solve stands."""

    seconds: float
    objective: float | None
    lower_bound: float | None
    gap: float | None
    nodes: int


def relative_gap(objective: float | None, lower_bound: float | None) -> float | None:
    if objective is None or lower_bound is None:
        return None
    return (objective - lower_bound) / objective if objective > 0 else 0.0


def check_result(instance: Instance, result: Result) -> Costs:
    """Cost a result's plan. An InputError if the plan, or a figure stated for it, is wrong."""
    if not result.routes:
        raise InputError("there are no routes to check")
    verdict = check(instance, result)
    costs = verdict.costs
    if costs is None:
        more = f"; and {len(verdict.faults) - 5} more" if len(verdict.faults) > 5 else ""
        raise InputError(f"the plan is not feasible: {'; '.join(verdict.faults[:5])}{more}")
    stated = [
        ("objective", result.objective, costs.total),
        *zip(costs._fields, result.costs or (), costs),
    ]
    for name, figure, computed in stated:
        if figure is not None and not same_figure(figure, computed):
            raise InputError(
                f"{name} is stated as {figure:.12g}, but the routes cost {computed:.12g}"
            )
    bound = result.lower_bound
    if bound is not None and bound > costs.total and not same_figure(bound, costs.total):
        raise InputError(
            f"the lower bound {bound:.12g} is above the plan's cost {costs.total:.12g}"
        )
    return costs
