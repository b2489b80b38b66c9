"""Go on from an earlier result: take over the bounds of the designs that it has left in doubt."""

import math

import numpy as np

from bac.errors import InputError
from bac.problem.result import OpenDesigns, Result, RuledOut
from bac.search.designs import Designs, Doubt
from bac.search.search import Search


def resume(search: Search, earlier: Result, name: str) -> None:
    """Take over its doubts. Each plan lies in a row of them, or costs at least what it has ruled out.

    So one more doubt holds all designs under that cost. It matters only if a smaller gap is wanted now.
    """
    below = _ruled_out(search, earlier).below
    whole, rows = search.problem.all_designs(math.inf), earlier.designs or ()
    doubts = [Doubt(_designs_of(search, whole, row), row.lower_bound, row.work) for row in rows]
    search.ledger.resume([*doubts, Doubt(whole, math.inf if below is None else below)])
    search.journal.stats["resumed_from"] = [*earlier.stats.get("resumed_from", ()), name]
    search.journal.inherited_plugins = earlier.stats.get("plugins", [])


def _ruled_out(search: Search, earlier: Result) -> RuledOut:
    """Refuse a result whose bounds are not of this very problem."""
    if not (earlier.problem and earlier.ruled_out and earlier.designs is not None):
        raise InputError("it does not say which designs are ruled out; `--start` takes its plan")
    for key, value in search.problem.statement:
        if value != (other := getattr(earlier.problem, key)):
            what = (
                "its data differ" if key == "digest" else f"its {key} is {other}, and not {value}"
            )
            raise InputError(f"it is a result of another problem: {what}")
    if earlier.ruled_out.digest != search.problem.digest_with_ids:
        raise InputError("it is a result of an instance whose depots have other ids")
    return earlier.ruled_out


def _designs_of(search: Search, whole: Designs, row: OpenDesigns) -> Designs:
    ids = [depot.id for depot in search.instance.depots]
    for unknown in {*row.open, *row.may_open}.difference(ids):
        raise InputError(f"its designs name the depot {unknown!r}, which the instance lacks")
    return whole.narrowed(
        opened=np.isin(ids, row.open),
        high=whole.high * np.isin(ids, row.open + row.may_open)[:, None],
        depots=range(row.depots[0], row.depots[1] + 1),
        vehicles=range(row.vehicles[0], row.vehicles[1] + 1),
    )
