"""A campaign as job arrays, through submitit. Each task supervises one block of runs, and records them."""

import os
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Any

from bac.bench.campaign import Block, Done, Running, blocks
from bac.bench.runner import OVERTIME, START_UP, Runner
from bac.bench.suite import Run
from bac.errors import InputError
from bac.formats.files import Log

LARGEST_ARRAY = 1000  # under Slurm's default MaxArraySize
USERS_OWN = ("SLURM_CONF", "SLURM_CONF_SERVER", "SBATCH_ACCOUNT", "SBATCH_PARTITION", "SBATCH_QOS")
"""These variables say where the cluster is and who pays. No job sets them."""
FIRST_POLL, LAST_POLL = 1.0, 30.0
"""Seconds between questions to the controller, which all of a cluster's users share."""


def run_on_slurm(
    runs: list[Run], folder: Path, jobs: int | None, parameters: dict[str, str], log: Log
) -> Running:
    """Send the runs out, and yield each record. Closing the iterator cancels the jobs that are left."""
    try:
        import submitit
    except ImportError:
        raise InputError("--slurm needs submitit, from the extra `slurm`") from None
    real = bool(shutil.which("srun"))
    if not real:
        log("There is no srun here, so submitit's local executor stands in for Slurm")
    executor = submitit.AutoExecutor(folder / ".submitit", cluster="slurm" if real else "local")
    batch = LARGEST_ARRAY if real else jobs or 1  # locally, all start at once
    try:
        executor.update_parameters(**requests(runs, jobs, parameters))
        tasks = blocks(runs)
        for first in range(0, len(tasks), batch):
            part = tasks[first : first + batch]
            kept = {name: os.environ[name] for name in USERS_OWN if name in os.environ}
            with submitit.helpers.clean_env():  # or they inherit the requests of a job around us
                os.environ.update(kept)
                submitted = executor.map_array(_task, part, [folder.resolve()] * len(part))
            yield from _collect(submitted, real, log)
    except submitit.core.utils.FailedJobError as error:
        raise InputError(f"Slurm refused the jobs: {' '.join(str(error).split())}") from None


def requests(runs: list[Run], jobs: int | None, parameters: dict[str, str]) -> dict[str, Any]:
    """What submitit asks for. sbatch takes one request for memory, so the user's replaces ours."""
    given = {key.lstrip("-").replace("-", "_"): value for key, value in parameters.items()}
    longest = START_UP + max(
        sum(run.settings.time_limit + 2 * OVERTIME for run in block) for block in blocks(runs)
    )
    memory = {"mem_gb": max(run.settings.memory_limit for run in runs) / 1024 + 0.5}
    cores = max(run.settings.threads for run in runs)
    return {
        "name": "bac",
        "timeout_min": int(longest / 60) + 3,  # submitit signals 90 s before the limit
        "cpus_per_task": cores,
        # From Slurm 22.05 to 23.02, srun does not inherit this from sbatch.
        "slurm_srun_args": [f"--cpus-per-task={given.get('cpus_per_task', cores)}"],
        "slurm_array_parallelism": jobs or 256,
        "slurm_additional_parameters": given,
        **({} if given.keys() & {"mem", "mem_per_cpu", "mem_per_gpu"} else memory),
    }


def _task(block: Block, folder: Path) -> list[Done]:
    """Make one block's runs. Slurm cancels a job by SIGTERM, which submitit would ignore."""
    cancel = Event()
    signal.signal(signal.SIGTERM, lambda *_: cancel.set())
    with Runner(folder, cancel) as runner:
        return [(run, record) for run in block if (record := runner.execute(run))]


def _collect(waiting: list, real: bool, log: Log) -> Iterator[Done]:
    """Yield the jobs' records. The queue is asked, since submitit's own way needs accounting."""
    missed: set[str] = set()  # at the last poll: a shared folder may show a result late
    pause, polled = FIRST_POLL, time.monotonic()
    try:
        while waiting:
            lost: set[str] = set()
            if real and time.monotonic() > polled + pause:
                queued = _queued()
                gone = set() if queued is None else {job.job_id for job in waiting} - queued
                lost, missed = missed & gone, gone
                pause, polled = min(1.1 * pause, LAST_POLL), time.monotonic()
            for job in list(waiting):
                answered = job.paths.result_pickle.exists() if real else job.done()
                if answered or job.job_id in lost:
                    waiting.remove(job)
                    if answered and job.exception() is None and (done := job.result()):
                        yield from done
                    else:
                        log(f"Job {job.job_id} left no record; run the suite again to retry it")
            time.sleep(0.2)
    finally:
        with suppress(OSError):
            if real and waiting:
                arrays = {job.job_id.split("_")[0] for job in waiting}
                subprocess.run(["scancel", *arrays], check=False)
            for job in () if real else waiting:
                job.cancel(check=False)


def _queued() -> set[str] | None:
    """The ids of this user's jobs that have not ended. None if the controller does not answer."""
    command = ["squeue", "--all", "--array", "--noheader", "--format=%i", f"--user={os.getuid()}"]
    settings = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}
    answer = subprocess.run(command, capture_output=True, text=True, check=False, env=settings)
    return set(answer.stdout.split()) if answer.returncode == 0 else None
