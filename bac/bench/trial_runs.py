"""Put a cut family or a heuristic on trial: make paired runs with it and without it."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bac.bench import campaign
from bac.bench.campaign import Running
from bac.bench.records import contradictions
from bac.bench.suite import Run, read_suite_file, runs_of
from bac.bench.trial import WITH, WITHOUT, Trial
from bac.cores import usable_cores
from bac.cutlab.refute import parts_on_trial, reads_routes
from bac.errors import InputError, InternalError, require_choice
from bac.formats.files import Log
from bac.options import cut_names
from bac.plugins import NAME
from cuts import Family

SEEDS, TIME_LIMIT = 3, 20
SCOPES = {"routing": "routing", "whole": "tuning"}
"""The suite from which each scope takes its instances."""
Name = str | os.PathLike[str]


def trial(
    family: Name,
    instances: Sequence[Name] = (),
    *,
    records: Name | None = None,
    jobs: int | None = None,
    log: Log | None = None,
    **options: Any,
) -> Trial:
    """Say whether a family or a heuristic helps. The options are those of `paired_runs`."""
    return conduct(
        *paired_runs(family, instances, **options), records, jobs, log or (lambda _: None)
    )


def paired_runs(
    family: Name,
    instances: Sequence[Name],
    *,
    scope: str = "routing",
    method: str | None = None,
    cuts: list[str] | str | None = None,
    seeds: int | None = None,
    plugins: Sequence[Name] = (),
    **controls: Any,
) -> tuple[list[str], list[Run]]:
    """List the names on trial, and the runs. The `controls` are those of a suite, for both sides."""
    require_choice("scope", scope, SCOPES)
    (family,), files = _texts([family]), _texts(plugins)
    parts, chosen = parts_on_trial(family, files), cut_names(cuts)
    names = [part.name for part in parts]
    method = method or (
        "bpc" if any(issubclass(p, Family) and reads_routes(p) for p in parts) else "bac"
    )
    if method not in ("bac", "bpc", "auto"):
        raise InputError(f"a trial's method is bac, bpc or auto, not {method!r}")
    if chosen is None:
        chosen = ["classic" if (scope, method) == ("routing", "bac") else "default"]
    base = [cut for cut in chosen if cut.lstrip("-") not in names]
    shipped = read_suite_file(SCOPES[scope])[1]["runs"]
    own = [group for group in shipped if method in group.get("methods", ())] or shipped
    group = {
        "instances": _texts(instances) or own[0]["instances"],
        "methods": [method],
        "seeds": list(range(SEEDS if seeds is None else seeds)),
        "options": [
            {"label": WITHOUT, "cuts": base, "without": names},
            {"label": WITH, "cuts": [*base, *names]},
        ],
    }
    suite = {
        "runs": [group],
        "shuffle": True,
        "time_limit": TIME_LIMIT,
        "fix_design": scope == "routing",
        "plugins": files if NAME.fullmatch(family) else [*files, family],  # both sides load them
    } | {key: value for key, value in controls.items() if value is not None}
    return names, runs_of(suite, Path("trial"), None, {})


def conduct(
    names: list[str],
    runs: list[Run],
    records: Name | None,
    jobs: int | None,
    log: Log,
    shown: Callable[[Running, int, int], Running] = lambda running, done, total: running,
) -> Trial:
    """Make the runs that have no record yet. A family that fails, or removes a plan, gets no verdict."""
    jobs = jobs or min(4, usable_cores())
    with nullcontext(records) if records else TemporaryDirectory(prefix="bac-trial-") as kept:
        folder = Path(kept)
        left = campaign.remaining(runs, folder, log, keep_other_code=False, retry=True)
        campaign.announce(runs, left, jobs, True, log)
        running = _until_an_error(campaign.run_here(left, folder, jobs))
        running = shown(running, len(runs) - len(left), len(runs))
        found = [record for _, record in campaign.complete(runs, left, folder, running, log)]
    if lines := contradictions(found):
        raise InternalError("\n".join(f"CONTRADICTION: {line}" for line in lines))
    return Trial(names, found)


def _until_an_error(running: Running) -> Running:
    with closing(running):
        for run, record in running:
            if record.outcome in ("error", "crashed"):
                is_input = (record.cause or "").startswith(("InputError", "LicenceError"))
                kind = InputError if is_input else InternalError
                raise kind(f"{record.run.stem}: {record.cause}")
            yield run, record


def _texts(given: Name | Sequence[Name]) -> list[str]:
    listed = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(name, str | os.PathLike) for name in listed):
        raise InputError(
            "each run of a trial is a process, so it takes names and files, not objects"
        )
    return list(map(str, listed))
