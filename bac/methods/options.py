"""The options of a solve, which validate themselves."""

import math
import os
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral, Real

from bac.errors import InputError, require_choice
from bac.solvers import SOLVERS
from cuts import Family
from cuts.flow import FLOWS
from cuts.registry import BUILT_IN, CLASSIC, PRICED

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

    def __post_init__(self) -> None:
        require_choice("solver", self.solver, ("auto", *SOLVERS))
        require_choice("flow", self.flow, FLOWS)
        names = [family.name for family in self.families]
        for name in self.cuts or ():
            require_choice("cut family", name, [*names, "classic"])
        if self.cuts and "classic" in self.cuts and "classic" not in names:
            named = {*self.cuts, *(family.name for family in CLASSIC)}
            object.__setattr__(self, "cuts", [name for name in names if name in named])
        if self.time_limit is not None:
            _require("the time limit", self.time_limit, Real, 0, math.inf)
        if self.threads is not None:
            _require("threads", self.threads, Integral, 1, MAX_THREADS)
        _require("the gap, a fraction such as 0.008,", self.gap, Real, 0, 1)
        _require("the seed", self.seed, Integral, 0, MAX_SEED)
        for name, plain in (("time_limit", float), ("gap", float), ("threads", int), ("seed", int)):
            if (value := getattr(self, name)) is not None:  # it may be a numpy number
                object.__setattr__(self, name, plain(value))

    @property
    def thread_count(self) -> int:
        """By default, the cores that this process may use, up to four."""
        return self.threads or min(4, usable_cores())

    def chosen_cuts(self, pricing: bool) -> list[str]:
        if self.cuts is not None:
            return list(self.cuts)
        return [f.name for f in self.families if f.default and (f.with_pricing or not pricing)]

    def arc_cuts(self) -> list[str]:
        """For an LP over arcs that serves `bpc`, which does its own pricing."""
        priced = [family.name for family in self.families if family in PRICED]
        return [name for name in self.chosen_cuts(pricing=False) if name not in priced]


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _require(what: str, value: float, kind: type, low: float, high: float) -> None:
    if not isinstance(value, kind) or not low <= value <= high:
        noun = "a whole number" if kind is Integral else "a number"
        limits = f"from {low}" + (f" to {high}" if high < math.inf else " up")
        raise InputError(f"{what} should be {noun} {limits}, not {value!r}")
