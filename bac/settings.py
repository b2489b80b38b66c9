"""The settings of `--set`. Within its range, each may change a solve's time but never its truth."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, NamedTuple

from bac import solvers
from bac.errors import InputError, nearest

SWITCH = {"true": True, "on": True, "yes": True, "1": True}
SWITCH |= {"false": False, "off": False, "no": False, "0": False}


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
