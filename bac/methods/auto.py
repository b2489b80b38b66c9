"""The heuristic, and then the exact method that suits the instance's measurable traits."""

from contextlib import suppress

from bac.errors import GaveUpError
from bac.methods import branch_and_cut, branch_price_cut
from bac.methods.heuristic import Heuristic
from bac.methods.search import Search

LONG_ROUTE, LONGEST_PRICED_ROUTE = 10, 20  # stations
LOOSE_LIMIT = 0.88
"""Routes that use less than this share of the limit, on average, are held back by their load."""
FIRST_GAP, FIRST_NODES = 0.007, 200


def solve(search: Search) -> None:
    with Heuristic(search).supporting() as heuristic:
        if not _suits_pricing(search):
            _announce(search, "bac")
            branch_and_cut.prove(search, heuristic)
        elif _arcs_bound_sooner(search):
            _announce(search, "bpc", ", with a first bound from bac")
            branch_price_cut.prove(
                search, heuristic, errand=lambda: _first_bound(search, heuristic)
            )
        else:
            _announce(search, "bpc")
            branch_price_cut.prove(search, heuristic)


def _announce(search: Search, method: str, purpose: str = "") -> None:
    search.method = method
    search.log(f"Method: {method}{purpose}")


def _stations_per_route(search: Search) -> float:
    network = search.presolved.network
    return len(network.stations) / (len(search.plan) or network.vehicle_count)


def _suits_pricing(search: Search) -> bool:
    """Pricing wins on short routes, and on longer ones where a limit ends them."""
    longest = LONGEST_PRICED_ROUTE if search.presolved.network.limits_routes else LONG_ROUTE - 1
    return len(search.plan) != 1 and _stations_per_route(search) <= longest


def _arcs_bound_sooner(search: Search) -> bool:
    """Long routes are slow to price, and arc cuts are strong where the route limit is loose."""
    network = search.presolved.network
    length = sum(network.length[arc] for tour in search.plan for arc in tour.arcs)
    loose = length < LOOSE_LIMIT * network.max_length * max(1, len(search.plan))
    return bool(search.plan) and loose and _stations_per_route(search) >= LONG_ROUTE


def _first_bound(search: Search, heuristic: Heuristic) -> None:
    def enough(nodes: int) -> bool:
        return nodes >= FIRST_NODES or search.bound >= (1 - FIRST_GAP) * search.cost

    with suppress(GaveUpError):  # pricing does not depend on it
        branch_and_cut.prove(search, heuristic, enough, pricing=False)
