"""The tuning of branch-price-and-cut. Tests change it, to force each technique on tiny instances."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    neighbours: int = 6  # the stations that each one remembers at first
    most_neighbours: int = 24
    smoothing: float = 0.5  # the weight of earlier duals when pricing is dear
    rough_tolerance: float = 0.2  # of the gap: how far a heuristic stage may leave the LP unsolved
    exact_tolerance: float = 0.15
    # The work of one exact pricing, in comparisons of labels.
    cheap_pricing: float = 1e5  # below this, pricing is exact at once, and unguided
    sparing_pricing: float = 4e7  # above this, an open node gets one exact pricing at a time
    dear_pricing: float = 8e7  # above this, no more subset rows are added
    dearest_pricing: float = 4e8  # and above this, the last ones are taken back
    crowd: int = 8  # stations in one place. Labels may double with each further one,
    crowded_pricing: float = 5e7  # so then pricing gives way to branch-and-cut above this work
    seeds: int = 2000  # labels: the unit of what completion bounds start from
    load_share: float = 0.03  # of the gap: what rounding the initial loads must be worth to branch
    columns_per_round: int = 100
    kept_columns: int = 400  # passed to the children of a node
    subset_rows_per_round: int = 25
    most_subset_rows: int = 200
    pool_size: int = 50_000  # the most routes that enumeration may list
    fix_arcs: bool = True
    least_gain: float = 0.04  # of the gap, in two rounds of cuts
    long_route: int = 8  # stations: from here on, a one-depot plan has the root split unsolved
    probes: int = 8  # candidates for strong branching
