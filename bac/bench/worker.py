"""The process that makes runs: a script, with a job on each line of its input.

It imports and compiles everything once, and then forks for each job. So a run starts warm, and no
run leaves anything behind for the next. It uses only bac's public names, so that it can run another
commit too. It ends when its input closes, so it cannot outlive a supervisor that was killed.

In the job's folder it leaves `started`, then `ready` when the clock starts, `checkpoint.json` as the
plan improves, `answer.json` at the end, and `status` once the run's process is gone.
"""

import gc
import json
import os
import re
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import bac

REHEARSED = "ubike-taipei-4km"
OF_SUITES_ONLY = {"cpsat": "bac.bench.cpsat", "certify": "bac.bench.certified"}
LAZY_IMPORTS = ("scipy.linalg", "scipy.optimize", "networkx", "gurobipy")
"""On Windows, loading scipy's BLAS would hang once another thread waits on standard input."""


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


def answer(job: dict[str, Any], folder: Path) -> dict[str, Any]:
    instance = bac.Instance.from_dict(job["instance"])
    method = job["method"]
    options = job["options"]
    ready = folder / "ready"
    if method in OF_SUITES_ONLY:
        settings = import_module("bac.bench.suite").Settings(**options).for_seed(job["seed"])
        return (
            import_module(OF_SUITES_ONLY[method]).solve(instance, settings, ready.touch).to_dict()
        )
    if plugins := options.get("plugins"):
        with suppress(Exception):  # it may be written for the run's own instance
            kept = {key: options[key] for key in options.keys() & {"solver", "cuts", "flow"}}
            rehearse(method, plugins=plugins, time_limit=5, **kept, **job["rehearsal"])
    options["checkpoint"] = lambda result: save(folder / "checkpoint.json", result.to_dict())
    ready.touch()
    log = str(folder / "solve.log") if job["log"] else None
    return bac.solve(instance, method, seed=job["seed"], log=log, **options).to_dict()


def save(path: Path, data: Any) -> None:
    draft = path.with_suffix(".draft")
    draft.write_text(json.dumps(data), "utf-8")
    draft.replace(path)


def peak_memory_mb() -> float:
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(peak[1]) / 1024 if peak else 0.0


def end_with_input() -> None:
    sys.stdin.read()
    os._exit(1)


def run(job: dict[str, Any], folder: Path) -> None:
    threading.Thread(target=end_with_input, daemon=True).start()
    save(folder / "started", os.getpid())
    try:
        fields = {"outcome": "finished", "result": answer(job, folder)}
    except Exception as error:
        outcome = "out_of_memory" if isinstance(error, MemoryError) else "error"
        fields = {"outcome": outcome, "cause": f"{type(error).__name__}: {error}"}
    save(folder / "answer.json", fields | {"peak_memory_mb": peak_memory_mb()})
    sys.stdout.flush()
    os._exit(0)


def main() -> None:
    warm_up()
    for line in sys.stdin:
        job = json.loads(line)
        folder = Path(job["folder"])
        if not hasattr(os, "fork") or not (child := os.fork()):
            if job["cores"] and hasattr(os, "sched_setaffinity"):
                os.sched_setaffinity(0, job["cores"])
            run(job, folder)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        with suppress(OSError):  # the supervisor may have gone, and its folder with it
            save(folder / "status", status)


if __name__ == "__main__":
    main()
