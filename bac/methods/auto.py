"""The heuristic, and then the exact method that suits the instance's measurable traits."""

from dataclasses import dataclass

from bac.methods import branch_and_cut, branch_price_cut
from bac.methods.heuristic import Heuristic
from bac.methods.search import Search
from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "auto"

    long_route: int = setting(
        10, "Stations a route, from which branch-and-cut runs if nothing limits a route", 1
    )
    longest_priced: int = setting(20, "Stations a route, above which branch-and-cut runs instead")


def solve(search: Search) -> None:
    with Heuristic(search).supporting() as heuristic:
        if not _suits_pricing(search):
            _announce(search, "bac")
            branch_and_cut.prove(search, heuristic)
        else:
            _announce(search, "bpc")
            branch_price_cut.prove(search, heuristic)


def _announce(search: Search, method: str) -> None:
    search.method = method
    search.log(f"Method: {method}")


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
