"""The tuning of branch-and-cut."""

from dataclasses import dataclass

from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "bac"

    most_arcs: int = setting(
        350_000,
        "If the model would have more arc variables than this, only the heuristic runs.",
        main=True,
    )
    root_gain: float = setting(
        1e-4,
        "Cutting at the root stops once its last rounds close less than this share of the gap.",
        main=True,
    )
    root_patience: int = setting(
        10,
        "This many of the root's last rounds of cuts are judged together, to see whether cutting has "
        "stalled.",
        1,
    )
    thorough_nodes: int = setting(
        50,
        "Every cut family runs at the first this many nodes, even one that has found nothing.",
        main=True,
    )
    every_node: int = setting(
        500, "After this many nodes, cuts are sought only at every other node."
    )
    heuristic_period: int = setting(
        10, "The heuristic is shown the LP's solution once in this many nodes.", 1
    )
