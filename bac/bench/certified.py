"""The method `certify` of suites: solve, write a certificate, and check it, within one time limit."""

import gzip
import json
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bac.errors import InputError
from bac.options import Options
from bac.problem.instance import Instance
from bac.problem.result import Result
from bac.solve import solve as solve_by

NAME = "certify"
SOLVING = 1 / 8
"""The share of the time limit that goes to finding the plan."""


def require_honoured(options: Options) -> None:
    taken = "solver", "time_limit", "gap", "threads", "seed"
    if options != Options(**{name: getattr(options, name) for name in taken}):
        raise InputError(f"the method {NAME} takes only a solver, a time limit, a gap and threads")


def solve(
    instance: Instance, options: Options, on_ready: Callable[[], None] = lambda: None
) -> Result:
    """Solve, certify and check. The bound is the checker's, and the seconds are those of all three."""
    from bac.certificate import checker, writer  # numba wraps the checker as it is imported

    require_honoured(options)
    limit = options.time_limit
    writer.compile_checker()
    on_ready()
    started = time.perf_counter()
    shared: dict[str, Any] = {
        key: getattr(options, key) for key in ("solver", "gap", "threads", "seed")
    }
    found = solve_by(instance, time_limit=limit and SOLVING * limit, **shared)
    solved = time.perf_counter()
    # Each thread checks its leaves as it writes them, so the last check takes no longer than they all did.
    writing = limit and (limit - (solved - started)) / (1 + options.thread_count)
    certified = writer.write(
        instance, found.routes, options.changed(time_limit=writing and max(0.0, writing))
    )
    text, written = certified.text(), time.perf_counter()
    verified = checker.verify(instance.to_dict(), json.loads(text))
    ended = time.perf_counter()
    result = certified.result
    figures = {
        "leaves": verified["leaves"],
        "bytes": len(gzip.compress(text)),
        "write_seconds": written - solved,
        "check_seconds": ended - written,
    }
    stats = result.stats | {"certificate": figures, "seconds_to_paper_gap": None}
    return replace(
        result,
        method=NAME,
        lower_bound=verified["lower_bound"],
        seconds=ended - started,
        stats=stats,
    )
