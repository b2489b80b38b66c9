"""A campaign: find what is left to run in a folder of records, and run it here or through Slurm."""

import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Condition, Event, Lock

from bac.bench.records import RunRecord, read_record
from bac.bench.suite import Run
from bac.bench.supervisor import OVERTIME, START_UP, execute, record_path
from bac.errors import InputError
from bac.methods.options import usable_cores

Log = Callable[[str], None]


def remaining(
    runs: list[Run], folder: Path, log: Log, keep_other_code: bool, retry: bool
) -> list[Run]:
    """The runs that have no record to stand for them. Says what it will do with any other record."""
    left, notes = [], Counter[str]()
    again = "will be run again, and the old ones moved to superseded/"
    for run in runs:
        if not record_path(run, folder).exists():
            left.append(run)
            continue
        try:
            record = read_record(record_path(run, folder))
            reasons = record.run.differences(run.identity)
            reasons += ["a failed run"] * (retry and record.outcome != "finished")
        except InputError:
            reasons = ["an unreadable file"]
        if keep_other_code and reasons == ["other code"]:
            notes["from other code: kept, as asked"] += 1
        elif reasons:
            notes[f"from {' and '.join(reasons)}: {again}"] += 1
            left.append(run)
    for note, count in notes.items():
        log(f"{count} records are {note}")
    return left


def worst_case_seconds(runs: list[Run], jobs: int) -> float:
    """If every run has to be killed at its hard limit."""
    cores = [0.0] * jobs
    for run in runs:
        cores[cores.index(min(cores))] += run.settings.time_limit + OVERTIME
    return max(cores)


class Cores:
    """Lends cores in turn: a run that is overtaken while it waits would idle its job for good."""

    def __init__(self, count: int) -> None:
        self._count = self._free = count
        self._turn, self._changed = Lock(), Condition()

    @contextmanager
    def taken(self, threads: int) -> Iterator[None]:
        wanted = min(threads, self._count)
        with self._turn, self._changed:
            self._changed.wait_for(lambda: self._free >= wanted)
            self._free -= wanted
        try:
            yield
        finally:
            with self._changed:
                self._free += wanted
                self._changed.notify_all()


def run_here(runs: list[Run], folder: Path, jobs: int) -> Iterator[RunRecord]:
    """Yields each record as it is written. Closing the iterator kills the runs in progress.

    A run waits until there is a core for each of its threads.
    """
    cancel, pool, cores = Event(), ThreadPoolExecutor(jobs), Cores(max(jobs, usable_cores()))

    def start(run: Run) -> RunRecord | None:
        with cores.taken(run.settings.threads):
            return None if cancel.is_set() else execute(run, folder, cancel)

    try:
        in_order = sorted(runs, key=lambda run: -run.settings.threads)
        for done in as_completed([pool.submit(start, run) for run in in_order]):
            if record := done.result():
                yield record
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)


def run_on_slurm(
    runs: list[Run], folder: Path, jobs: int | None, parameters: dict[str, str], log: Log
) -> Iterator[RunRecord]:
    """One job array, whose tasks supervise and record a run each. The folder must be shared."""
    try:
        import submitit
    except ImportError:
        raise InputError("--slurm needs submitit, from the extra `slurm`") from None
    cluster = "slurm" if shutil.which("srun") else "local"
    if cluster == "local":
        log("There is no srun here, so submitit's local executor stands in for Slurm")
    executor = submitit.AutoExecutor(folder / ".submitit", cluster=cluster)
    longest = max(run.settings.time_limit for run in runs) + START_UP + OVERTIME
    try:
        executor.update_parameters(
            name="bac",
            timeout_min=int(longest / 60) + 3,  # submitit signals 90 s before the limit
            mem_gb=max(run.settings.memory_limit for run in runs) / 1024 + 0.5,
            cpus_per_task=max(run.settings.threads for run in runs),
            slurm_array_parallelism=jobs or 256,
            slurm_additional_parameters=parameters,
        )
        batch = len(runs) if cluster == "slurm" else jobs or 1  # locally, all start at once
        for first in range(0, len(runs), batch):
            part = runs[first : first + batch]
            yield from _collect(
                executor.map_array(execute, part, [folder.resolve()] * len(part)), log
            )
    except submitit.core.utils.FailedJobError as error:
        raise InputError(f"Slurm refused the jobs: {' '.join(str(error).split())}") from None


def _collect(waiting: list, log: Log) -> Iterator[RunRecord]:
    try:
        while waiting:
            for job in [job for job in waiting if job.done()]:
                waiting.remove(job)
                if job.exception() is None:
                    yield job.result()
                else:
                    log(f"Job {job.job_id} left no record; run the suite again to retry it")
            time.sleep(0.2)
    finally:
        for job in waiting:
            with suppress(Exception):
                job.cancel(check=False)
