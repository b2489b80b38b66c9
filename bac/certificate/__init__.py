"""Certificates: proofs of a bound that can be checked without a solver.

`checker.py` is all that a reader has to trust, and it imports nothing of the rest. The other files
write certificates, starting from `writer.py`. A fault in them can only make a check fail.
"""
