"""Certificates: proofs of a bound that can be checked without a solver.

`checker.py` is all that a reader has to trust, and it imports nothing of the rest. The other files
write certificates, starting from `writer.py`. A fault in them can only make a check fail.
"""

from bac.certificate import checker
from cuts.kit.jit import keep_on_disk

keep_on_disk(checker.grow)  # when it runs alone, it compiles this kernel each time
