"""The one LP over routes, for the cost or for the fleet: column generation, cuts, and what its duals prove.

Read `relaxation.py` first. Every conclusion is drawn in `proofs.py`, and `policy/` only chooses what
to try. Branch-price-and-cut solves this LP at each node, and the design proofs solve it for each design.
"""
