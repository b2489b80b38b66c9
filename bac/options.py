"""The options of a solve: one model, from which Python, the commands and suites all take them."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, ConfigDict, InstanceOf

from bac import solvers
from bac.cores import usable_cores
from bac.errors import InputError, nearest, require_choice
from bac.problem.fleet import FleetLimits
from bac.problem.presolve import ANY_FLEET
from bac.problem.schema import Record, as_input_error
from bac.solvers import SOLVERS
from cuts import BranchingRule, Constraint, Family, Heuristic
from cuts.design_hull import DesignHull
from cuts.kit.point import FLOWS
from cuts.kit.registry import BUILT_IN, CLASSIC
from cuts.mixed_capacity import MixedCapacity

SWITCH = {"true": True, "on": True, "yes": True, "1": True}
SWITCH |= {"false": False, "off": False, "no": False, "0": False}
MAX_SEED = 10**9
MAX_THREADS = 1024


class Setting(NamedTuple):
    default: bool | int | float
    meaning: str
    low: float = 0
    high: float = math.inf

    @property
    def limits(self) -> str:
        return f"from {self.low:g} " + (f"to {self.high:g}" if self.high < math.inf else "up")


def setting(*about: Any) -> Any:
    return field(default=about[0], metadata={"about": Setting(*about)})


@dataclass(frozen=True)
class Settings:
    """The key of a field has a dot in place of its first underscore."""

    heuristic_enabled: bool = setting(True, "The heuristic finds plans for the exact methods.")
    heuristic_first_patience: float = setting(
        10.0,
        "An exact method starts once the heuristic has gone this many iterations for each pair of "
        "stations without a better plan.",
    )
    heuristic_patience_alone: float = setting(
        1500.0, "Run alone, the heuristic stops after this many such iterations."
    )
    heuristic_share: float = setting(
        0.6, "While it gains, the heuristic gets this share of a thread's work.", 1e-3, 1
    )
    heuristic_region: int = setting(
        80, "An instance of over twice this many stations is improved in regions of this size."
    )
    bpc_arc_rounds: int = setting(
        60, "A node's LP over arcs gets at most this many rounds of cuts."
    )
    bpc_screen_rounds: int = setting(40, "A screen prices at most this many sets of duals.")
    bpc_most_sets: float = setting(
        50.0,
        "At 55 stations, a node is split into its sets of depots if there are at most this many. That "
        "grows with the fourth power of the stations.",
    )
    bpc_dive_share: float = setting(
        2.0, "Dives get this much work for each unit of a node's other steps."
    )
    bpc_probes: int = setting(8, "Strong branching compares this many candidates.", 1)
    bpc_plugin_depth: int = setting(100, "A plug-in's branching rule is asked down to this depth.")
    master_neighbours: int = setting(
        6, "Each station's ng-memory starts with this many of its nearest stations.", 1
    )
    master_most_neighbours: int = setting(
        24, "An ng-memory grows to at most this many stations.", 1
    )
    master_cheap_pricing: float = setting(
        1e5,
        "Exact pricing is cheap up to this many comparisons of labels for each source. Beams and "
        "completion bounds start from multiples of it.",
    )
    master_first_labels: int = setting(
        2000, "Completion bounds start from this many labels. With 0 there are none.", 0, 10**6
    )
    master_columns_per_round: int = setting(
        150, "One pricing returns at most this many routes.", 1, 10**5
    )
    master_most_subset_rows: int = setting(200, "One master holds at most this many subset rows.")
    master_fix_arcs: bool = setting(True, "Arcs are fixed and routes are listed by reduced cost.")
    master_pool_size: int = setting(300_000, "A list holds at most this many routes.", 0, 10**7)
    master_search_work: float = setting(3e7, "One search of a list takes at most this many steps.")
    bac_most_arcs: int = setting(
        350_000, "If the MIP would have more arc variables than this, only the heuristic runs."
    )
    bac_root_gain: float = setting(
        1e-4,
        "Cutting at the root stops once its last rounds close less than this share of the gap.",
    )
    bac_root_patience: int = setting(10, "That share is of this many rounds together.", 1)
    days_work: float = setting(
        0.15,
        "A one-day solve first gets this many units of work for each station, and three times as much "
        "at each new try.",
        1e-6,
    )
    days_exact_stations: int = setting(
        30, "Up to this many stations, each day is always solved to optimality."
    )

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Settings":
        """Take the keys that `checked` has passed. A solver's own are left out."""
        known = catalogue()
        return cls(**{key.replace(".", "_"): given[key] for key in given if key in known})


def catalogue() -> dict[str, Setting]:
    return {f.name.replace("_", ".", 1): f.metadata["about"] for f in fields(Settings)}


def checked(given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Give each value its setting's type. A value may be text, and a part may be a nested mapping."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"settings should map keys to values, not be {type(given).__name__}")
    known, values = catalogue(), {}
    for key, value in sorted(dict(_flattened(given or {})).items()):
        part, _, name = key.partition(".")
        if part in solvers.SOLVERS:
            solver = solvers.load(part)
            values[key] = _typed(key, value, solver.parameter_type(name))
            solver.try_parameter(name, values[key])
        elif key in known:
            values[key] = _within_range(key, value, known[key])
        else:
            raise InputError(f"unknown setting {key!r}; {_hint(key, known)}")
    return values


def _flattened(given: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in given.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _hint(key: str, known: Mapping[str, Setting]) -> str:
    name = key.rpartition(".")[2]
    close = [other for other in known if other.endswith(f".{name}")] or nearest(key, known)
    listed = "`bac settings` lists them"
    return f"did you mean {close[0]!r}? {listed}" if close else listed


def _within_range(key: str, value: Any, setting: Setting) -> Any:
    typed = _typed(key, value, type(setting.default))
    if not setting.low <= typed <= setting.high:
        raise InputError(
            f"{key} should be {setting.limits}, not {value!r}; its default is {setting.default:g}"
        )
    return typed


def _typed(key: str, value: Any, kind: type) -> Any:
    if kind is str:
        return str(value)
    if kind is bool:
        if (switch := SWITCH.get(str(value).strip().lower())) is None:
            raise InputError(f"{key} should be true or false, not {value!r}")
        return switch
    try:
        is_number = isinstance(value, Real | str) and not isinstance(value, bool)
        number = float(value) if is_number else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or (kind is int and (number % 1 or abs(number) > 2**62)):
        noun = "a whole number" if kind is int else "a number"
        raise InputError(f"{key} should be {noun}, not {value!r}")
    return kind(number)


def number(what: str, low: float, high: float = math.inf, whole: bool = False) -> BeforeValidator:
    """Accept any number in the range, a numpy one too."""
    noun = "a whole number" if whole else "a number"
    limits = f"from {low} " + (f"to {high}" if high < math.inf else "up")

    kind: type = Integral if whole else Real

    def plain(value: Any) -> float:
        is_number = isinstance(value, kind)
        if not is_number or not low <= value <= high:
            raise InputError(f"{what} should be {noun} {limits}, not {value!r}")
        return int(value) if whole else float(value)

    return BeforeValidator(plain)


def cut_names(given: list[str] | str | None) -> list[str] | None:
    """Read them from a list, or from text with commas."""
    if isinstance(given, str):
        return [name.strip() for name in given.split(",") if name.strip() not in ("", "none")]
    return given


def depot_ids(given: Iterable[str | int] | None) -> list[str]:
    """Read them from a list, one id, or text with commas."""
    if isinstance(given, str):
        given = filter(None, map(str.strip, given.split(",")))
    listed = given if isinstance(given, Iterable) else [] if given is None else [given]
    return list(dict.fromkeys(map(str, listed)))


def vehicle_range(given: Any) -> tuple[int, int | None] | None:
    """Read the fewest and the most from a number, a pair, or text such as 4, 4:6, :6 or 4:."""
    if given is None:
        return None
    text = ":".join(_texts(given)) if isinstance(given, list | tuple) else str(given)
    if not (found := re.fullmatch(r"(\d{0,9})(?::(\d{0,9}))?", text.strip())) or not any(
        found.groups()
    ):
        raise InputError(f"vehicles should be a whole number, or MIN:MAX, not {given!r}")
    fewest, most = found[1], found[1] if found[2] is None else found[2]
    if most and int(most) < max(1, int(fewest or 0)):
        raise InputError(
            f"vehicles {text} leaves no fleet: the most should be at least the fewest, and 1"
        )
    return max(1, int(fewest or 0)), int(most) if most else None


def _texts(numbers: Iterable[object]) -> list[str]:
    return ["" if number is None else str(number) for number in numbers]


NONE_IF_INFINITE = AfterValidator(lambda limit: None if limit == math.inf else limit)
Threads = Annotated[int, number("threads", 1, MAX_THREADS, whole=True)]
Depots = Annotated[list[str], BeforeValidator(depot_ids)]


class PlainOptions(Record):
    """The options that are plain data."""

    model_config = ConfigDict(allow_inf_nan=True, str_strip_whitespace=False)

    solver: str = "auto"
    time_limit: Annotated[float, number("the time limit", 0)] | None = None
    gap: Annotated[float, number("the gap, a fraction such as 0.008,", 0, 1)] = 0.0
    threads: Threads | None = None
    cuts: Annotated[list[str] | None, BeforeValidator(cut_names)] = None
    flow: str = "compiled"
    node_limit: Annotated[int, number("the node limit", 1, whole=True)] | None = None
    work_limit: Annotated[float, number("the work limit", 0), NONE_IF_INFINITE] | None = None
    upper_bound: Annotated[float, number("the upper bound", 0), NONE_IF_INFINITE] | None = None
    open_depots: Depots = []  # noqa: RUF012
    closed_depots: Depots = []  # noqa: RUF012
    vehicles: Annotated[tuple[int, int | None] | None, BeforeValidator(vehicle_range)] = None
    settings: Annotated[dict[str, Any], BeforeValidator(checked)] = {}  # noqa: RUF012
    repeatable: bool = False

    def controls(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in PlainOptions.model_fields}


class Options(PlainOptions):
    seed: Annotated[int, number("the seed", 0, MAX_SEED, whole=True)] = 0
    best_designs: Annotated[int, number("best_designs", 1, whole=True)] | None = None
    families: tuple[type[Family], ...] = BUILT_IN
    rules: tuple[type[BranchingRule], ...] = ()
    heuristics: tuple[type[Heuristic], ...] = ()
    fleet_limits: InstanceOf[FleetLimits] = FleetLimits()

    def __init__(self, **given: Any) -> None:
        with as_input_error():
            super().__init__(**given)
        require_choice("solver", self.solver, ("auto", *SOLVERS))
        require_choice("flow", self.flow, FLOWS)
        names = self.part_names
        for name in (h.name for h in self.heuristics if names.count(h.name) > 1):
            raise InputError(f"the heuristic {name!r} shares its name with a plug-in or a family")
        for name in self.cuts or ():
            groups = [] if name.startswith("-") else ["classic", "default"]
            require_choice("cut family", name.removeprefix("-"), [*names, *groups])
        for depot in set(self.open_depots) & set(self.closed_depots):
            raise InputError(f"depot {depot!r} cannot be both open and closed")
        for other in set(SOLVERS) - {self.solver} if self.solver != "auto" else ():
            for name in self.parameters(other):
                raise InputError(f"{other}.{name} cannot be set, as the solver is {self.solver}")

    def changed(self, **values: Any) -> "Options":
        return Options(**{name: getattr(self, name) for name in Options.model_fields} | values)

    @cached_property
    def thread_count(self) -> int:
        """The threads to use, by default up to four. More than the cores only wait, unless it must repeat."""
        if self.threads and self.repeatable:
            return self.threads
        return min(self.threads or 4, usable_cores())

    @property
    def fleet_sizes(self) -> range:
        """The numbers of vehicles that a plan may have."""
        fewest, most = self.vehicles or (1, None)
        return range(fewest, most + 1 if most else ANY_FLEET.stop)

    @property
    def must_repeat(self) -> bool:
        """Whether the search must be the same each time. That of one thread always is."""
        return self.repeatable or self.thread_count == 1

    @property
    def constraints(self) -> list[str]:
        return [family.name for family in self.families if issubclass(family, Constraint)]

    @property
    def part_names(self) -> list[str]:
        """What `cuts` may name."""
        return [family.name for family in self.families] + [h.name for h in self.heuristics]

    @property
    def reads_types(self) -> bool:
        """Whether anything may ask for the arcs of one vehicle type. A plug-in need not say so."""
        has_plugins = bool(self.families != BUILT_IN or self.rules or self.heuristics)
        return has_plugins or MixedCapacity.name in self.chosen_cuts(pricing=False)

    @property
    def load_families(self) -> list[str]:
        """The families that would run in `bac`, and need the bikes on the arcs."""
        chosen = self.chosen_cuts(pricing=False)
        return [f.name for f in self.families if f.needs_loads and (f.required or f.name in chosen)]

    @property
    def chosen_heuristics(self) -> list[type[Heuristic]]:
        return [heuristic for heuristic in self.heuristics if heuristic.name not in self.left_out]

    def parameters(self, solver: str) -> dict[str, Any]:
        """The settings given for a solver, without its prefix."""
        return {
            k.partition(".")[2]: v for k, v in self.settings.items() if k.startswith(f"{solver}.")
        }

    @cached_property
    def tuning(self) -> Settings:
        return Settings.of(self.settings)

    @property
    def left_out(self) -> list[str]:
        return [name[1:] for name in self.cuts or () if name.startswith("-")]

    def chosen_cuts(self, pricing: bool) -> list[str]:
        """List the families that run. `classic` and `default` stand for several."""
        named = {"default"} if self.cuts is None else set(self.cuts)
        if "classic" in named:
            named |= {family.name for family in CLASSIC}
        if "default" in named:
            named |= {
                f.name for f in self.families if f.default and (f.with_pricing or not pricing)
            }
        return [f.name for f in self.families if f.name in named and f.name not in self.left_out]

    def arc_cuts(self) -> list[str]:
        """List the families of an LP over arcs that serves `bpc`, which has its own pricing and no loads."""
        others = [f.name for f in self.families if f is DesignHull or f.needs_loads]
        return [name for name in self.chosen_cuts(pricing=False) if name not in others]
