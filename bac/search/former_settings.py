"""The keys of earlier releases' settings, all of which are still accepted."""

_NOW_THE_MASTERS = """
    neighbours most_neighbours rough_tolerance exact_tolerance widest_gap
    cheap_pricing large_master
    narrow_pricing wide_pricing sparing_pricing loose_limit most_too_long crowd crowded_pricing longer
    columns_per_round first_columns shed_to kept_columns links_per_station cuts_per_round
    subset_rows_per_round most_subset_rows least_gain fix_arcs widest_fixing refix pool_size
    listing_work search_work searched_routes long_route
"""
RENAMED = {f"bpc.{name}": f"master.{name}" for name in _NOW_THE_MASTERS.split()} | {
    "bpc.seeds": "master.first_labels",
    "bpc.dear_pricing": "master.slow_pricing",
    "bpc.dearest_pricing": "master.slowest_pricing",
    "pricing.seeds": "pricing.first_labels",
    "proofs.cheap_tight": "proofs.quick_tight",
    "proofs.dear_tight": "proofs.slow_tight",
    "heuristic.hopeful": "heuristic.promising",
}

_RETIRED = {
    "its technique has been removed": """
        heuristic.adaptive bac.fleet_rows bpc.smoothing bpc.smoothing_after proofs.smoothing
        bpc.searches bpc.searched_pricing bpc.least_found bpc.spare_starts bpc.tabu_moves
        bpc.load_share bpc.bike_share
    """,
    "that is now always done": "bpc.fleet_rows bpc.cover_rows bpc.ceiling",
    "master.links_per_station alone limits those rows": "bpc.links_per_round",
    "the scheduler shares the work, by proofs.lead": "proofs.turn proofs.long_turn",
    "design proofs now go by the settings master.*": """
        pricing.guess_work proofs.cheap_pricing proofs.wide_pricing proofs.dear_pricing
        proofs.rough_tolerance proofs.exact_tolerance proofs.margin proofs.long_route
        proofs.columns_per_round proofs.kept_columns proofs.subset_rows_per_round proofs.most_subset_rows
        proofs.most_remembered proofs.least_gain proofs.narrow_gap proofs.small_gap proofs.cheap_pool
        proofs.dear_pool proofs.search_work
    """,
}
RETIRED = {key: why for why, keys in _RETIRED.items() for key in keys.split()}
"""Those that do nothing, each with the reason."""
