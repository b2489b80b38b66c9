"""The tuning of branch-price-and-cut. Work is counted in comparisons of labels, in one exact pricing."""

from dataclasses import dataclass

from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "bpc"

    arc_rounds: int = setting(
        60,
        "The LP over arcs that starts a node gets this many rounds of cuts. With 0 it is left out.",
        main=True,
    )
    arc_gain: float = setting(0.1, "Share of the gap that three of those rounds must close")
    highs: bool = setting(
        True, "If true, HiGHS solves the master, unless Gurobi is named.", main=True
    )
    listed_stations: int = setting(
        40, "Stations from which a node may be split by sets of depots, or design proofs run"
    )
    most_sets: int = setting(20, "The most sets of such a split; -1 for none", -1)
    most_sets_by_arcs: int = setting(100, "The same, with long routes or no route limit", -1)
    mix_spread: float = setting(
        1.0, "A node is split by mix if its running costs differ by less than so many vehicles"
    )
    priced_depots: int = setting(15, "The most depots that are priced at once, on long routes", 1)
    waiting: float = setting(
        0.1, "Share of the gap by which a node is ahead, to let others go first"
    )
    probes: int = setting(
        8, "Strong branching compares this many candidates. With 1 there is none.", 1, main=True
    )
    probe_iterations: int = setting(60, "Simplex iterations for each side of one, on HiGHS", 1)
    plugin_depth: int = setting(
        100, "A plug-in's branching rule is asked down to this depth of the tree.", main=True
    )
    proofs_from: float = setting(
        8.0, "Stations a route, from which design proofs run beside the tree"
    )
    proofs_share: float = setting(
        1.0,
        "Design proofs get this much work for each unit of a tree's thread. With 0 there are none.",
        main=True,
    )
