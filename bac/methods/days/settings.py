"""The tuning of the search over designs for several days."""

from dataclasses import dataclass

from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "days"

    first_plan: bool = setting(
        True, "If true, a first design for all the days is sought before the search.", main=True
    )
    patience: float = setting(10.0, "The heuristic's patience in a one-day solve")
    seconds: float = setting(
        0.15, "Units of work for each station, in a one-day solve. They triple at each try", 1e-6
    )
    exact_stations: int = setting(
        30, "Up to this many stations, each day is always solved to optimality.", main=True
    )
    accuracy: float = setting(
        0.25, "Else the share of a node's gap that its days may leave", 0, 0.9
    )
    many_sets: int = setting(20, "Sets of depots from which the days are first bounded for all")
