"""The built-in families, in the order in which they run."""

from cuts.capacity import Capacity
from cuts.conflict_clique import ConflictClique
from cuts.connectivity import Connectivity
from cuts.depot_capacity import DepotCapacity
from cuts.depot_return import DepotReturn
from cuts.design_hull import DesignHull
from cuts.distance_path import DistancePath
from cuts.kit.family import Family
from cuts.load_path import LoadPath
from cuts.mixed_capacity import MixedCapacity
from cuts.multistar import Multistar
from cuts.rank_one import RankOne
from cuts.route_distance import RouteDistance

CLASSIC: tuple[type[Family], ...] = (
    Connectivity,
    Capacity,
    RouteDistance,
    DepotReturn,
    DepotCapacity,
    DistancePath,
    LoadPath,
)
"""The method as first conceived: cuts by maximum flow, and those that exactness needs."""

BUILT_IN: tuple[type[Family], ...] = (
    *CLASSIC[:2],
    Multistar,
    MixedCapacity,
    *CLASSIC[2:],
    ConflictClique,
    RankOne,
    DesignHull,
)
