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
    arc_gain: float = setting(
        0.1,
        "The LP over arcs gets no more cuts once three rounds close less than this share of the gap.",
    )
    listed_stations: int = setting(
        40,
        "From this many stations, a node may be split by sets of depots, and design proofs may run.",
    )
    most_sets: int = setting(
        20,
        "A node is split by sets of depots only if there are at most this many. With -1 it never is.",
        -1,
    )
    most_sets_by_arcs: int = setting(
        100,
        "With long routes or no route limit, a split by sets of depots may have this many sets instead.",
        -1,
    )
    mix_spread: float = setting(
        1.0,
        "A node is split by its mix of vehicle types if its running costs span less than the cost of this"
        " many vehicles.",
    )
    priced_depots: int = setting(
        15, "On long routes, a node with more depots than this is split before it is priced.", 1
    )
    waiting: float = setting(
        0.1,
        "A slow node lets others go first once its bound is ahead of theirs by this share of its gap.",
    )
    probes: int = setting(
        8, "Strong branching compares this many candidates. With 1 there is none.", 1, main=True
    )
    probe_iterations: int = setting(
        60,
        "On HiGHS, strong branching gives each side of a candidate this many simplex iterations.",
        1,
    )
    plugin_depth: int = setting(
        100, "A plug-in's branching rule is asked down to this depth of the tree.", main=True
    )
    proofs_from: float = setting(
        8.0,
        "Design proofs run from the start if the best plan's routes average at least this many stations.",
    )
    proofs_share: float = setting(
        1.0,
        "Design proofs get this much work for each unit of a tree's thread. With 0 there are none.",
        main=True,
    )
