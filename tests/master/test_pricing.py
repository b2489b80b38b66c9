"""The labelling kernels against a plain list of every route, under random duals."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise
from unittest import mock

import numpy as np
import pytest

import bac
from bac.master import proofs
from bac.master.columns import Space
from bac.master.lp import Master
from bac.master.node import Decisions, Hints, Node
from bac.master.pricing import NodePricer
from bac.master.rows import Duals, RowSet, base_rows, from_subset, row
from bac.master.splits import Split, probe
from bac.options import Options
from bac.pricing import completion, labels, memories, subproblem, subset_rows, workspace
from bac.pricing.completion import Detail
from bac.pricing.labelling import Extent
from bac.pricing.labels import LABEL
from bac.pricing.subproblem import LAST_STAGE
from bac.problem.awkward import all_plans, all_routes, awkward_instance
from bac.problem.plan import Tour
from bac.problem.tariff import Scale, Tariff
from bac.search.host import Host
from bac.search.search import Search
from cuts.kit.jit import kernel


def subset_row(random, network, among):
    subset = tuple(random.choice(network.stations[-among:], 3, replace=False).tolist())
    edge = random.random((network.size, network.size)) < random.choice([0.2, 0.5, 1])
    return from_subset(subset_rows.SubsetRow(subset, np.flatnonzero(edge | edge.T)))


def scaled(instance, factor):
    """The same routes are feasible, with loads that completion bounds may not follow."""
    data = instance.to_dict()
    for kind, keys in (("stations", ("usable", "broken")), ("vehicles", ("capacity",))):
        data[kind] = [entry | {key: factor * entry[key] for key in keys} for entry in data[kind]]
    data["depots"] = [depot | {"capacity": None} for depot in data["depots"]]
    return bac.Instance.from_dict(data)


def reduce(pricer, node, duals, gap):
    priced = pricer.price(node, duals, LAST_STAGE)
    listed = proofs.listing(node, pricer, priced, priced.bound + gap, np.inf, 50_000)
    node.proven = proofs.by_listing(node, pricer.space, listed, listed.below)


def padded(instance, routes, extra):
    """Its stations come after so many idle ones, each of which only a route of its own can serve."""
    data, m = instance.to_dict(), len(instance.depots)
    data["stations"] = [{"id": f"x{k}", "usable": 0, "broken": 0} for k in range(extra)] + [
        {key: entry[key] for key in entry.keys() & {"id", "usable", "broken", "service"}}
        for entry in data["stations"]
    ]
    data["vehicles"] = [v | {"count": v["count"] and v["count"] + extra} for v in data["vehicles"]]
    data["depots"] = [depot | {"max_routes": None} for depot in data["depots"]]
    place = np.arange(len(instance.distances))
    place[m:] += extra
    distances = np.full((place[-1] + 1,) * 2, np.inf)
    distances[np.ix_(place, place)] = instance.distances
    distances[:m, m : m + extra] = distances[m : m + extra, :m] = 0
    np.fill_diagonal(distances, 0)
    data["distances"] = np.where(np.isinf(distances), None, distances).tolist()
    moved = {Tour(*t[:2], tuple(place[list(t.stations)].tolist())): c for t, c in routes.items()}
    return bac.Instance.from_dict(data), moved


@cache
def listed(seed, stations, extra):
    instance = awkward_instance(seed, stations)
    instance = scaled(instance, 9) if seed % 5 == 0 else instance
    return (
        padded(instance, all_routes(instance), extra) if extra else (instance, all_routes(instance))
    )


def space_of(search, money=1.0):
    return Space(
        search.presolved, Tariff.of(search.instance, search.presolved.network.has_arc, money)
    )


def cases(neighbours, stations=6, first_labels=0, extra=0):
    """With `first_labels`, pricing is guided by completion bounds from about that many labels."""
    for seed in range(90):
        instance, routes = listed(seed, stations, extra)
        search = Search(
            instance, Options(threads=1, settings={"master.first_labels": first_labels})
        )
        if search.presolved.obstacle or not routes:
            continue
        random, space = np.random.default_rng(seed), space_of(search)
        rows = list(base_rows(space))[: extra + stations]
        rows += [row((random.normal(size=space.arc.shape), space.arc), lower=0, upper=0)]
        rows += [subset_row(random, space.network, stations) for _ in range(4)]
        value = [*random.uniform(0, 40, stations), 2, *random.uniform(-15, 0, 4)]
        host = Host(search, Scale.of(instance, 1e4))
        pricer = NodePricer(host, space)
        hints = Hints(space.of_plan([]), memories.nearest(space.network, neighbours))
        decisions = Decisions(space, search.problem.designs)
        node = Node(decisions, proofs.at_start(pricer, decisions), hints)
        node.hints.comparisons = np.inf if first_labels else 0
        columns = space.of_plan(list(routes))
        assert np.allclose(columns.cost, list(routes.values()), rtol=1e-6, atol=1e-12)
        duals = Duals(RowSet(space, rows), np.array([-1e7] * extra + value))
        yield pricer, node, duals, proofs.allowed(node, columns)


@pytest.mark.parametrize(("first_labels", "extra"), [(0, 0), (1, 0), (1000, 0), (0, 60), (1, 70)])
@pytest.mark.long
def test_full_memory_finds_the_least_reduced_cost(first_labels, extra):
    """With the `extra` stations, the others' bits lie across two words, or in the second."""
    negative = 0
    for pricer, node, duals, columns in cases(neighbours=6, first_labels=first_labels, extra=extra):
        node.hints.memories[:] = node.hints.columns.space.network.is_station
        priced, least = (
            pricer.price(node, duals, LAST_STAGE),
            min(0, duals.reduced_costs(columns).min()),
        )
        assert priced.least == pytest.approx(least)
        assert set(priced.columns.tours()) <= set(columns.tours())
        negative += least < 0
    assert negative > 20


def test_short_memory_is_a_relaxation_whose_columns_cost_what_it_says():
    for pricer, node, duals, columns in cases(neighbours=2):
        priced = pricer.price(node, duals, LAST_STAGE)
        assert priced.least <= duals.reduced_costs(columns).min() + 1e-9
        assert priced.least == pytest.approx(duals.reduced_costs(priced.columns).min(initial=0))
        assert len(columns.remembered(node.hints.memories)) == len(columns)


@pytest.mark.parametrize(
    "neighbours, detail", [(1, (0, 4)), (4, (3, 1)), (3, (1, 1, True)), (5, (3, 2, True, 7))]
)
@pytest.mark.long
def test_completion_bounds_prune_labels_but_never_the_best_route(monkeypatch, neighbours, detail):
    monkeypatch.setattr(subproblem, "DETAILS", [Detail(*detail)])
    plain_labels = pruned_labels = 0
    for plain, guided in zip(cases(neighbours), cases(neighbours, first_labels=1)):
        least = plain[0].price(*plain[1:3], LAST_STAGE).least
        pricer, node, duals, _ = guided
        for below in (0.0, min(0, least + 0.01)):
            assert pricer.price(node, duals, LAST_STAGE, below).least == pytest.approx(least)
        assert pricer.price(node, duals, LAST_STAGE, least - 1).least == least - 1
        plain_labels += plain[0]._pricer.workspace._stores["forward"].ends[:, -1].sum()
        pruned_labels += pricer._pricer.workspace._stores["forward"].ends[:, -1].sum()
    assert pruned_labels < 0.9 * plain_labels


def test_no_route_costs_less_than_its_completion_bounds_say():
    """At each of its stations, in both directions. Broken bikes and the toll must each raise some."""
    raised = Counter()
    for pricer, node, duals, columns in cases(neighbours=6):
        memory, price = pricer._prices(node, duals)
        for number, arcs in node.proven.arcs.items():
            source, own = pricer.source(number), columns[columns.source == number]
            source.set_rewards(pricer._rewards(price, number), arcs)
            own = own[np.argsort(duals.reduced_costs(own))[:8]]
            ways = [[source.node.tolist().index(j) for j in t.stations] for t in own.tours()]
            for way in (1, -1) if ways else ():
                routes = list(zip([stops[::way] for stops in ways], duals.reduced_costs(own)))
                graphs = (source.forward, source.backward)[::way]
                plain, broken, tolled = (
                    bounds_along(routes, *graphs, memory, *kind)
                    for kind in ((False, 0), (True, 0), (True, 1))
                )
                raised[way, "broken"] += (broken > plain + 0.01).any()
                raised[way, "toll"] += (tolled > broken + 0.01).any()
    assert min(raised.values()) >= 5


def bounds_along(routes, graph, other, memory, broken, toll):
    space, bounds = workspace.Workspace(), []
    space.allow(np.inf)
    seeds = space.grow("seeds", other, memory, Extent(0.0))
    with mock.patch.object(workspace, "TOLL", toll):
        table = space.complete(seeds, memory, Detail(2, 1, broken, 10))
    for stops, cost in routes:
        labels, bits = np.zeros(len(stops) + 1, LABEL), np.zeros((len(stops) + 1, 2), np.uint64)
        for k, (i, j) in enumerate(pairwise([0, *stops])):
            bound = (
                estimate(graph, table, labels[k], bits[k], i, j, np.inf)
                if len(table.last)
                else -np.inf
            )
            assert bound <= cost + 1e-9 * abs(cost) + 1e-9
            assert extend(graph, memory, labels[k], bits[k], i, j, labels[k + 1], bits[k + 1])
            bounds.append(bound)
    return np.array(bounds)


estimate = kernel(completion.estimate.py_func)
extend = kernel(labels.extend.py_func)


def test_every_stage_gives_columns_that_cost_what_it_says():
    found = np.zeros(LAST_STAGE)
    for pricer, node, duals, _ in cases(neighbours=3, first_labels=1):
        for stage in range(LAST_STAGE):
            _, _, columns, least, *_ = pricer.price(node, duals, stage)
            assert least == pytest.approx(duals.reduced_costs(columns).min(initial=0))
            found[stage] += least < 0
    assert found.min() > 20


@pytest.mark.long
@pytest.mark.parametrize("first_labels", [0, 1])
def test_arc_fixing_keeps_every_route_within_the_gap(first_labels):
    removed = 0
    for pricer, node, duals, columns in cases(neighbours=3, first_labels=first_labels):
        cost, before = duals.reduced_costs(columns), sum(a.sum() for a in node.proven.arcs.values())
        gap = np.quantile(cost, 0.2) + 1e-6
        reduce(pricer, node, duals, gap)
        wanted = columns[cost + duals.opening_cost[columns.space.depot_of[columns.source]] < gap]
        for source, tour in zip(wanted.source, wanted.tours()):
            local = pricer.source(source).node.tolist().index
            assert all(node.proven.arcs[source][local(i), local(j)] for i, j in tour.arcs)
        removed += before - sum(a.sum() for a in node.proven.arcs.values())
    assert removed > 100


@pytest.mark.parametrize("extra", [0, 60])
@pytest.mark.long
def test_enumeration_keeps_the_cheapest_route_through_each_set(extra):
    def cheapest(columns):
        pairs = sorted(zip(columns.cost, columns.tours()), reverse=True)
        return {(*tour[:2], frozenset(tour.stations)): cost for cost, tour in pairs}

    for pricer, node, duals, columns in cases(neighbours=2, extra=extra):
        reduce(pricer, node, duals, 1e6)
        assert cheapest(node.proven.pool) == pytest.approx(cheapest(columns[columns.fit_depots()]))


def test_a_route_that_overfills_its_depot_is_in_no_plan():
    dropped = 0
    for pricer, _, _, columns in cases(neighbours=2, stations=4):
        unfit = set(columns[~columns.fit_depots()].tours())
        assert not any(unfit & set(plan) for plan in all_plans(pricer.search.instance))
        dropped += len(unfit)
    assert dropped > 10


def test_subset_rows_hold_for_every_plan():
    for pricer, _, duals, _ in cases(neighbours=2, stations=4):
        for plan in all_plans(pricer.search.instance):
            pairs = subset_rows.coefficients(pricer.space.of_plan(plan).stations, duals.rows.masks)
            assert pairs.sum(axis=0).max() <= 1


def test_a_subset_row_is_found_for_three_half_routes(case_study):
    space = space_of(Search(case_study, Options()))
    columns = space.columns(
        np.zeros(3, int), np.array([[7, 10, 8], [8, 9, -1], [9, 7, -1]], np.int32)
    )
    (found,) = subset_rows.separate(space.network, columns.stations, np.full(3, 0.5), 1, known=[])
    assert found.subset == (7, 8, 9)
    assert set(found.memory // space.network.size) == {7, 8, 9, 10}
    assert RowSet(space, [from_subset(found)]).coefficients(columns).toarray().tolist() == [
        [1],
        [1],
        [1],
    ]


def test_a_subset_row_forgets_on_other_edges(case_study):
    space = space_of(Search(case_study, Options()))
    found = from_subset(subset_rows.SubsetRow((7, 8, 9), space.arc[[7, 10, 10, 8], [10, 7, 8, 10]]))
    routes = np.array([[7, 10, 8], [8, 10, 7], [7, 11, 8], [7, 10, 9]], np.int32)
    pairs = RowSet(space, [found]).coefficients(space.columns(np.zeros(4, int), routes))
    assert pairs.toarray().ravel().tolist() == [1, 1, 0, 0]


def test_each_probe_of_strong_branching_matches_a_fresh_lp():
    """Many candidates in a row: one that left the LP broken would spoil all those after it."""
    search = Search(bac.read("city-m5-n20-k5-s2"), Options(threads=1))
    space = space_of(search, 1e-3)
    random, rows = np.random.default_rng(0), list(base_rows(space))
    routes = np.array(
        [random.permutation(space.network.stations)[:5] for _ in range(600)], np.int32
    )
    columns = space.columns(np.zeros(len(routes), int), routes)

    def solved(*more):
        master = Master([*rows, *more], columns, search)
        master.solve()
        return master

    arcs = space.arc.ravel()
    values = solved().feature_values()[arcs]
    choices = [Split(arcs[[k]], values[k]) for k in np.argsort(abs(values - 0.3))[:5]]
    fresh = [
        [solved(row((1, c.features), lower=low, upper=high)).value for low, high in c.ranges]
        for c in choices
    ]
    assert np.array(probe(solved(), choices, 10**6)) == pytest.approx(np.array(fresh))


def test_reduced_costs_are_those_of_the_masters_matrix():
    for _, _, duals, columns in cases(neighbours=2, stations=4):
        by_matrix = columns.cost - duals.rows.coefficients(columns) @ duals.value
        assert duals.reduced_costs(columns) == pytest.approx(by_matrix)


def test_a_pool_for_the_fleet_never_prices_or_lists_for_the_cost():
    lost = 0
    for pricer, node, duals, columns in cases(neighbours=6):
        node.hints.memories[:] = pricer.space.network.is_station
        tariff = pricer.space.tariff.counting_vehicles(pricer.space.network, 100)
        fleet = Space(pricer.space.presolved, tariff, for_cost=False)
        node.proven = replace(node.proven, pool=fleet.of_plan(columns.tours()[:1]))
        priced, costs = pricer.price(node, duals, LAST_STAGE), duals.reduced_costs(columns)
        assert priced.least == pytest.approx(min(0, costs.min()))
        listed = proofs.listing(node, pricer, priced, priced.bound + 1e9, np.inf, 50_000).routes
        assert listed.space is pricer.space
        lost += len(listed) > 1
    assert lost > 20
