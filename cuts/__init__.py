"""Cut families: arrays in, inequalities out. Nothing here imports a solver, or bac."""

from cuts.family import Family
from cuts.inequality import Cut, Expression
from cuts.kit.pricer import Prices
from cuts.network import Network
from cuts.point import Point

__all__ = ["Cut", "Expression", "Family", "Network", "Point", "Prices"]
