"""Cut families: arrays in, inequalities out. Nothing here imports a solver, or bac."""

from cuts.kit.family import Constraint, Family, Heuristic
from cuts.kit.host import Prices
from cuts.kit.inequality import Cut, Expression
from cuts.kit.network import Network
from cuts.kit.point import Point
from cuts.kit.separator import BranchingRule

__all__ = [
    "BranchingRule",
    "Constraint",
    "Cut",
    "Expression",
    "Family",
    "Heuristic",
    "Network",
    "Point",
    "Prices",
]
