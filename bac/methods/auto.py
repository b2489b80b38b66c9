"""The heuristic, and then the exact method that suits the instance's measurable traits."""

from dataclasses import dataclass

from bac.methods import branch_and_cut, branch_price_cut, heuristic
from bac.search.search import Search
from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "auto"

    long_route: int = setting(
        10,
        "If neither length nor broken bikes limit a route, auto picks bac once routes average this many "
        "stations.",
        1,
        main=True,
    )
    longest_priced: int = setting(
        20,
        "Whatever limits a route, auto picks bac if routes average more than this many stations.",
        main=True,
    )


def solve(search: Search) -> None:
    helpers = heuristic.first_plan(search)
    if _suits_pricing(search):
        _announce(search, "bpc")
        branch_price_cut.prove(search, helpers)
    else:
        _announce(search, "bac")
        branch_and_cut.prove(search, helpers)


def _announce(search: Search, method: str) -> None:
    search.journal.method = method
    search.journal.say(f"Method: {method}")


def _stations_per_route(search: Search) -> float:
    network = search.presolved.network
    return len(network.stations) / (len(search.ledger.plan) or network.vehicle_count)


def _suits_pricing(search: Search) -> bool:
    """Pricing wins on short routes, and on longer ones where a limit ends them."""
    if search.options.rules or search.instance.has_trips:
        return True
    if search.options.load_families:
        return False
    settings, limited = search.options.tuning(Settings), search.presolved.network.limits_routes
    longest = settings.longest_priced if limited else settings.long_route - 1
    return len(search.ledger.plan) != 1 and _stations_per_route(search) <= longest
