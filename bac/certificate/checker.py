"""Check a certificate: that its plan is feasible, and that no plan costs less than its bound.

    python checker.py instance.json proof.json.gz

This file stands alone. It needs numpy, and is far quicker with numba. docs/certificates.md gives
the format and the whole argument. In short, *splits* share all plans among the leaves of a tree.
Each leaf has *rows*, which all its plans satisfy, and multipliers on them. If no route then has a
negative reduced cost, the multipliers give a bound. Every step is in integers or exact fractions.

Places are numbered from 0, with the depots first. A *source* is a depot with a vehicle type.
"""

import gzip
import heapq
import json
import math
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise, product
from typing import Any, NamedTuple

import numpy as np

try:
    from numba import njit
except ImportError:
    njit = lambda **options: lambda function: function  # noqa: E731

MOST_BYTES, MOST_PLACES, MOST_NODES, MOST_DEPTH, MOST_ROWS = 5 * 10**7, 1000, 10**5, 1000, 10**4
MOST_MARKS = {b"{": 2 * MOST_NODES, b"[": 5 * 10**6, b'"': 10**7}  # what they open takes memory
LARGE = 2**56  # no price passes this, and nor do a leaf's multipliers together
FAR = 2**61  # the cost of no way at all. Labels stay within FAR / 2, so no sum reaches 2**63
UNITS = 2**40  # of length, in the route limit
BUCKETS, CELLS = 128, 32  # a table tells apart so many lengths, and so many loads
MEMORY = 62  # stations, so that a label's memory fits in the bits of one integer
PASSES = ((0, 2, 1), (0, 4, 2), (1, 2, 4), (1, 4, 8), (1, 8, 16), (1, MEMORY, 100))
"""Whether each pass of labelling heeds the loads, how many stations it remembers, and its effort."""
EFFORT, EXTENSION = 4 * 10**7, 150  # in comparisons of labels: a unit of effort, and a new label
KEYS = {
    "": "format name assumptions max_route_distance depots stations vehicles distances",
    "depots": "id name x y lat lon fixed_cost usable_cost broken_cost capacity max_routes",
    "stations": "id name x y lat lon usable broken service",
    "vehicles": "id count capacity fixed_cost distance_cost",
}


class RefusalError(Exception):
    """The check has failed. The message says where and why."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise RefusalError(otherwise)


@contextmanager
def step(name: str) -> Iterator[None]:
    """Name the place of a failure. Data of the wrong shape fails too."""
    try:
        yield
    except RefusalError as error:
        raise RefusalError(f"{name}: {error}") from None
    except KeyError as error:
        raise RefusalError(f"{name}: {error!s:.60} is missing or not known") from None
    except RecursionError:
        raise RefusalError(f"{name}: is nested too deeply") from None
    except (OSError, EOFError, zlib.error) as error:
        raise RefusalError(f"{name}: cannot be read: {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise RefusalError(f"{name}: is not well formed: {error!s:.100}") from None


def read(path: str) -> Any:
    """Read JSON, which may be packed by gzip."""
    with step(path), open(path, "rb") as file:
        is_packed = file.peek(2)[:2] == b"\x1f\x8b"
        text = (gzip.GzipFile(fileobj=file) if is_packed else file).read(MOST_BYTES + 1)
        require(len(text) <= MOST_BYTES, f"holds more than {MOST_BYTES} bytes")
        for mark, most in MOST_MARKS.items():
            require(text.count(mark) <= most, f"holds more than {most} of {mark.decode()}")
        return json.loads(text, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(data := dict(pairs)) == len(pairs), "a key is given twice in one object")
    return data


def exact(value: Any) -> Fraction:
    """The shortest decimal that reads as the same double, so 2.92 is 292/100."""
    require(type(value) is not bool and float(value) >= 0, f"{value!r:.40} is not 0 or more")
    return Fraction(repr(float(value)))


def whole(value: Any, low: int = 0, high: int = 10**9) -> int:
    number = Fraction(repr(float(value))) if isinstance(value, str) else value
    fits = type(number) is not bool and low <= number <= high and number % 1 == 0
    require(fits, f"{value!r:.40} is not a whole number from {low} to {high}")
    return int(number)


def name_of(id_: Any) -> str:
    return str(int(id_) if isinstance(id_, float) and id_.is_integer() else id_).strip()


def require_covered(data: Any) -> None:
    """Refuse an instance file that is too large, or that has anything which this check would ignore."""
    require(whole(data["format"]) in (1, 2), "only formats 1 and 2 are covered")
    m, n, types = (len(data[part]) for part in ("depots", "stations", "vehicles"))
    require(m and n and types, "it needs depots, stations and vehicles")
    require(m + n <= MOST_PLACES, f"it has more than {MOST_PLACES} places")
    for part, known in KEYS.items():
        for row in data[part] if part else [data]:
            given = {key for key, value in row.items() if value is not None}
            for key in given - set(known.split()):
                raise RefusalError(f"the key {key!r:.40} is not covered")


class Instance:
    """An instance file of one day. Its amounts are exact fractions, and none is negative."""

    def __init__(self, data: Any) -> None:
        require_covered(data)
        depots, stations, types = data["depots"], data["stations"], data["vehicles"]
        self.m, self.n, self.size = len(depots), len(stations), len(depots) + len(stations)
        self.ids = [[name_of(row["id"]) for row in rows] for rows in (depots, types, stations)]
        require(all(len({*ids}) == len(ids) for ids in self.ids), "an id is used twice")
        self.opening = [exact(depot["fixed_cost"]) for depot in depots]
        self.per_usable = [exact(depot["usable_cost"]) for depot in depots]
        self.per_broken = [exact(depot["broken_cost"]) for depot in depots]
        self.vehicle = [exact(kind["fixed_cost"]) for kind in types]
        self.rate = [exact(kind["distance_cost"]) for kind in types]
        self.usable = np.array([0] * self.m + [whole(s["usable"], -(10**9)) for s in stations])
        self.broken = np.array([0] * self.m + [whole(s["broken"]) for s in stations])
        self.bikes = max(1, int(abs(self.usable).sum() + self.broken.sum()))
        self.count = [whole(kind["count"]) for kind in types]
        self.capacity = [min(whole(kind["capacity"]), self.bikes) for kind in types]
        self.holds = [_at_most(depot.get("capacity"), int(self.broken.sum())) for depot in depots]
        self.runs = [_at_most(d.get("max_routes"), min(self.n, sum(self.count))) for d in depots]
        self.is_station = np.arange(self.size) >= self.m
        self.distance = self._distances(data.get("distances"), depots + stations)
        service = [Fraction(0)] * self.m + [exact(s.get("service", 0)) for s in stations]
        self.length = {(i, j): far + service[j] for (i, j), far in self.distance.items()}
        limit = data.get("max_route_distance")  # it gets bac's allowance of a billionth
        self.limit = None if limit is None else exact(limit) * (1 + Fraction(1, 10**9))

        # Every plan costs a whole multiple of `spacing`, and no more than `ceiling`.
        unit, longest = _divisor([*self.distance.values()]), max(self.distance.values(), default=0)
        prices = self.opening + self.per_usable + self.per_broken + self.vehicle
        self.spacing = _divisor(prices + [rate * unit for rate in self.rate])
        self.ceiling = sum(self.opening) + self.n * max(self.vehicle)
        self.ceiling += 2 * self.n * max(self.rate) * longest
        self.ceiling += 2 * self.bikes * max(self.per_usable + self.per_broken)

    def _distances(self, matrix: Any, places: list[Any]) -> dict[tuple[int, int], Fraction]:
        if matrix is None:
            flat = all(place.get("x") is not None for place in places)
            matrix = [[_apart(a, b, flat) for b in places] for a in places]
        require({len(matrix), *map(len, matrix)} == {self.size}, "the matrix has the wrong size")
        arcs = ((i, j) for i, j in np.ndindex(self.size, self.size) if i != j)
        there = ((i, j) for i, j in arcs if max(i, j) >= self.m and matrix[i][j] is not None)
        return {(i, j): exact(matrix[i][j]) for i, j in there}

    def cost_of(self, routes: Any) -> Fraction:
        """Cost a plan, which must keep every rule. Each route starts with as few bikes as it can."""
        homes, kinds, places = ({id_: k for k, id_ in enumerate(ids)} for ids in self.ids)
        plan = [(homes[r["depot"]], kinds[r["vehicle"]], r["stations"]) for r in routes]
        visits = sorted(places[id_] for _, _, stations in plan for id_ in stations)
        require(visits == list(range(self.n)), "it does not visit each station exactly once")
        cost, taken_in = Fraction(0), [0] * self.m
        for number, (depot, kind, stations) in enumerate(plan, 1):
            stops = [self.m + places[id_] for id_ in stations]
            arcs = list(pairwise([depot, *stops, depot]))
            require(all(arc in self.distance for arc in arcs), f"route {number} lacks an arc")
            length = sum(self.length[arc] for arc in arcs)
            require(self.limit is None or length <= self.limit, f"route {number} is too long")
            gained = list(accumulate(self.usable[stops].tolist(), initial=0))
            broken = list(accumulate(self.broken[stops].tolist(), initial=0))
            usable = [bikes - min(gained) for bikes in gained]
            fullest = max(u + b for u, b in zip(usable, broken))
            require(fullest <= self.capacity[kind], f"route {number} carries too many bikes")
            cost += self.vehicle[kind] + self.rate[kind] * sum(self.distance[arc] for arc in arcs)
            cost += self.per_usable[depot] * (usable[0] + usable[-1])
            cost += self.per_broken[depot] * broken[-1]
            taken_in[depot] += broken[-1]
        for kind, count in enumerate(self.count):
            require(sum(k == kind for _, k, _ in plan) <= count, f"type {kind} runs too often")
        for depot in {home for home, _, _ in plan}:
            running = sum(home == depot for home, _, _ in plan)
            require(running <= self.runs[depot], f"depot {depot} runs too many routes")
            require(taken_in[depot] <= self.holds[depot], f"depot {depot} takes too many bikes")
            cost += self.opening[depot]
        return cost


def _at_most(given: Any, most: int) -> int:
    return most if given is None else min(whole(given), most)


def _divisor(amounts: list[Fraction]) -> Fraction:
    tops, bottoms = [a.numerator for a in amounts], [a.denominator for a in amounts]
    return Fraction(math.gcd(*tops), math.lcm(*bottoms))


def _apart(a: Any, b: Any, flat: bool) -> float:
    """Compute a distance from coordinates in double precision. From there on it is exact."""
    if flat:
        return math.sqrt(sum((float(a[key]) - float(b[key])) ** 2 for key in "xy"))
    lat, lon, to_lat, to_lon = (math.radians(float(p[k])) for p in (a, b) for k in ("lat", "lon"))
    across = math.cos(lat) * math.cos(to_lat) * math.sin((lon - to_lon) / 2) ** 2
    chord = math.sqrt(min(1, math.sin((lat - to_lat) / 2) ** 2 + across))
    return 2 * 6_371_008.8 * math.asin(chord)


class Row(NamedTuple):
    """A *quantity*, which is whole in every plan, and the limits on it.

    It counts opened[m] for each depot m that runs a route. It also counts tails[i] * heads[j] for
    each arc (i, j) that is driven from one of `depots` by one of `types`.
    """

    opened: np.ndarray
    depots: np.ndarray
    types: np.ndarray
    tails: np.ndarray
    heads: np.ndarray
    lower: int | None = None
    upper: int | None = None


def flags(members: Any, size: int) -> np.ndarray:
    """Give 1 for each member and 0 for the others. None stands for all."""
    require(len(members or ()) <= size, f"a set has more than {size} members")
    marks = np.full(size, members is None, np.int64)
    marks[[whole(member, 0, size - 1) for member in members or ()]] = 1
    return marks


def quantity(instance: Instance, given: Any) -> Row:
    """The open depots of a set, or the arcs of a set. It is never negative."""
    m, kinds, size = instance.m, len(instance.count), instance.size
    tails = [] if "open" in given else given.get("from")
    sources = flags(given.get("depots"), m), flags(given.get("types"), kinds)
    arcs = flags(tails, size), flags(given.get("to"), size)
    return Row(flags(given.get("open", []), m), *sources, *arcs)


def row_by(instance: Instance, splits: tuple[Row, ...], rule: str, witness: list[Any]) -> Row:
    """Build a rule's row. Whatever the witness is, each plan that keeps to the splits satisfies it."""
    m, size = instance.m, instance.size
    routes = {"from": range(m)}  # each leaves a depot once
    match rule, witness:
        case "split", [depth]:
            return splits[whole(depth, 0, len(splits) - 1)]
        case "visit", [station]:  # it is entered once
            return quantity(instance, {"to": [whole(station, m)]})._replace(lower=1, upper=1)
        case "enter", stations:  # one visit to a set moves at most a vehicle's load
            inside = flags(stations, size)
            require(inside.any() and not inside[:m].any(), "its set is not one of stations")
            usable, broken = int(inside @ instance.usable), int(inside @ instance.broken)
            room = max([1, *(q for q, count in zip(instance.capacity, instance.count) if count)])
            visits = max(1, -(-max(-usable, broken, usable + broken) // room))
            return quantity(instance, {})._replace(tails=1 - inside, heads=inside, lower=visits)
        case "fleet", types:  # a vehicle runs one route, and a route has a station
            row = quantity(instance, routes | {"types": types})
            return row._replace(upper=min(instance.n, int(row.types @ instance.count)))
        case "used", [depot]:  # an open depot runs a route
            row = quantity(instance, routes | {"depots": [depot]})
            return row._replace(opened=-row.depots, lower=0)
        case "runs", [depot]:  # it runs no more than it may, and a closed one runs none
            row = quantity(instance, routes | {"depots": [depot]})
            return row._replace(opened=-row.depots * instance.runs, upper=0)
        case "serves", [depot, station]:  # only an open depot serves a station, and at most once
            row = quantity(instance, {"depots": [depot], "to": [station]})
            return row._replace(opened=-row.depots, heads=row.heads * instance.is_station, upper=0)
        case "holds", [depot]:  # it takes in no more broken bikes than it holds
            row = quantity(instance, {"depots": [depot]})
            return row._replace(opened=-row.depots * instance.holds, heads=instance.broken, upper=0)
    raise RefusalError(f"there is no rule {rule!r:.40} with {len(witness)} numbers")


def leaves(instance: Instance, nodes: Any) -> Iterator[tuple[int, tuple[Row, ...]]]:
    """Yield each leaf's number, and the splits above it. Both sides of a split are made here."""
    fits = isinstance(nodes, list) and len(nodes) <= MOST_NODES
    require(fits, f"nodes: is not a list of at most {MOST_NODES}")
    waiting: list[tuple[Row, ...]] = [()]
    for number, node in enumerate(nodes):
        with step(f"node {number}"):
            require(waiting, "the tree has ended before it")
            splits = waiting.pop()
            if "split" in node:
                require(len(splits) < MOST_DEPTH, f"it is deeper than {MOST_DEPTH} splits")
                row, most = quantity(instance, node["split"]), whole(node["at"])
                waiting.append((*splits, row._replace(lower=most + 1)))
                waiting.append((*splits, row._replace(upper=most)))
                continue
        yield number, splits
    require(not waiting, f"node {len(nodes)}: is missing, so some plans are in no leaf")


class Graph(NamedTuple):
    """One source's routes, read forwards or backwards. Place 0 is its depot."""

    cost: np.ndarray  # [from, to], reduced; FAR if there is no arc
    visit: np.ndarray  # the cost of handling a station's bikes
    length: np.ndarray
    rest: np.ndarray  # the least length from each place to the depot
    limit: int
    loads: np.ndarray  # [place]: what a visit adds to a label's `low`, `high` and `broken`
    capacity: int
    loading: int  # the cost of each usable bike on the arc where the two directions meet


class Prices(NamedTuple):
    """Whole numbers, rounded down and held to LARGE, so that no plan costs more than it did."""

    driving: np.ndarray  # [type, from, to]
    vehicle: list[int]
    per_usable: list[int]
    per_broken: list[int]


class Checker:
    """Checks leaves. Routes are measured by their length, or `by_bikes` as `_lengths` says."""

    def __init__(self, instance: Instance, by_bikes: bool) -> None:
        self.instance, self.by_bikes = instance, by_bikes or not instance.limit
        self.prices = lru_cache(8)(self._prices)
        self._length = np.full((instance.size, instance.size), FAR)
        for arc, length in instance.length.items():
            if instance.limit is None or length <= instance.limit:
                self._length[arc] = length * UNITS // instance.limit if instance.limit else 0

    def bound(self, splits: tuple[Row, ...], leaf: Any, least: Any = 0) -> Fraction | float:
        """Bound the plans that keep to the splits. The leaf is refused at once if that is below `least`."""
        instance, digits = self.instance, whole(leaf["digits"], -400, 400)
        require(len(leaf["rows"]) <= MOST_ROWS, f"it has more than {MOST_ROWS} rows")
        scale, value, weight, rows, multipliers = Fraction(10) ** digits, 0, 0, [], []
        opening = [math.floor(cost * scale) for cost in instance.opening]
        for number, (multiplier, rule, *witness) in enumerate(leaf["rows"]):
            with step(f"row {number}"):
                row, times = row_by(instance, splits, rule, witness), whole(multiplier, -FAR, FAR)
                if (side := row.lower if times > 0 else row.upper) is None and times:
                    raise RefusalError(f"the multiplier of this {rule!r} has the wrong sign")
            value, weight = value + times * (side or 0), weight + abs(times) * int(row.heads.max())
            opening = [cost - times * a for cost, a in zip(opening, row.opened.tolist())]
            rows.append(row)
            multipliers.append(times)
        require(weight <= LARGE, "its multipliers are too large")
        bound = (value + sum(min(0, cost) for cost in opening)) / scale
        bound = (
            math.ceil(bound / instance.spacing) * instance.spacing if instance.spacing else bound
        )
        proven = math.inf if bound > instance.ceiling else max(bound, Fraction(0))
        require(proven >= least, f"its rows give only the bound {float(proven):.15g}")
        if proven > 0:  # no plan costs less than 0
            self._price(splits, rows, multipliers, digits, leaf.get("memories"))
        return proven

    def _price(
        self, splits: tuple[Row, ...], rows: list[Row], times: list[int], digits: int, hint: Any
    ) -> None:
        """Show that no route of the leaf has a negative reduced cost."""
        instance, size = self.instance, self.instance.size
        _, depots, types, tails, heads, _, _ = map(np.array, zip(*rows))
        tails, common = tails * np.array(times)[:, None], depots.all(axis=1) & types.all(axis=1)
        for_all = tails[common].T @ heads[common]
        with step("memories"):
            memories = [[whole(j, 0, size - 1) for j in own[:MEMORY]] for own in hint or ()]
            require(len(memories) in (0, instance.n), "there should be one for each station")
        for depot, kind in product(range(instance.m), range(len(instance.count))):
            allowed = np.full((size, size), instance.count[kind] * instance.runs[depot] > 0)
            for row in (row for row in splits if row.upper == 0):  # nothing that it counts occurs
                counted = row.depots[depot] * row.types[kind] * np.outer(row.tails, row.heads)
                allowed &= counted + row.opened[depot] == 0
            if allowed[depot].any():
                own = (depots[:, depot] * types[:, kind] > 0) & ~common
                reward = for_all + tails[own].T @ heads[own]
                places, graphs = self.graphs(depot, kind, digits, reward, allowed)
                with step(f"pricing of depot {depot} and type {kind}"):
                    require_no_gain(graphs, _by_place(memories, places, instance.m))

    def graphs(
        self, depot: int, kind: int, digits: int, reward: np.ndarray, allowed: np.ndarray
    ) -> tuple[np.ndarray, tuple[Graph, Graph]]:
        """The places that a source can reach, and its routes over them: backwards and forwards."""
        instance = self.instance
        prices = self.prices(digits)
        capacity = self.instance.capacity[kind]
        usable, broken, total = instance.usable, instance.broken, instance.usable + instance.broken
        lowest = np.minimum(np.minimum(usable, 0)[:, None], usable[:, None] + usable)
        highest = np.maximum(np.maximum(total, 0)[:, None], total[:, None] + total)
        allowed = allowed & (self._length < FAR) & (highest - lowest <= capacity)  # both stops fit
        length, limit = self._lengths(capacity)
        places = np.append(depot, np.flatnonzero(instance.is_station))
        length = np.where(allowed, length, FAR)[np.ix_(places, places)]
        home, out = least_to_depot(length), least_to_depot(length.T)
        near = home + out <= limit
        places, home, out, length = places[near], home[near], out[near], length[np.ix_(near, near)]
        cost = (prices.driving[kind] - reward)[np.ix_(places, places)]
        cost[0] += prices.vehicle[kind]
        cost[out[:, None] + length + home > limit] = FAR

        # With u usable bikes on an arc, a route started with u less what it has gained before the
        # arc. It ends with u plus what it gains after. It pays for both numbers.
        usable, broken, price = usable[places], broken[places], prices.per_usable[depot]
        before = prices.per_broken[depot] * broken - price * usable
        after = prices.per_broken[depot] * broken + price * usable
        ahead = np.column_stack([usable, usable, broken])
        behind = np.column_stack([-usable, -usable - broken, 0 * broken])
        return places, (
            Graph(cost.T.copy(), after, length.T.copy(), out, limit, behind, capacity, 2 * price),
            Graph(cost, before, length, home, limit, ahead, capacity, 2 * price),
        )

    def _lengths(self, capacity: int) -> tuple[np.ndarray, int]:
        """Give lengths and their limit. By bikes, a station counts its broken ones, or 1 if it has none."""
        if not self.by_bikes:
            return self._length, UNITS
        broken = self.instance.broken
        idle = self.instance.is_station & (broken == 0)
        return broken + idle, min(capacity, int(broken.sum())) + int(idle.sum())

    def _prices(self, digits: int) -> Prices:
        instance, scale = self.instance, Fraction(10) ** digits
        driving = np.zeros((len(instance.rate), instance.size, instance.size), np.int64)
        for kind, rate in enumerate(rate * scale for rate in instance.rate):
            for arc, distance in instance.distance.items():
                driving[kind][arc] = min(math.floor(rate * distance), LARGE)
        vehicle = [min(math.floor(price * scale), LARGE) for price in instance.vehicle]
        usable, broken = (
            [min(math.floor(price * scale), LARGE // instance.bikes) for price in prices]
            for prices in (instance.per_usable, instance.per_broken)
        )
        return Prices(driving, vehicle, usable, broken)


def _by_place(memories: list[list[int]], places: np.ndarray, first: int) -> list[list[int]]:
    """List each station's memory in a graph's numbers, beginning with itself."""
    number = {place: k for k, place in enumerate(places.tolist()) if k}
    lists = ([j, *(memories[j - first] if memories else ())] for j in number)
    return [[], *([number[j] for j in dict.fromkeys(own) if j in number] for own in lists)]


def least_to_depot(step_cost: np.ndarray) -> np.ndarray:
    """Find the least cost from each place to place 0, by Bellman and Ford. A negative cycle gives -FAR."""
    least = np.where(np.arange(len(step_cost)) == 0, 0, FAR)
    for _ in range(len(least) + 1):
        lower = np.append(0, np.minimum(least, (step_cost + least).min(axis=1))[1:])
        if (lower == least).all():
            return least
        if (least := lower).min() < -FAR // 2:
            break
    return np.full(len(least), -FAR)


def require_no_gain(graphs: tuple[Graph, Graph], memories: list[list[int]]) -> None:
    """Refuse a route of negative cost. Each pass sees all routes and more, so any clean one is a proof."""
    size = len(memories)
    for graph in graphs:  # first with no regard to lengths, loads or repeated visits
        step_cost = np.where(graph.cost < FAR, graph.cost + graph.visit, FAR)
        least = least_to_depot(step_cost)
        if least[0] == 0 and (step_cost[0] + least).min() >= 0:
            return
    tables = np.full((2, size, BUCKETS, min(CELLS, graphs[0].capacity + 1)), -FAR)
    for number, (heeds_loads, most, effort) in enumerate(PASSES):
        way = number % 2
        graph = graphs[way]._replace(loads=graphs[way].loads * heeds_loads)
        remembered, bit = np.zeros((size, most), np.int64), np.full((size, size), -1)
        for j, own in enumerate(own[:most] for own in memories):
            remembered[j, : len(own)], bit[j, own] = own, range(len(own))
        table = np.full(tables[way].shape, FAR)
        reach, gains = grow(graph, remembered, bit, tables[1 - way], table, effort * EFFORT)
        if reach == BUCKETS and not gains:
            return
        table = np.minimum.accumulate(table, axis=1)  # a shorter label serves too
        tables[way, :, :reach] = np.maximum(tables[way], table)[:, :reach]
    require(not gains, "a route has a negative reduced cost")
    raise RefusalError("it takes more effort than this checker allows")


@njit(nogil=True)
def grow(
    graph: Graph,
    remembered: np.ndarray,
    bit: np.ndarray,
    others: np.ndarray,
    table: np.ndarray,
    effort: int,
) -> tuple[int, bool]:
    """Make labels, shortest first. Returns how many buckets it has done, and if a route gains.

    A label is a part of a route, from the depot to `i`. It can leave there with `low` to `high`
    usable bikes, and with `broken` ones. A bit of `memory` is a station of remembered[i] that it
    has visited. table[i, bucket, cell] gets the least cost of a label of that length and load.
    `others` is such a table for the other direction, which bounds the cost of the rest.
    """
    size, cells = len(bit), table.shape[2]
    width, gains = graph.capacity // cells + 1, False  # so many loads share a cell
    waiting = [(0, 0, 0, 0, graph.capacity, 0, 0)]
    kept = [[(FAR, FAR, 0, 0, 0, 0)] for _ in range(size * cells)]  # by place, and cell of `low`
    while waiting:
        length, cost, i, low, high, broken, memory = heapq.heappop(waiting)
        bucket, own = length * BUCKETS // (graph.limit + 1), i * cells + low // width
        if effort < 0 or abs(cost) > FAR // 2 or (gains and remembered.shape[1] == MEMORY):
            return bucket, gains

        # A kept label is no longer. If it is no worse in any other way, it can finish this route.
        dominated = False
        for rivals in range(own, i * cells - 1, -1):
            for k in range(len(kept[rivals]) - 1, -1, -1):
                least, its_cost, its_low, its_high, its_broken, its_memory = kept[rivals][k]
                if dominated or least > cost:  # the least cost of this one and all before it
                    break
                loads = (its_low <= low) & (its_high >= high) & (its_broken <= broken)
                dominated = loads & (its_cost <= cost) & (its_memory & ~memory == 0)
                effort -= 1
        if dominated:
            continue
        kept[own].append((min(cost, kept[own][-1][0]), cost, low, high, broken, memory))
        for cell in range(low // width, high // width + 1):
            loaded = cost + graph.loading * max(low, cell * width)
            table[i, bucket, cell] = min(table[i, bucket, cell], loaded)
        if graph.cost[i, 0] < FAR and length + graph.length[i, 0] <= graph.limit:
            gains |= cost + graph.cost[i, 0] + graph.loading * low < 0

        for j in range(1, size):
            new_length, new_cost = length + graph.length[i, j], cost + graph.cost[i, j]
            if graph.cost[i, j] == FAR or new_length + graph.rest[j] > graph.limit:
                continue
            new_low, new_broken = max(low + graph.loads[j, 0], 0), broken + graph.loads[j, 2]
            new_high = min(high + graph.loads[j, 1], graph.capacity - new_broken)
            if new_low > new_high or (bit[i, j] >= 0 and memory >> bit[i, j] & 1):
                continue
            room, rest = (graph.limit - new_length) * BUCKETS // (graph.limit + 1), FAR
            for cell in range(low // width, high // width + 1):
                rest = min(rest, others[j, room, cell])
            if new_cost + rest >= 0:
                continue
            new_memory = 1  # j itself, and what both i and j remember
            for k in range(remembered.shape[1]):
                if memory >> k & 1 and bit[j, remembered[i, k]] >= 0:
                    new_memory |= 1 << bit[j, remembered[i, k]]
            new_cost, effort = new_cost + graph.visit[j], effort - EXTENSION
            label = new_length, new_cost, j, new_low, new_high, new_broken, new_memory
            heapq.heappush(waiting, label)
    return BUCKETS, gains


def verify(data: Any, certificate: Any) -> dict[str, Any]:
    """What the certificate proves about the instance. Raises RefusalError if it proves less."""
    with step("the instance"):
        instance = Instance(data)
    with step("the certificate"):
        version = certificate.get("certificate") if isinstance(certificate, dict) else None
        require(version is not None, "it is not one: it has no key 'certificate'")
        require(version == 1, f"its format, {version!r:.40}, is not known; this checker reads 1")
        claim, routes = certificate["lower_bound"], certificate["routes"]
        claim, nodes = math.inf if claim == "infinity" else exact(claim), certificate["nodes"]
        checker = Checker(instance, {"length": False, "bikes": True}[certificate["measure"]])
    with step("the plan"):
        cost = instance.cost_of(routes) if routes else None
        require(cost is None or claim <= cost, "it costs less than the claimed bound")
    for _ in leaves(instance, nodes):
        pass  # so that a broken tree fails before any pricing
    for number, splits in leaves(instance, nodes):
        with step(f"node {number}"):
            checker.bound(splits, nodes[number], claim)
    return summary(cost, claim, nodes, data.get("max_route_distance"))


def summary(
    cost: Fraction | None, bound: Fraction | float, nodes: list[Any], limit: Any
) -> dict[str, Any]:
    """State what is proven. As everywhere in bac, a gap of a ten-millionth is called optimal."""
    gap = None if cost is None else float((cost - bound) / (cost or 1))
    status = "optimal" if gap is not None and gap <= 1e-7 else "bounded"
    return {
        "status": "infeasible" if bound == math.inf else status,
        "objective": None if cost is None else float(cost),
        "lower_bound": None if bound == math.inf else float(bound),
        "gap": gap,
        "max_route_distance": None if limit is None else float(limit),
        "leaves": (len(nodes) + 1) // 2,
    }


if __name__ == "__main__":
    try:
        require(len(sys.argv) == 3, "give an instance file and a certificate")
        print(json.dumps(verify(read(sys.argv[1]), read(sys.argv[2]))))
    except RefusalError as refusal:
        print(f"Not verified: {refusal}", file=sys.stderr)
        sys.exit(2)
