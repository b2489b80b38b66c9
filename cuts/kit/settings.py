"""The tuning of design proofs. Tests change it, to force each technique on tiny instances."""

from dataclasses import dataclass

WORK_A_SECOND = 2e7
"""Work is counted in comparisons of labels. Seconds are estimated from it, so that runs repeat."""


@dataclass(frozen=True)
class Settings:
    # Seconds of proof for each round of cuts, on the solver's thread.
    turn: float = 0.05
    long_turn: float = 0.3  # if pricing is cheap, or while a depot or a vehicle fewer may do
    # The work of one exact pricing at one depot.
    cheap_pricing: float = 2e5  # up to this, all pricing is exact
    wide_pricing: float = 1e7  # above this, the widest beam goes first
    dear_pricing: float = 3e8  # above this, no more subset rows are added
    first_budget: float = 3e7  # it then grows with all the work so far,
    last_budget: float = 2e9  # up to this
    # Column generation, unless pricing is cheap.
    smoothing: float = 0.5  # the weight of the best duals so far
    rough_tolerance: float = 0.2  # of the gap: how far a heuristic stage may leave the LP unsolved
    exact_tolerance: float = 0.6
    margin: float = 0.004  # of the limit: an LP that is no further past it may yet fall back
    long_route: int = 8  # stations
    by_length: float = 0.25  # the part of a long route's count that goes by its length
    columns_per_round: int = 80
    kept_columns: int = 400
    # Cuts.
    cheap_tight: float = 0.97  # of its limit: an LP for the fleet that reaches this gets them all
    dear_tight: float = 0.992
    subset_rows_per_round: int = 25
    most_subset_rows: int = 200
    most_remembered: int = 18
    least_gain: float = 0.04  # of the gap, in three rounds
    # Listing routes, and searching them for partitions.
    narrow_gap: float = 0.5  # of an average route: the widest at which dear pricing tries
    small_gap: float = 0.05  # and at this, it tries without solving the LP further
    cheap_pool: int = 30_000  # where pricing is cheap
    dear_pool: int = 600_000
    search_work: float = 1e7  # in each round; where pricing is dear, or at the end, 50 times this
