"""Strong branching: try each split on the master as it stands, without pricing."""

import numpy as np

from bac.master.lp import Master
from bac.methods.branch_price_cut.branching.split import Split


def strongest(master: Master, splits: list[Split], cutoff: float, iterations: int) -> Split:
    """The split whose two sides raise the LP most, by the product of the gains."""
    if len(splits) == 1:
        return splits[0]
    gains = np.maximum(np.minimum(probe(master, splits, iterations), cutoff) - master.value, 1e-6)
    return splits[int(gains.prod(axis=1).argmax())]


def probe(master: Master, splits: list[Split], iterations: int) -> list[list[float]]:
    """The LP's value on each side of each split."""
    most = [3 * master.space.network.size * np.abs(split.coefficient).max() for split in splits]
    rows = [split.row(-reach, reach) for split, reach in zip(splits, most)]
    return master.probe(rows, [split.ranges for split in splits], iterations)
