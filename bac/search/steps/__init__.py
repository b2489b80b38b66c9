"""Branch-price-and-cut: the tree's nodes take the steps of one ladder, cheapest first.

Read `ladder.py` first. It only chooses what to try, and `bac.master.proofs` draws every conclusion.
"""
