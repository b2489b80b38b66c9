"""The built-in families, in the order in which they run."""

from cuts.capacity import Capacity
from cuts.conflict_clique import ConflictClique
from cuts.connectivity import Connectivity
from cuts.depot_capacity import DepotCapacity
from cuts.depot_return import DepotReturn
from cuts.distance_path import DistancePath
from cuts.family import Family
from cuts.load_path import LoadPath
from cuts.multistar import Multistar
from cuts.route_cover import RouteCover
from cuts.route_distance import RouteDistance

BUILT_IN: tuple[type[Family], ...] = (
    Connectivity,
    Capacity,
    Multistar,
    RouteDistance,
    DepotReturn,
    DepotCapacity,
    DistancePath,
    LoadPath,
    RouteCover,
    ConflictClique,
)
