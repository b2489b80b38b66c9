"""The heuristic, and then the exact method that suits the instance's measurable traits."""

from bac.methods import branch_and_cut, branch_price_cut
from bac.methods.heuristic import Heuristic
from bac.methods.search import Search

LONGEST_PRICED_ROUTE = 20


def solve(search: Search) -> None:
    with Heuristic(search).supporting() as heuristic:
        search.method = "bpc" if _suits_pricing(search) else "bac"
        search.log(f"Method: {search.method}")
        if search.method == "bpc":
            branch_price_cut.prove(search, heuristic)
        else:
            branch_and_cut.prove(search, heuristic)


def _suits_pricing(search: Search) -> bool:
    """Pricing wins where something that only grows, length or broken bikes, keeps routes short."""
    network = search.presolved.network
    stations = len(network.stations)
    limited = network.max_length < float("inf") or network.broken[network.is_station].all()
    routes = len(search.plan) or network.vehicle_count
    return bool(limited) and routes > 1 and stations <= LONGEST_PRICED_ROUTE * routes
