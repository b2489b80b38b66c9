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
    rough_tolerance: float = setting(0.4, "Share of the gap that heuristic pricing leaves unsolved")
    exact_tolerance: float = setting(0.25, "Share of the gap that exact pricing leaves unsolved")
    widest_gap: float = setting(0.03, "Share of the LP's value that stands for any wider gap")
    cheap_pricing: float = setting(1e5, "Work for each source under which all pricing is exact")
    large_master: int = setting(1000, "Rows above which it is so up to three times that work")
    narrow_pricing: float = setting(
        2.5e6, "Work for each source under which only narrow beams go first"
    )
    wide_pricing: float = setting(1e7, "Work for each source above which the widest beam is tried")
    sparing_pricing: float = setting(4e7, "Work above which exact pricing is called once at a time")
    slow_pricing: float = setting(8e7, "Work above which no subset rows are added")
    slowest_pricing: float = setting(4e8, "Work above which the last ones are taken back")
    loose_limit: float = setting(0.9, "Share of the route limit under which pricing may ignore it")
    most_too_long: float = setting(0.3, "Weight of routes over the limit at which it stops that")
    crowd: int = setting(8, "Stations in one place, above which labels may explode")
    crowded_pricing: float = setting(5e7, "Work at which pricing then gives way to branch-and-cut")
    first_labels: int = setting(
        2000,
        "Completion bounds start from this many labels. With 0 there are none.",
        0,
        10**6,
        main=True,
    )
    longer: float = setting(1.15, "Times the incumbent's longest route, for heuristic pricing", 1)
    columns_per_round: int = setting(
        150, "One pricing returns at most this many routes.", 1, 10**5, main=True
    )
    first_columns: int = setting(1500, "Routes of the heuristic that a first master starts with")
    shed_to: int = setting(1200, "Columns that a master keeps, once it has 2.5 times as many", 1)
    kept_columns: int = setting(400, "Columns beyond the basis that children inherit", 1)
    links_per_station: float = setting(
        1.1, "Rows `served from a depot <= it is open`, for each station"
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
        5.0, "The widest gap at which slow pricing tries, in shortest arcs"
    )
    refix: float = setting(0.75, "Share to which the gap must fall before that is done again", 0, 1)
    pool_size: int = setting(
        300_000,
        "A pool lists at most this many routes. With 0 there is no enumeration.",
        0,
        10**7,
        main=True,
    )
    listing_work: float = setting(3e7, "Work for that, beyond eight times that of a pricing")
    search_work: float = setting(
        3e7,
        "A search of a pool for a plan takes at most this many steps. With 0 there is none.",
        main=True,
    )
    searched_routes: int = setting(8, "The most routes in a plan, for that search to be tried")
    long_route: int = setting(8, "Stations a route, from which a root may be split unsolved", 1)
