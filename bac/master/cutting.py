"""One round of cuts: those of the families, subset rows, and longer ng-memories."""

import numpy as np

from bac.master.engine import Engine
from bac.master.lp import Master
from bac.master.node import Node
from bac.master.rows import from_cut, from_subset
from bac.pricing import cycles, subset_rows


def add_cuts(
    engine: Engine, node: Node, master: Master, values: np.ndarray, families: bool, subsets: bool
) -> bool:
    """Returns whether the master has changed. Rows that no longer bind go, once they are many."""
    hints, settings, space = node.hints, engine.settings, engine.space
    cuts = engine.separator.strengthen(values[: space.point_size]) if families else []
    rows = [from_cut(cut) for cut in cuts[: settings.cuts_per_round]]
    (support, weight), listed = master.support(), node.proven.pool is not None
    binding, before = master.binding_rows(), hints.memories
    if hints.loose and weight @ ~support.within_limit() > settings.most_too_long:
        hints.loose, hints.comparisons = False, np.inf
        master.reload(binding, master.columns[master.columns.within_limit()])
        return True
    if subsets and not listed:
        hints.memories = cycles.without_cycles(before, support.stations, settings.most_neighbours)
    known = [row.subset for row in binding if row.subset]
    wanted = 3 * settings.subset_rows_per_round if listed else settings.subset_rows_per_round
    most = min(wanted, settings.most_subset_rows - len(known))
    if subsets and most > 0 and (listed or len(rows) < 10):
        earlier = None if listed else known  # in a pool, a row can afford to remember everything
        found = subset_rows.separate(space.network, support.stations, weight, most, earlier)
        rows += map(from_subset, found)
    grown = bool((hints.memories != before).any())
    if grown or (rows and len(binding) + 30 < len(master.rows.rows)):
        columns = master.best_columns(settings.kept_columns * (1 if listed else 2))
        kept = columns.remembered(hints.memories)
        lost_most = len(kept) < len(columns) / 2
        master.reload(binding + rows, kept + engine.harvested(node) if lost_most else kept)
    else:
        master.add_rows(rows)
    return grown or bool(rows)
