"""The tuning of the search over designs for several days."""

from dataclasses import dataclass

from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "days"

    first_plan: bool = setting(
        True, "If true, a first design for all the days is sought before the search.", main=True
    )
    patience: float = setting(
        10.0,
        "In a one-day solve, the heuristic stops after this many iterations for each pair of stations "
        "without a better plan.",
    )
    work: float = setting(
        0.15,
        "A one-day solve first gets this many units of work for each station, and three times as much at "
        "each new try.",
        1e-6,
    )
    exact_stations: int = setting(
        30, "Up to this many stations, each day is always solved to optimality.", main=True
    )
    accuracy: float = setting(
        0.25,
        "On larger instances, the one-day solves of a node may leave this share of its gap open.",
        0,
        0.9,
    )
    many_sets: int = setting(
        20,
        "If a node has at least this many sets of depots, each day is first bounded for all of them at "
        "once.",
    )
