"""Every numerical tolerance, for the methods and the checker alike.

Each is relative, or applies to data that `bac.problem.tariff` has brought to the sizes given here.
"""

OPTIMAL_GAP = 1e-7
"""A plan this close to the bound, relative to its cost, is called optimal."""

COST = 1e-9
"""Relative error of a sum of costs. The search looks only for plans better by more than this."""

TIE = 1e-12
"""Two sums of the same costs in another order are this close, relative to them."""

CONTRADICTION = 1e-6
"""A bound this far above the cost of a checked plan, relative to it, is a fault and not rounding."""

HEADROOM = 1e-4
"""A search goes this far above a user's upper bound, relative to it. Where all costs are multiples
of one step, a solver rounds its cutoff down to one that is within its tolerance."""

LENGTH = 1e-9
"""Relative allowance on the route limit, so that 0.1 + 0.2 fits in 0.3."""

INTEGRALITY = 1e-6
"""A value this close to a whole number is whole."""

MIP_COST, MASTER_COST = 1e6, 1e4
"""What the best plan costs, about, in the units of a MIP solver and of the pricing master."""

ROW_SIZE = 2.0**11
"""The largest coefficient of a MIP's row, and a vehicle's load in its flows, are at most this."""

MIP = 1e-6
"""Primal and dual feasibility in a MIP solver are this good, or better."""

SIMPLEX = 1e-8
"""Primal and dual feasibility in the pricing master."""

REDUCED_COST = 10 * SIMPLEX
"""A column must be this far below zero to enter that master."""

ZERO_DUAL, ZERO_WEIGHT = 1e-11, 1e-9
"""A dual, and the weight of a route, count as zero in that master below these."""

ROUNDING = 1e-14
"""The error of one addition, relative to its terms, with a wide margin."""

PROOF = 1000 * max(MIP / MIP_COST, SIMPLEX / MASTER_COST)
"""The error of a solver's bound, relative to the scale: that of a thousand variables together."""

WIDEST_SCALE = OPTIMAL_GAP / PROOF / 5
"""A scale set by a cost this many times the best plan's still proves it, with a margin."""

WIDEST_HANDLING = OPTIMAL_GAP / 1e-15
"""Bikes picked up and bikes delivered cancel in a route's cost, and leave their rounding errors.
A proof stands while handling them all would cost no more than this many plans."""


def longest_allowed(limit: float | None) -> float:
    """The greatest length that counts as within the route limit."""
    return float("inf") if limit is None else limit * (1 + LENGTH)
