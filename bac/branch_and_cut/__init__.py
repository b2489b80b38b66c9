"""Branch-and-cut. Read `method.py` first."""

from bac.branch_and_cut.method import prove, solve

__all__ = ["prove", "solve"]
