"""The heuristic, and then the exact method that suits the instance's measurable traits."""

from contextlib import suppress
from dataclasses import dataclass

from bac.errors import GaveUpError
from bac.methods import branch_and_cut, branch_price_cut
from bac.methods.heuristic import Heuristic
from bac.methods.search import Search
from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "auto"

    long_route: int = setting(10, "Stations a route, from which pricing is slow to give a bound", 1)
    longest_priced: int = setting(20, "Stations a route, above which branch-and-cut runs instead")
    loose_limit: float = setting(0.88, "Share of the route limit under which load ends the routes")
    first_gap: float = setting(0.007, "The gap at which a first run of branch-and-cut ends", 0, 1)
    first_nodes: int = setting(200, "The nodes after which it ends; 0 for no such run")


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
    if search.options.rules:
        return True
    settings, limited = search.options.tuning(Settings), search.presolved.network.limits_routes
    longest = settings.longest_priced if limited else settings.long_route - 1
    return len(search.plan) != 1 and _stations_per_route(search) <= longest


def _arcs_bound_sooner(search: Search) -> bool:
    """Long routes are slow to price, and arc cuts are strong where the route limit is loose."""
    network, settings = search.presolved.network, search.options.tuning(Settings)
    if search.options.node_limit or not settings.first_nodes:
        return False
    length = sum(network.length[arc] for tour in search.plan for arc in tour.arcs)
    loose = length < settings.loose_limit * network.max_length * max(1, len(search.plan))
    return bool(search.plan) and loose and _stations_per_route(search) >= settings.long_route


def _first_bound(search: Search, heuristic: Heuristic) -> None:
    settings = search.options.tuning(Settings)

    def enough(nodes: int) -> bool:
        return (
            nodes >= settings.first_nodes or search.bound >= (1 - settings.first_gap) * search.cost
        )

    with suppress(GaveUpError):  # pricing does not depend on it
        branch_and_cut.prove(search, heuristic, enough, pricing=False)
