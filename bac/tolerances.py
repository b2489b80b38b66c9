"""Every numerical tolerance, for the methods and the checker alike."""

OPTIMAL_GAP = 1e-7
"""A plan this close to the bound, relative to its cost, is called optimal."""

COST = 1e-9
"""Relative error of a sum of costs. The search looks only for plans better by more than this."""

CONTRADICTION = 1e-6
"""A bound this far above the cost of a checked plan is a fault, not rounding."""

LENGTH = 1e-9
"""Relative allowance on the route limit, so that 0.1 + 0.2 fits in 0.3."""

INTEGRALITY = 1e-6
"""A value this close to a whole number is whole."""

SIMPLEX = 1e-8
"""Primal and dual feasibility in the pricing master, whose objective is scaled to about 1e4."""

REDUCED_COST = 1e-7
"""A column must be this far below zero to enter that master."""


def longest_allowed(limit: float | None) -> float:
    """The greatest length that counts as within the route limit."""
    return float("inf") if limit is None else limit * (1 + LENGTH)
