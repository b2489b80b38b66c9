"""Branch on the number of vehicles of a type, and then of a source; or on the whole mix."""

import math
from typing import NamedTuple

import numpy as np

from bac.master.node import Decisions
from bac.master.rows import Scope, row
from bac.methods.branch_price_cut.branching.split import Split


class OnType(Split):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        kind = decisions.space.vehicle_of[self.features[0] - decisions.space.fleet[0]]
        parts = decisions.designs.by_type(kind, math.floor(self.value))
        return [decisions.with_row(self.row(*side), part) for side, part in zip(self.ranges, parts)]


class OnSource(Split):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        source = decisions.space.sources[self.features[0] - decisions.space.fleet[0]]
        parts = decisions.designs.by_source(source, math.floor(self.value))
        return [decisions.with_row(self.row(*side), part) for side, part in zip(self.ranges, parts)]


def find(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    fleet = decisions.space.fleet
    by_type = OnType.most_fractional(fleet.reshape(len(decisions.space.opened), -1).T, values, most)
    return [*(by_type or OnSource.most_fractional(fleet[:, None], values, most))]


class EachMix(NamedTuple):
    """A part for each of the node's mixes. A mix whose ceiling is under the node's bound then closes."""

    mixes: np.ndarray

    def sides(self, decisions: Decisions) -> list[Decisions]:
        return [_with_mix(decisions, mix) for mix in self.mixes]


def _with_mix(decisions: Decisions, mix: np.ndarray) -> Decisions:
    space, designs = decisions.space, decisions.designs.narrowed(fewest=mix, most=mix)
    for kind in np.unique(space.vehicle_of):
        vehicles = 1, space.fleet[space.vehicle_of == kind]
        just = row(vehicles, lower=mix[kind], upper=mix[kind], scope=Scope.NODE)
        decisions = decisions.with_row(just, designs)
    return decisions
