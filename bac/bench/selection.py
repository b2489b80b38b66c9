"""The part of a suite that one command runs."""

import re
from fnmatch import fnmatchcase

from bac.bench import cpsat
from bac.bench.campaign import blocks
from bac.bench.suite import Run
from bac.errors import InputError
from bac.formats.files import Log


def select(runs: list[Run], patterns: list[str], shard: str | None, log: Log) -> list[Run]:
    """Keep the runs that match every pattern, lie in the shard, and can be made here.

    What is installed counts last, so that all machines divide a suite into the same shards.
    """
    for pattern in patterns:
        runs = [run for run in runs if _matches(run, pattern)]
        if not runs:
            raise InputError(f"--only {pattern} leaves no run; name an instance, method or label")
    if shard is not None:
        runs = _shard(runs, shard)
    own = [run for run in runs if run.identity.method != cpsat.NAME]
    if len(own) == len(runs) or cpsat.is_installed():
        return runs
    log(f"{len(runs) - len(own)} runs are left out, because {cpsat.MISSING}")
    return own


def _matches(run: Run, pattern: str) -> bool:
    names = run.identity.instance, run.identity.method, run.identity.label
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)


def _shard(runs: list[Run], shard: str) -> list[Run]:
    """Take whole blocks, so that runs which are compared share a machine."""
    match = re.fullmatch(r"(\d+)/(\d+)", shard)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"--shard should be I/N with I from 1 to N, such as 1/4, not {shard!r}")
    taken = blocks(runs)[int(match[1]) - 1 :: int(match[2])]
    names = {run.name for block in taken for run in block}
    return [run for run in runs if run.name in names]
