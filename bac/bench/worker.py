"""The process that makes runs: a script, with a job on each line of its input and an answer for each.

It imports and compiles everything once, and then forks for each job. So a run starts warm, and no
run leaves anything behind for the next. It uses only bac's public names, so that it can run another
commit too. It ends with the campaign that started it, even if that was killed.
"""

import gc
import json
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

import psutil

import bac

REHEARSED = "ubike-taipei-4km"
OF_SUITES_ONLY = {"cpsat": "bac.bench.cpsat", "certify": "bac.bench.certified"}
LAZY_IMPORTS = ("scipy.linalg", "scipy.optimize", "networkx", "gurobipy")
POLL = 0.05  # seconds
PROCESSES: Any = multiprocessing.get_context("fork" if hasattr(os, "fork") else "spawn")
Fields = dict[str, Any]


@cache
def warm_up() -> None:
    for module in LAZY_IMPORTS:
        with suppress(ImportError):
            import_module(module)
    for method in ("auto", "bac", "compact"):
        rehearse(method, solver="scip", time_limit=0.1 if method == "compact" else 60)
    gc.freeze()  # a run's first full collection would visit every object of every library


def rehearse(method: str, **options: Any) -> None:
    """A small solve, off the clock, that takes the first calls' imports and compilation."""
    bac.solve(bac.read(REHEARSED), method, threads=1, log=lambda _: None, **options)
    while any(thread.name == "bac-search" for thread in threading.enumerate()):
        time.sleep(0.01)


def answer(job: Fields, report: Callable[[Fields], None]) -> Fields:
    """Solve it. An empty report says that the clock starts."""
    instance = bac.Instance.from_dict(job["instance"])
    method = job["method"]
    options = job["options"]
    if method in OF_SUITES_ONLY:
        settings = import_module("bac.bench.suite").Settings(**options).for_seed(job["seed"])
        solve = import_module(OF_SUITES_ONLY[method]).solve
        return solve(instance, settings, lambda: report({})).to_dict()
    if plugins := options.get("plugins"):
        with suppress(Exception):  # it may be written for the run's own instance
            kept = {key: options[key] for key in options.keys() & {"solver", "cuts", "flow"}}
            rehearse(method, plugins=plugins, time_limit=5, **kept, **job["rehearsal"])
    options["checkpoint"] = lambda result: report({"result": result.to_dict()})
    report({})
    return bac.solve(instance, method, seed=job["seed"], log=job["log"], **options).to_dict()


def run(job: Fields, pipe: Connection) -> None:
    """Make one run, in its own process."""
    warm_up()
    if job["cores"] and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, job["cores"])
    try:
        fields = {"outcome": "finished", "result": answer(job, pipe.send)}
    except Exception as error:
        outcome = "out_of_memory" if isinstance(error, MemoryError) else "error"
        fields = {"outcome": outcome, "cause": f"{type(error).__name__}: {error}"}
    pipe.send(fields)
    os._exit(0)  # a solver may still be winding down


def supervise(job: Fields, campaign: int) -> Fields:
    """Give the fields of a run's record, however it ends. A run that fails keeps its last plan."""
    reports, pipe = PROCESSES.Pipe(duplex=False)
    (process := PROCESSES.Process(target=run, args=(job, pipe))).start()
    pipe.close()
    parts, fields, peak = [psutil.Process(process.pid)], Fields(), 0.0
    deadline = time.monotonic() + job["seconds"]
    while "outcome" not in fields and os.getppid() == campaign:
        with suppress(psutil.Error):
            peak = max(peak, sum(part.memory_info().rss for part in parts) / 2**20)
        if peak > job["megabytes"]:
            fields |= {"outcome": "out_of_memory", "cause": f"killed above {job['megabytes']} MB"}
        elif time.monotonic() > deadline:
            fields |= {"outcome": "hung", "cause": f"killed after {job['seconds']:g} s"}
        elif reports.poll(POLL):
            try:
                fields |= (report := reports.recv())
            except (EOFError, OSError):
                process.join()
                fields |= {"outcome": "crashed", "cause": ending(process.exitcode)}
                break
            if not report:
                deadline, parts = time.monotonic() + job["seconds"], parts + parts[0].children()
    for part in parts:
        with suppress(psutil.Error):
            part.kill()
    process.join()
    return fields | {"peak_memory_mb": round(peak, 1)}


def ending(status: int) -> str:
    how = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"status {status}"
    return f"the process ended with {how}"


def main() -> None:
    answers, campaign = os.fdopen(os.dup(1), "w"), os.getppid()
    os.dup2(2, 1)  # what a plug-in or a solver prints is no answer
    warm_up()
    for line in sys.stdin:
        print(json.dumps(supervise(json.loads(line), campaign)), file=answers, flush=True)


if __name__ == "__main__":
    main()
