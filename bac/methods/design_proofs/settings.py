"""The tuning of design proofs."""

from dataclasses import dataclass

from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "proofs"

    lead: float = setting(
        8.0,
        "While design proofs are likely to raise the bound, they get this many times the work of the MIP "
        "solver or the tree.",
        1e-3,
        main=True,
    )
    first_budget: float = setting(
        3e7,
        "At first, one pricing of a design proof may make this many comparisons of labels. That grows "
        "with the work done.",
        1,
    )
    last_budget: float = setting(
        2e9, "One pricing of a design proof never makes more comparisons of labels than this.", 1
    )
    transfer_work: float = setting(
        2e5,
        "A design's duals are priced for each other depot with this many comparisons of labels, to bound "
        "its designs too.",
    )
    by_length: float = setting(
        0.25,
        "When long routes are counted, this share of each route's count goes by its length.",
        0,
        1,
    )
    quick_tight: float = setting(
        0.97,
        "An LP that counts routes gets cuts once its value passes this share of what would rule out its "
        "design.",
    )
    slow_tight: float = setting(
        0.992,
        "Where pricing is slow, an LP that counts routes gets cuts only from this share of what would "
        "rule out its design.",
    )
