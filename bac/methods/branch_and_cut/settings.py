"""The tuning of branch-and-cut."""

from dataclasses import dataclass

from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "bac"

    most_arcs: int = setting(
        350_000, "Above this many arc variables, only the heuristic runs.", main=True
    )
    root_gain: float = setting(
        1e-4,
        "Cutting at the root stops once its last rounds close less than this share of the gap.",
        main=True,
    )
    root_patience: int = setting(10, "Rounds that they have to close it", 1)
    thorough_nodes: int = setting(
        50,
        "At this many first nodes, every family runs, even one that has found nothing.",
        main=True,
    )
    every_node: int = setting(500, "Nodes after which cuts are sought at every other node")
    heuristic_period: int = setting(10, "Nodes between two LP points given to the heuristic", 1)
