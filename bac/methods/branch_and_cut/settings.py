"""The tuning of branch-and-cut."""

from dataclasses import dataclass

from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "bac"

    most_arcs: int = setting(350_000, "Arc variables above which only the heuristic runs")
    root_gain: float = setting(1e-4, "Share of the gap that rounds of cuts at the root must close")
    root_patience: int = setting(10, "Rounds that they have to close it", 1)
    thorough_nodes: int = setting(50, "Nodes at which every family runs, rested or not")
    every_node: int = setting(500, "Nodes after which cuts are sought at every other node")
    heuristic_period: int = setting(10, "Nodes between two LP points given to the heuristic", 1)
    fleet_rows: bool = setting(True, "Whether the model has rounded rows on a mixed fleet's room")
