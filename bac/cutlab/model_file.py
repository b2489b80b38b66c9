"""The root of branch-and-cut as a model that any solver can read."""

from dataclasses import replace
from typing import NamedTuple

from bac.cutlab.root import MOST_ROUNDS, base_of, solve_root
from bac.options import Options
from bac.problem.instance import Instance
from bac.solvers.interface import Model


class RootModel(NamedTuple):
    model: Model
    cuts: int
    bound: float | None  # of its LP; None if that has no solution


def root_model(instance: Instance, options: Options) -> RootModel:
    """The base, and with a node limit, the rows that rounds of cuts add to it.

    No plan is sought, so there is no cutoff, and each row holds for every plan.
    """
    base = base_of(instance, (), options, bool(options.load_families))
    chosen = options.chosen_cuts(pricing=False)
    root = solve_root(base, options.families, chosen, MOST_ROUNDS if options.node_limit else 1)
    names = {
        len(base.model.rows) + number: f"{family.replace('-', '_')}_{number + 1}"
        for number, (family, _) in enumerate(root.rows)
    }
    rows = [*base.model.rows, *(row for _, row in root.rows)]
    model = replace(base.model, rows=rows, row_names=base.model.row_names | names)
    return RootModel(model, len(root.rows), root.bound)
