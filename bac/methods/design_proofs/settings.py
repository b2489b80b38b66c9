"""The tuning of design proofs."""

from dataclasses import dataclass

from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "proofs"

    lead: float = setting(
        8.0,
        "While design proofs promise much, they get this many times the MIP solver's work.",
        1e-3,
        main=True,
    )
    first_budget: float = setting(
        3e7, "Comparisons of labels in one pricing, at first. It grows with the work done", 1
    )
    last_budget: float = setting(2e9, "The most to which it grows", 1)
    transfer_work: float = setting(
        2e5, "Comparisons for each other depot, to bound its designs by the same duals"
    )
    by_length: float = setting(
        0.25, "On long routes, the share of a route's count that goes by its length", 0, 1
    )
    quick_tight: float = setting(
        0.97, "Share of its ceiling from which an LP for the fleet is tightened"
    )
    slow_tight: float = setting(0.992, "The same, where pricing is slow")
