"""A campaign: choose a part of a suite, find what is left of it in a folder of records, and run that here.

Runs of one instance and seed are compared with each other, so they form a *block*. They take turns
on the same cores, and never straddle two machines.
"""

import os
import random
import re
from collections import Counter, defaultdict
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import timedelta
from fnmatch import fnmatchcase
from pathlib import Path
from queue import SimpleQueue
from threading import Condition, Event, Lock

import psutil

from bac.bench import cpsat
from bac.bench.records import RunRecord, environment, is_one_machine, read_record
from bac.bench.runner import OVERTIME, Runner, record_path
from bac.bench.suite import Run
from bac.cores import usable_cores
from bac.errors import InputError
from bac.formats.files import Log, naming, require_harmless
from bac.warm_up import warm_up

Block = list[Run]
Done = tuple[Run, RunRecord]
Running = Generator[Done, None, None]


def blocks(runs: Sequence[Run]) -> list[Block]:
    """Group the runs into blocks. Every other one is in reverse, so that no side always goes first."""
    found = defaultdict(list)
    for run in runs:
        found[run.identity.instance_hash, run.identity.seed].append(run)
    return [block[:: (-1) ** number] for number, block in enumerate(found.values())]


def remaining(
    runs: list[Run], folder: Path, log: Log, keep_other_code: bool, retry: bool, here: bool = True
) -> list[Run]:
    """List the runs that have no record to stand for them, and say what becomes of other records."""
    standing: dict[Path, RunRecord] = {}
    notes, again = Counter[str](), "will be run again, and the old ones moved to superseded/"
    for run in runs:
        if not (path := record_path(run, folder)).exists():
            continue
        try:
            record = read_record(path)
            reasons = record.run.differences(run.identity)
            if retry and record.outcome != "finished":
                reasons.append("a failed run")
        except InputError:
            reasons = ["an unreadable file"]
        if keep_other_code and reasons == ["other code"]:
            notes["from other code: kept, as asked"] += 1
        elif reasons:
            notes[f"from {' and '.join(reasons)}: {again}"] += 1
            continue
        standing[path] = record
    for block in blocks(runs):
        for path in _parted([record_path(run, folder) for run in block], standing, here):
            notes[f"from another machine than the runs that they are paired with: {again}"] += 1
            del standing[path]
    for note, count in notes.items():
        log(f"{count} records are {note}")
    return [run for run in runs if record_path(run, folder) not in standing]


def _parted(block: list[Path], standing: dict[Path, RunRecord], here: bool) -> list[Path]:
    """The records that must be made again to keep a block on one machine. Slurm may pick any."""
    machines = {path: standing[path].environment for path in block if path in standing}
    if len(machines) == len(block) and is_one_machine(list(machines.values())):
        return []
    return [
        path for path in machines if not (here and is_one_machine([machines[path], environment()]))
    ]


def announce(runs: list[Run], left: list[Run], jobs: int, here: bool, log: Log) -> None:
    worst = timedelta(seconds=round(worst_case_seconds(left, jobs, here)))
    log(
        f"{len(runs)} runs, {len(runs) - len(left)} done, {len(left)} to go: {worst} in the worst case"
    )


def complete(
    runs: list[Run], left: list[Run], folder: Path, running: Running, log: Log
) -> list[Done]:
    """Have `running` make the runs that are left. Returns every run whose record then stands."""
    waiting = {record_path(run, folder) for run in left}  # any record that these have is outdated
    if left:
        for path in {path.parent: path for path in waiting}.values():
            with naming(path.parent):
                path.parent.mkdir(parents=True, exist_ok=True)
            require_harmless([path])
        warm_up(log)
        with closing(running):
            for run, _ in running:
                waiting.remove(record_path(run, folder))
    paths = [(run, record_path(run, folder)) for run in runs]
    return [(run, read_record(path)) for run, path in paths if path not in waiting]


def worst_case_seconds(runs: list[Run], jobs: int, here: bool) -> float:
    """Give the time if every run is killed at its hard limit. Here, blocks also wait for cores."""
    ends: dict[int, list[float]] = {}  # of each job, by how many such blocks fit at a time
    for block in blocks(runs):
        at_once = min(jobs, max(jobs, usable_cores()) // threads(block) or 1) if here else jobs
        own = ends.setdefault(at_once, [0.0] * at_once)
        own[own.index(min(own))] += sum(run.settings.time_limit + OVERTIME for run in block)
    return sum(map(max, ends.values()))


def threads(block: Block) -> int:
    return max(run.settings.threads for run in block)


class Cores:
    """The cores, lent in turn: a block that is overtaken while it waits would idle its job for good."""

    def __init__(self, count: int) -> None:
        self._count = self._free = count
        allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
        # No run is pinned if the cores are shared.
        self._idle = allowed if len(allowed) >= count else set()
        self._turn, self._changed = Lock(), Condition()

    @contextmanager
    def taken(self, threads: int) -> Iterator[list[int]]:
        """Lend so many cores, and give their numbers if runs can be pinned to them."""
        wanted = min(threads, self._count)
        with self._turn, self._changed:
            self._changed.wait_for(lambda: self._free >= wanted)
            self._free -= wanted
            self._idle -= set(cores := self._quietest(wanted))
        try:
            yield cores
        finally:
            with self._changed:
                self._free += wanted
                self._idle |= set(cores)
                self._changed.notify_all()

    def _quietest(self, wanted: int) -> list[int]:
        """Choose the least busy cores, since another campaign may have pinned its own runs."""
        if len(self._idle) <= wanted:
            return list(self._idle)
        load = dict(enumerate(psutil.cpu_percent(0.1, percpu=True)))
        ranked = sorted(self._idle, key=lambda core: load.get(core, 0) + 20 * random.random())
        return ranked[:wanted]


def run_here(runs: list[Run], folder: Path, jobs: int) -> Running:
    """Make the runs, and yield each record. Closing the iterator kills the runs in progress."""
    cancel, cores = Event(), Cores(max(jobs, usable_cores()))
    waiting = iter(sorted(blocks(runs), key=lambda block: -threads(block)))
    done: SimpleQueue[Done | None] = SimpleQueue()

    def work() -> None:
        try:
            with Runner(folder, cancel) as runner:
                while not cancel.is_set() and (block := next(waiting, None)):
                    with cores.taken(threads(block)) as own:
                        for run in block:
                            if record := runner.execute(run, own[: run.settings.threads]):
                                done.put((run, record))
        except BaseException:
            cancel.set()
            raise
        finally:
            done.put(None)

    with ThreadPoolExecutor(jobs) as pool:
        try:
            workers = [pool.submit(work) for _ in range(jobs)]
            for _ in workers:
                yield from iter(done.get, None)
            for worker in workers:
                worker.result()
        finally:
            cancel.set()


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
