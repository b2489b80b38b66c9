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
        "An exact method starts after this many vain iterations for each pair of stations.",
        main=True,
    )
    first_most: int = setting(
        150_000, "The most iterations before it; on one thread, for every ten stations"
    )
    patience_beside: float = setting(300.0, "The same, before it counts as stalled beside one")
    patience_alone: float = setting(
        1500.0,
        "Alone, the heuristic stops after this many vain iterations for each pair of stations.",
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
        0.02, "Share of the gap that a plan must close, to renew that share"
    )
    stalled_share: float = setting(0.06, "The same, once it has stalled", 1e-3, 1)
    dive_share: float = setting(
        2.0,
        "Dives get this much work for each unit of an exact method's. With 0 there are none.",
        main=True,
    )
    promising: float = setting(0.99, "Share of the incumbent's cost under which an LP gets dives")
    dive_patience: float = setting(1.0, "Vain dives after which their share is halved", 1e-3)
    dives_from: int = setting(40, "Stations from which there are dives")
    kept_designs: int = setting(150, "Designs whose closest attempt is remembered", 1)
    long_route: int = setting(8, "Stations from which a route counts as long", 1)
    deep_share: float = setting(0.5, "Share of long runs, on long routes. Else a third of it", 0, 1)
    recombine_after: int = setting(50_000, "Iterations between two recombinations; 0 for none")
    recombined_routes: int = setting(10_000, "The most harvested routes in one of them", 1)
    recombine_work: float = setting(3e7, "The most steps of its search")
    region: int = setting(
        80,
        "A region has this many stations, in an instance twice as large. With 0 there are none.",
        main=True,
    )
    region_share: float = setting(0.9, "Share of the iterations that regions then get", 0, 1)
    region_patience: float = setting(5.0, "Patience in a region")
    repair_moves: int = setting(20_000, "Moves to bring a plan within side constraints")
