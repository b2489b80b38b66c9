"""The tuning of the master. Work is counted in comparisons of labels, in one exact pricing."""

from dataclasses import dataclass

from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "master"

    neighbours: int = setting(
        6, "Each station's ng-memory starts with this many of its nearest stations.", 1, main=True
    )
    most_neighbours: int = setting(
        24,
        "An ng-memory grows to at most this many stations, as cycles are forbidden.",
        1,
        main=True,
    )
    rough_tolerance: float = setting(
        0.4,
        "Heuristic pricing stops once more columns could lower the LP by less than this share of the gap.",
    )
    exact_tolerance: float = setting(
        0.25,
        "Exact pricing stops once more columns could lower the LP by less than this share of the gap.",
    )
    widest_gap: float = setting(
        0.03,
        "When pricing decides whether to stop, the gap counts as at most this share of the LP's value.",
    )
    cheap_pricing: float = setting(
        1e5,
        "If exact pricing makes fewer comparisons of labels than this for each source, heuristic pricing "
        "is skipped.",
    )
    large_master: int = setting(
        1000,
        "A master with more rows than this skips heuristic pricing up to three times master.cheap_pricing.",
    )
    narrow_pricing: float = setting(
        2.5e6,
        "If exact pricing makes fewer comparisons than this for each source, only the narrow beams go "
        "before it.",
    )
    wide_pricing: float = setting(
        1e7,
        "If exact pricing makes more comparisons than this for each source, the widest beam goes before it.",
    )
    sparing_pricing: float = setting(
        4e7,
        "If exact pricing makes more comparisons than this, one call of it is enough for a round of cuts.",
    )
    slow_pricing: float = setting(
        8e7, "If exact pricing makes more comparisons than this, no subset rows are added."
    )
    slowest_pricing: float = setting(
        4e8,
        "If new subset rows take exact pricing over this many comparisons, they are taken back.",
    )
    loose_limit: float = setting(
        0.9,
        "Pricing may ignore the route limit if the best plan's routes are all shorter than this share of "
        "it.",
    )
    most_too_long: float = setting(
        0.3,
        "Pricing heeds the route limit again once routes that break it have this much weight in the LP.",
    )
    crowd: int = setting(
        8,
        "An instance is crowded if more than this many stations lie in one place, which can make labels "
        "multiply.",
    )
    crowded_pricing: float = setting(
        5e7,
        "On a crowded instance, pricing gives way to branch-and-cut at this many comparisons of labels.",
    )
    first_labels: int = setting(
        2000,
        "Completion bounds start from this many labels. With 0 there are none.",
        0,
        10**6,
        main=True,
    )
    longer: float = setting(
        1.15,
        "Where nothing limits a route, heuristic pricing keeps to this many times the best plan's longest"
        " route.",
        1,
    )
    columns_per_round: int = setting(
        150, "One pricing returns at most this many routes.", 1, 10**5, main=True
    )
    first_columns: int = setting(
        1500, "A first master starts with this many of the routes that the heuristic has met."
    )
    shed_to: int = setting(
        1200, "A master keeps only this many columns once it has 2.5 times as many.", 1
    )
    kept_columns: int = setting(
        400, "A node's children inherit this many columns beyond the basis.", 1
    )
    links_per_station: float = setting(
        1.1,
        "For each station, a round adds up to this many rows which say that only an open depot serves a "
        "station.",
    )
    cuts_per_round: int = setting(
        40, "A round adds at most this many cuts of the families to the master.", main=True
    )
    subset_rows_per_round: int = setting(
        18, "A round adds at most this many subset rows.", main=True
    )
    most_subset_rows: int = setting(
        200, "One master holds at most this many subset rows. With 0 there are none.", main=True
    )
    least_gain: float = setting(
        0.04,
        "Cutting stops once two rounds close less than this share of the gap.",
        1e-6,
        main=True,
    )
    fix_arcs: bool = setting(
        True, "If true, arcs are fixed and routes are listed by their reduced cost.", main=True
    )
    widest_fixing: float = setting(
        5.0,
        "Where pricing is slow, arcs are fixed only if the gap is under the cost of this many short arcs.",
    )
    refix: float = setting(
        0.75,
        "Arcs are fixed again once the gap has fallen to this share of what it was the last time.",
        0,
        1,
    )
    pool_size: int = setting(
        300_000,
        "A pool lists at most this many routes. With 0 there is no enumeration.",
        0,
        10**7,
        main=True,
    )
    listing_work: float = setting(
        3e7,
        "Fixing arcs and listing routes may take this many comparisons of labels, beyond eight times "
        "those of a pricing.",
    )
    search_work: float = setting(
        3e7,
        "A search of a pool for a plan takes at most this many steps. With 0 there is none.",
        main=True,
    )
    searched_routes: int = setting(
        8, "A pool is searched for a plan only if plans have at most this many routes."
    )
    long_route: int = setting(
        8,
        "The master takes routes as long if the best plan's average at least this many stations.",
        1,
    )
