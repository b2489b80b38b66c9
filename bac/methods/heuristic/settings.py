"""The tuning of the heuristic. Patience is in iterations for each pair of stations, 60 partners at most."""

from dataclasses import dataclass

from cuts.kit.tuning import Tuning, setting


@dataclass(frozen=True)
class Settings(Tuning):
    PART = "heuristic"

    enabled: bool = setting(
        True, "If true, the heuristic finds plans for the exact methods.", main=True
    )
    first_patience: float = setting(
        40.0,
        "An exact method starts once the heuristic has gone this many iterations for each pair of "
        "stations without a better plan.",
        main=True,
    )
    first_most: int = setting(
        150_000,
        "With a plan in hand, an exact method starts after at most this many iterations. On one thread, "
        "that is for every ten stations.",
    )
    patience_beside: float = setting(
        300.0,
        "Beside an exact method, the heuristic has stalled after this many iterations for each pair of "
        "stations without a better plan.",
    )
    patience_alone: float = setting(
        1500.0,
        "Run alone, the heuristic stops after this many iterations for each pair of stations without a "
        "better plan.",
        main=True,
    )
    share: float = setting(
        0.6,
        "The heuristic gets this share of a thread that an exact method could use.",
        1e-3,
        1,
        main=True,
    )
    least_gain: float = setting(
        0.02,
        "Beside an exact method, a better plan renews the heuristic's patience only if it closes this "
        "share of the gap.",
    )
    stalled_share: float = setting(
        0.06, "Once it has stalled, the heuristic gets only this share of a thread.", 1e-3, 1
    )
    dive_share: float = setting(
        2.0,
        "Dives get this much work for each unit of an exact method's. With 0 there are none.",
        main=True,
    )
    promising: float = setting(
        0.99,
        "Dives start from an LP only if its value is under this share of the best plan's cost.",
    )
    dive_patience: float = setting(
        1.0, "Dives get half as much work once this many of them have found no better plan.", 1e-3
    )
    dives_from: int = setting(40, "Dives run on instances with at least this many stations.")
    kept_designs: int = setting(
        150, "The heuristic remembers its best routes for this many designs.", 1
    )
    long_route: int = setting(
        8, "The heuristic takes routes as long if they average at least this many stations.", 1
    )
    deep_share: float = setting(
        0.5,
        "On long routes, this share of the heuristic's work goes to long annealing runs. On short routes,"
        " a third of it does.",
        0,
        1,
    )
    recombine_after: int = setting(
        50_000,
        "The heuristic recombines the routes that it has met once in this many iterations. With 0 it "
        "never does.",
    )
    recombined_routes: int = setting(
        10_000, "A recombination chooses among at most this many routes.", 1
    )
    recombine_work: float = setting(
        3e7, "The search of one recombination takes at most this many steps."
    )
    region: int = setting(
        80,
        "An instance with over twice this many stations is improved in regions of this size. With 0 there"
        " are no regions.",
        main=True,
    )
    region_share: float = setting(
        0.9, "Where there are regions, they get this share of the heuristic's iterations.", 0, 1
    )
    region_patience: float = setting(
        5.0,
        "The search of a region ends after this many iterations for each pair of its stations without a "
        "better plan.",
    )
    repair_moves: int = setting(
        20_000, "This many moves are spent to bring a plan within the side constraints."
    )
