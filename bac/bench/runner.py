"""From a run to its record: the job for a worker, and the checks on what comes back."""

import json
import os
import shutil
import signal
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from random import Random
from subprocess import PIPE
from tempfile import TemporaryDirectory, TemporaryFile
from threading import Event
from typing import Any, Self

import psutil

from bac.bench.records import SUPERSEDED, RunRecord, code_hash, digest, environment, instance_hash
from bac.bench.suite import Run, load_instance, plugin_hashes
from bac.errors import InputError
from bac.formats.files import write_json, write_text
from bac.options import PlainOptions
from bac.problem.instance import Instance
from bac.problem.result import Result, check_result
from bac.report.text import vehicle_count
from bac.shipped import ROOT

CASE_STUDY = ROOT.resolve() / "instances" / "case_study"
"""Only these go into a record whole, for the tables. Other instances may be other people's data."""
OPTIONS = {*PlainOptions.model_fields, "plugins"}
START_UP = 300
"""Seconds to start, and to compile if the kernels are not cached."""
OVERTIME = 10
"""Seconds past its time limit after which a run is killed."""
SIGNAL_LAG = 2
"""Seconds by which a scheduler's signal may reach the worker before it reaches this process."""
POLL = 0.05  # seconds
WORKER = Path(__file__).with_name("worker.py")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def record_path(run: Run, folder: Path) -> Path:
    return folder / f"{run.name}.json"


class Runner:
    """It makes one run at a time, and keeps a worker for each checkout."""

    def __init__(self, folder: Path, cancel: Event) -> None:
        self._folder, self._cancel = folder, cancel
        self._workers: dict[Path, Worker] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._workers.values():
            process.close()

    def execute(self, run: Run, cores: Sequence[int] = ()) -> RunRecord | None:
        """Do the run and write its record, however it ends. A cancelled run leaves none."""
        started, path = time.perf_counter(), record_path(run, self._folder)
        try:
            fields = None if self._cancel.is_set() else self._fields(run, cores, path)
        except InputError as error:
            fields = {"outcome": "error", "cause": f"InputError: {error}", "peak_memory_mb": 0}
        if fields is None:
            return None
        record = RunRecord(
            suite=run.suite,
            table=run.table,
            run=run.identity,
            position=run.position,
            reference=run.reference,
            environment=environment(run.checkout),
            wall_seconds=round(time.perf_counter() - started, 3),
            **fields,
        )
        if path.exists():
            (old := path.parent / SUPERSEDED).mkdir(exist_ok=True)
            shutil.copy2(path, old / f"{path.stem}.{digest(str(path.read_bytes()))}.json")
        write_json(path, record.model_dump(mode="json"))
        return record

    def _fields(self, run: Run, cores: Sequence[int], path: Path) -> dict[str, Any] | None:
        if run.checkout not in self._workers:
            self._workers[run.checkout] = Worker(run.checkout)
        process = self._workers[run.checkout]
        instance = _unchanged_instance(run, process.code)
        with TemporaryDirectory(prefix="bac-run-") as scratch:
            log = Path(scratch, "solve.log")
            job = _job(run, instance) | {
                "cores": list(cores),
                "log": str(log) if run.settings.log else None,
            }
            fields = process.run(job, self._cancel)
            if process.has_ended():
                self._workers.pop(run.checkout).close()
            lag = SIGNAL_LAG if fields["outcome"] == "crashed" else 0
            if self._cancel.wait(lag) and fields["outcome"] != "finished":
                return None
            if log.exists():
                write_text(path.with_suffix(".log"), log.read_text("utf-8", "replace"))
        return fields | (_checked(run, instance, fields["result"]) if "result" in fields else {})


class Worker:
    """A process that runs the code of one checkout."""

    def __init__(self, root: Path) -> None:
        paths = os.pathsep.join(filter(None, [str(root), os.environ.get("PYTHONPATH")]))
        self.code, self._output = code_hash(root), TemporaryFile()  # noqa: SIM115
        self._process = psutil.Popen(
            [sys.executable, "-P", str(WORKER)], env=os.environ | ONE_THREAD | {"PYTHONPATH": paths},
            stdin=PIPE, stdout=PIPE, stderr=self._output, start_new_session=True,
        )  # fmt: skip

    def run(self, job: dict[str, Any], cancel: Event) -> dict[str, Any]:
        """Give the fields of its record. The process is killed if the campaign is cancelled."""
        deadline = time.monotonic() + START_UP + 2 * job["seconds"]
        with ThreadPoolExecutor(1) as pool:
            answer = pool.submit(self._ask, job)
            while not wait([answer], POLL).done:
                if cancel.is_set() or time.monotonic() > deadline:
                    self._kill()
        fields = answer.result()
        if fields["outcome"] == "crashed":
            self._output.seek(max(0, self._output.seek(0, os.SEEK_END) - 2000))
            last_words = self._output.read().decode(errors="replace").splitlines()[-3:]
            fields["cause"] = " ".join([fields["cause"], *last_words])
        return fields

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def close(self) -> None:
        self._kill()
        with self._output, suppress(OSError):
            self._process.communicate()

    def _ask(self, job: dict[str, Any]) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            self._process.stdin.write(json.dumps(job).encode() + b"\n")
            self._process.stdin.flush()
            return json.loads(self._process.stdout.readline())
        return {
            "outcome": "crashed",
            "cause": f"the worker ended with status {self._process.wait()}",
            "peak_memory_mb": 0,
        }

    def _kill(self) -> None:
        with suppress(OSError, psutil.Error):
            if hasattr(os, "killpg"):
                os.killpg(self._process.pid, signal.SIGKILL)
            else:
                self._process.kill()


def shuffled(instance: Instance, seed: int) -> Instance:
    """The instance with its depots and its stations in another order. Their ids stay."""
    random, m, n = Random(seed), len(instance.depots), len(instance.stations)
    return instance.part(random.sample(range(m), m), random.sample(range(m, m + n), n))


def _unchanged_instance(run: Run, code: str) -> Instance:
    instance, identity = load_instance(run.source, run.settings), run.identity
    if instance_hash(instance) != identity.instance_hash:
        raise InputError("the instance has changed since the campaign began")
    if plugin_hashes(run.settings.plugins) != identity.options["plugins"]:
        raise InputError("a plug-in has changed since the campaign began")
    if code != identity.code:
        raise InputError("the code or its libraries differ from those that began the campaign")
    return instance


def _job(run: Run, instance: Instance) -> dict[str, Any]:
    settings, identity = run.settings, run.identity
    instance = shuffled(instance, identity.seed) if settings.shuffle else instance
    is_exact = identity.method != "heuristic"
    return {
        "instance": instance.to_dict(),
        "method": identity.method,
        "seed": identity.seed,
        "options": settings.model_dump(include=OPTIONS, exclude_none=True),
        "rehearsal": {"node_limit": 1} if is_exact else {},
        "seconds": settings.time_limit + OVERTIME,
        "megabytes": settings.memory_limit,
    }


def _checked(run: Run, instance: Instance, data: dict[str, Any]) -> dict[str, Any]:
    """The record's fields for a result. Its plan goes through this commit's checker."""
    result = Result.from_dict(data)
    try:
        if result.routes:
            check_result(instance, result)
    except InputError as error:
        return {"outcome": "error", "cause": f"InternalError: {error}", "result": None}
    if not run.settings.plans:
        result = _without_plan(result)
    elif instance.notes:
        result.stats["notes"] = list(instance.notes)
    vehicles = sum(vehicle.count for vehicle in instance.vehicles)
    return {
        "size": (len(instance.depots), len(instance.stations), vehicles),
        "instance": instance.to_dict() if Path(run.source).parent == CASE_STUDY else None,
        "result": result.to_dict(),
    }


def _without_plan(result: Result) -> Result:
    """Keep only its figures: nothing that names a place or tells its demand."""
    stats = {key: value for key, value in result.stats.items() if key not in ("notes", "reason")}
    return replace(
        result,
        routes=(),
        fleet=None,
        designs=None,
        ruled_out=None,
        stats=stats | {"vehicles": vehicle_count(result)},
    )
