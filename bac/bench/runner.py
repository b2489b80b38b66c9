"""From a run to its record: the job for a worker, and the checks on what comes back."""

import json
import shutil
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from threading import Event
from typing import Any, Self

from bac.bench.records import SUPERSEDED, RunRecord, digest, environment, instance_hash
from bac.bench.suite import Run, load_instance, plugin_hashes
from bac.bench.supervisor import Worker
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
        for worker in self._workers.values():
            worker.close()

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
        worker = self._workers.setdefault(run.checkout, Worker(run.checkout))
        instance, settings = _unchanged_instance(run, worker.code()), run.settings
        with TemporaryDirectory(prefix="bac-run-") as scratch:
            job = _job(run, instance) | {"folder": scratch, "cores": list(cores)}
            fields = worker.run(job, settings.time_limit, settings.memory_limit, self._cancel)
            if fields is None:
                return None
            if (log := Path(scratch, "solve.log")).exists():
                write_text(path.with_suffix(".log"), log.read_text("utf-8", "replace"))
            if (saved := Path(scratch, "checkpoint.json")).exists():  # a failed run keeps its plan
                fields.setdefault("result", json.loads(saved.read_text("utf-8")))
        fields["peak_memory_mb"] = round(fields["peak_memory_mb"], 1)
        return fields | (_checked(run, instance, fields["result"]) if "result" in fields else {})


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
        "log": settings.log,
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
    """Only its figures: nothing that names a place or tells its demand."""
    stats = {key: value for key, value in result.stats.items() if key not in ("notes", "reason")}
    return replace(
        result,
        routes=(),
        fleet=None,
        designs=None,
        ruled_out=None,
        stats=stats | {"vehicles": vehicle_count(result)},
    )
