"""The LP over routes, for the cost or for the fleet: column generation, cuts, splits and proofs.

Read `relaxation.py` first. Every conclusion is drawn in `proofs.py`, and `policy.py` only chooses what
to try. A *source* is a depot with a vehicle type.
"""
