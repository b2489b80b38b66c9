"""An instance in the whole numbers that CP-SAT needs.

Money and lengths are each multiplied by the least power of ten that makes them whole. If there is none
they are rounded down, at about twelve digits. No plan is then lost or costlier, so a bound still holds.
"""

from typing import Any

import numpy as np

from bac.problem.instance import Instance
from bac.problem.presolve import Presolved

LARGEST = 1e12


def whole_data(instance: Instance, presolved: Presolved) -> tuple[dict[str, Any], float]:
    """The data of `model.py`, and what a cost is multiplied by there."""
    network, depots, vehicles = presolved.network, instance.depots, instance.vehicles
    fits = presolved.span[:, :, None] <= np.where(presolved.fleet > 0, instance.capacities, -1)
    i, j, k = (network.has_arc[:, :, None] & fits).nonzero()
    prices = {
        "driving": instance.distances[i, j] * np.array([v.distance_cost for v in vehicles])[k],
        "depot_cost": [depot.fixed_cost for depot in depots],
        "usable_cost": [depot.usable_cost for depot in depots],
        "broken_cost": [depot.broken_cost for depot in depots],
        "vehicle_cost": [vehicle.fixed_cost for vehicle in vehicles],
    }
    money = _factor(np.concatenate(list(prices.values())))
    data: dict[str, Any] = {key: _down(money * np.array(given)) for key, given in prices.items()}
    data["arcs"] = list(zip(i.tolist(), j.tolist(), k.tolist(), data.pop("driving")))
    return data | _lengths(presolved) | {
        "usable": instance.usable.tolist(),
        "broken": instance.broken.tolist(),
        "capacity": (instance.capacities * (presolved.fleet > 0)).tolist(),
        "fleet": presolved.fleet.tolist(),
        "depot_capacity": [depot.capacity for depot in depots],
        "route_limits": [(m, types.nonzero()[0].tolist(), n) for m, types, n in presolved.limits],
        "opened": presolved.opened,
        "min_depots": presolved.min_depots,
        "min_routes": presolved.min_routes,
    }, money  # fmt: skip


def _lengths(presolved: Presolved) -> dict[str, Any]:
    """A trip is a depot, a station that it reaches, and the shortest ways there and back."""
    network = presolved.network
    m, j = (network.reaches & network.is_station).nonzero()
    if network.max_length == np.inf:
        return {"limit": None, "trips": list(zip(m.tolist(), j.tolist()))}
    length = np.where(network.has_arc, network.length, 0)
    unit = _factor(length, network.max_length)
    # A sum of lengths that were rounded down can be less than their sum, rounded down.
    slack = 0 if _are_whole(unit * length) else network.size
    ways = (_down((unit * network.shortest[way] - slack).clip(0)) for way in ((m, j), (j, m)))
    return {
        "limit": _down(np.array(unit * network.max_length)),
        "length": _down(unit * length),
        "trips": list(zip(m.tolist(), j.tolist(), *ways)),
    }


def _factor(values: np.ndarray, largest: float = 0.0) -> float:
    most = 10.0 ** np.floor(np.log10(LARGEST / (values.max(initial=largest) or 1)))
    factor = min(1.0, most)
    while factor < most and not _are_whole(factor * values):
        factor *= 10
    return float(factor)


def _are_whole(values: np.ndarray) -> bool:
    return np.allclose(values, values.round(), rtol=1e-14, atol=0)


def _down(values: np.ndarray) -> Any:
    """As lists. A number that is whole but for floating point stays as it is."""
    return np.floor(values * (1 + 1e-14)).astype(np.int64).tolist()
