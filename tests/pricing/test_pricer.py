"""Pricing, as families call it, against a plain list of every route."""

from dataclasses import replace

import numpy as np
import pytest

import bac
from bac.cutlab import check_family
from bac.cutlab.root import base_of
from bac.options import Options
from bac.problem.awkward import all_routes, awkward_instance
from bac.problem.presolve import presolve
from cuts import Family, Prices


def cases():
    """A pricer, a depot, random prices, and the least price of each order of stations."""
    for seed in range(120):
        instance, random = awkward_instance(seed, 5), np.random.default_rng(seed)
        if presolve(instance).obstacle:
            continue
        base = base_of(instance, (), Options())
        network, money = base.network, base.host.money
        arc = money * random.normal(0, 5, network.length.shape)
        arc[random.random(arc.shape) < 0.1] = np.inf
        prices = Prices(money * random.uniform(-5, 40, network.size), arc, own=seed % 3 / 2)
        depot, listed = seed % network.depot_count, {}
        for tour, cost in all_routes(instance).items():
            price = prices.own * money * cost - prices.prize[list(tour.stations)].sum()
            price += sum(arc[pair] for pair in tour.arcs)
            if tour.depot == depot and price < listed.get(tour.stations, np.inf):
                listed[tour.stations] = price
        yield network.pricer, depot, prices, listed


@pytest.mark.parametrize("unguided", [0, 1e9])
def test_the_cheapest_routes(monkeypatch, unguided):
    """Five stations all remember each other, so pricing is no relaxation here."""
    negative = 0
    monkeypatch.setattr("bac.pricing.pricer.UNGUIDED_WORK", unguided)
    for pricer, depot, prices, listed in cases():
        for below in (0, np.inf):
            priced = pricer.cheapest(depot, prices, below)
            assert priced.exact
            assert priced.bound == pytest.approx(min(below, 1e30, *listed.values()))
            assert all(p >= listed[r] - 1e-6 for r, p in zip(priced.routes, priced.prices))
        negative += priced.bound < 0
    assert negative > 30


def test_over_budget_the_bound_is_weaker_but_valid():
    weaker = 0
    for pricer, depot, prices, listed in cases():
        for work in (0, 10, 100):
            priced = pricer.cheapest(depot, prices, np.inf, work=work)
            assert priced.bound <= min(listed.values(), default=np.inf) + 1e-6
            weaker += not priced.exact and priced.bound > -np.inf and not priced.routes
    assert weaker > 100


@pytest.mark.parametrize("work", [50, 1e6, 1e8])
def test_all_routes_within_a_gap(work):
    def by_set(routes):
        return {frozenset(r): listed[r] for r in sorted(routes, key=listed.get, reverse=True)}

    lists = 0
    for pricer, depot, prices, listed in cases():
        gap = np.quantile([0, *listed.values()], 0.3) + 1e-3
        wanted, within = (
            [r for r in listed if listed[r] < gap],
            pricer.within(depot, prices, gap, work=work),
        )
        assert all(within.arcs[pair] for r in wanted for pair in zip((depot, *r), (*r, depot)))
        if within.routes is not None:
            assert by_set(within.routes) == pytest.approx(by_set(wanted))
            lists += bool(wanted)
        if len(by_set(wanted)) > 1:
            assert pricer.within(depot, prices, gap, most=1).routes is None
    assert (lists > 50) == (work > 50)


class MostStops(Family):
    """The example of the docs."""

    name = "most-stops"

    def separate(self, network, point):
        prices = Prices(prize=np.ones(network.size))
        most = [-network.pricer.cheapest(m, prices).bound for m in network.depots]
        yield network.routes(most) >= len(network.stations)


def test_a_plugin_prices_in_every_tool_and_method():
    check_family(MostStops, instances=10)
    for method in ("bac", "bpc"):
        result = bac.solve(bac.read("ubike-taipei-4km"), method, plugins=[MostStops])
        assert result.objective == 1_722_520 and result.stats["cuts"]["most-stops"]["calls"]


def test_prices_that_would_give_no_bound_are_refused():
    pricer, _, prices, _ = next(cases())
    for change in ({"own": -1}, {"arc_cost": -np.inf}, {"prize": np.nan * prices.prize}):
        with pytest.raises(ValueError, match="prices should be finite"):
            replace(prices, **change)
    with pytest.raises(ValueError, match="a depot is a number"):
        pricer.cheapest(-1, prices)
