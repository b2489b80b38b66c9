"""The options of a solve, which validate themselves."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from bac.cores import usable_cores
from bac.errors import InputError, require_choice
from bac.problem.fleet import FleetLimits
from bac.settings import Settings
from bac.solvers import SOLVERS
from cuts import BranchingRule, Constraint, Family, Heuristic
from cuts.design_hull import DesignHull
from cuts.kit.flow import FLOWS
from cuts.kit.registry import BUILT_IN, CLASSIC
from cuts.mixed_capacity import MixedCapacity

MAX_SEED = 10**9
MAX_THREADS = 1024


@dataclass(frozen=True)
class Options:
    solver: str = "auto"
    time_limit: float | None = None
    gap: float = 0.0
    threads: int | None = None
    seed: int = 0
    cuts: Collection[str] | None = None
    flow: str = "compiled"
    families: tuple[type[Family], ...] = BUILT_IN
    rules: tuple[type[BranchingRule], ...] = ()
    node_limit: int | None = None
    upper_bound: float | None = None
    open_depots: tuple[str, ...] = ()
    closed_depots: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # as `bac.settings.checked` gives
    work_limit: float | None = None
    repeatable: bool = False
    fleet_limits: FleetLimits = field(default_factory=FleetLimits)
    heuristics: tuple[type[Heuristic], ...] = ()

    def __post_init__(self) -> None:
        require_choice("solver", self.solver, ("auto", *SOLVERS))
        require_choice("flow", self.flow, FLOWS)
        names = self.part_names
        for name in (h.name for h in self.heuristics if names.count(h.name) > 1):
            raise InputError(f"the heuristic {name!r} shares its name with a plug-in or a family")
        for name in self.cuts or ():
            groups = ["classic", "default"] * (not name.startswith("-"))
            require_choice("cut family", name.removeprefix("-"), [*names, *groups])
        if self.time_limit is not None:
            _require("the time limit", self.time_limit, Real, 0, math.inf)
        if self.work_limit is not None:
            _require("the work limit", self.work_limit, Real, 0, math.inf)
            if self.work_limit == math.inf:
                object.__setattr__(self, "work_limit", None)
        if self.repeatable not in (True, False):
            raise InputError(f"repeatable should be True or False, not {self.repeatable!r}")
        if self.threads is not None:
            _require("threads", self.threads, Integral, 1, MAX_THREADS)
        _require("the gap, a fraction such as 0.008,", self.gap, Real, 0, 1)
        _require("the seed", self.seed, Integral, 0, MAX_SEED)
        if self.node_limit is not None:
            _require("the node limit", self.node_limit, Integral, 1, math.inf)
        if self.upper_bound is not None:
            _require("the upper bound", self.upper_bound, Real, 0, math.inf)
            if self.upper_bound == math.inf:
                object.__setattr__(self, "upper_bound", None)
        for depot in set(self.open_depots) & set(self.closed_depots):
            raise InputError(f"depot {depot!r} cannot be both open and closed")
        for other in set(SOLVERS) - {self.solver} if self.solver != "auto" else ():
            for name in self.parameters(other):
                raise InputError(f"{other}.{name} cannot be set, as the solver is {self.solver}")
        object.__setattr__(self, "repeatable", bool(self.repeatable))
        plain_types: dict[str, type] = {}
        plain_types |= dict.fromkeys(("time_limit", "work_limit", "gap", "upper_bound"), float)
        plain_types |= dict.fromkeys(("threads", "seed", "node_limit"), int)
        for name, plain in plain_types.items():
            if (value := getattr(self, name)) is not None:  # it may be a numpy number
                object.__setattr__(self, name, plain(value))

    @cached_property
    def thread_count(self) -> int:
        """Up to four by default. More than the cores would only wait, unless the search must repeat."""
        if self.threads and self.repeatable:
            return self.threads
        return min(self.threads or 4, usable_cores())

    @property
    def must_repeat(self) -> bool:
        """One thread always does."""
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
        """Those that would run in `bac`, and need the bikes on the arcs."""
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
        """`classic` and `default` stand for several families."""
        named = {"default"} if self.cuts is None else set(self.cuts)
        if "classic" in named:
            named |= {family.name for family in CLASSIC}
        if "default" in named:
            named |= {
                f.name for f in self.families if f.default and (f.with_pricing or not pricing)
            }
        return [f.name for f in self.families if f.name in named and f.name not in self.left_out]

    def arc_cuts(self) -> list[str]:
        """For an LP over arcs that serves `bpc`, which does its own pricing and has no loads."""
        others = [f.name for f in self.families if f is DesignHull or f.needs_loads]
        return [name for name in self.chosen_cuts(pricing=False) if name not in others]


def _require(what: str, value: float, kind: type, low: float, high: float) -> None:
    if not isinstance(value, kind) or not low <= value <= high:
        noun = "a whole number" if kind is Integral else "a number"
        limits = f"from {low}" + (f" to {high}" if high < math.inf else " up")
        raise InputError(f"{what} should be {noun} {limits}, not {value!r}")
