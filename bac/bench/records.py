"""The record of one run (format 1), whether two may be compared, and a folder of them as a frame."""

from __future__ import annotations

import hashlib
import json
import platform
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel, model_validator

from bac import tolerances
from bac.cores import usable_cores
from bac.errors import InputError
from bac.formats.files import naming, parse_json, read_text
from bac.problem.instance import Instance
from bac.problem.result import Result
from bac.problem.schema import require_format, validate
from bac.report.text import frame

SUPERSEDED = "superseded"
LIBRARIES = ("gurobipy", "highspy", "networkx", "numba", "numpy", "pyscipopt", "scipy")
DIRTY = "-dirty"
TABLES = ("table5", "fresh-seeds", "cities", "mixed", "scaling", "days", "trips", "releases")
"""Those that a suite may name as its `table`."""
FAULTS = {"memory": "out_of_memory", "licence": "error", "error": "error", "signal": "crashed"}
"""The outcome of a run, by the reason why its solve stopped."""
SOLVING_CODE = (
    "bac/bench/cpsat",
    "bac/branch_and_cut",
    "bac/certificate",
    "bac/compact.py",
    "bac/days",
    "bac/heuristic",
    "bac/master",
    "bac/options.py",
    "bac/pricing",
    "bac/problem",
    "bac/run.py",
    "bac/search",
    "bac/solvers",
    "bac/solve.py",
    "bac/tolerances.py",
    "cuts",
)
SOURCE = Path(__file__).resolve().parents[2]
"""The checkout, or the folder of installed packages."""
FIGURES = ("objective", "lower_bound", "gap", "seconds")
STATS = ("work", "cpu_seconds", "nodes", "root_bound", "root_seconds", "seconds_to_paper_gap")


class Reference(BaseModel):
    cost: float  # of a known plan
    lower_bound: float | None = None
    slack: float = 0.005  # how far rounding may have moved them
    collection: str | None = None  # the public set, for a published value
    disputed: bool = False  # shown in the tables, but no run is held to it


class Identity(BaseModel):
    """The first four fields name a run. The others must match too, for a record to stand for it."""

    instance: str
    method: str
    label: str
    seed: int
    instance_hash: str
    options: dict[str, Any]
    code: str

    @property
    def stem(self) -> str:
        name = f"{self.instance}.{self.method}.{self.label}.{self.seed}"
        safe = re.sub(r"[^\w.-]", "_", name.replace(" ", "-"))
        return safe if "_" not in set(safe) - set(name) else f"{safe}.{digest(name)[:6]}"

    def differences(self, other: Identity) -> list[str]:
        words = {
            "instance_hash": "another instance",
            "options": "other options",
            "code": "other code",
        }
        return [word for key, word in words.items() if getattr(self, key) != getattr(other, key)]


class RunRecord(BaseModel):
    format: int = 1
    suite: str
    table: str | None  # of the results page, if its suite names one
    run: Identity
    position: int | None = None  # of its options, among those of its suite
    outcome: str  # finished, error, crashed, hung or out_of_memory
    cause: str | None = None
    wall_seconds: float
    peak_memory_mb: float
    reference: Reference | None = None
    environment: dict[str, Any]
    size: tuple[int, int, int] | None = None  # depots, stations, vehicles
    instance: dict[str, Any] | None = None  # the whole of it, for the case study only
    result: dict[str, Any] | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_table(cls, data: Any) -> Any:
        """A record without the key belongs to the table of the shipped suite that it is named for."""
        if not isinstance(data, dict) or "table" in data:
            return data
        suite = "days" if data.get("suite") == "mexico-city" else data.get("suite")
        return data | {"table": suite if suite in TABLES else None}

    @model_validator(mode="after")
    def _with_failure(self) -> RunRecord:
        """A solve that gave a result has failed all the same, if a fault ended it."""
        stats = (self.result or {}).get("stats") or {}
        if self.outcome == "finished" and (outcome := FAULTS.get(stats.get("stop_reason", ""))):
            self.outcome, self.cause = outcome, stats.get("reason")
        return self

    @property
    def problem(self) -> str:
        """A key that two records share only if their plans and bounds are of one problem."""
        options, stats = self.run.options, (self.result or {}).get("stats", {})
        fixed = [sorted(options.get(key, ())) for key in ("open_depots", "closed_depots")]
        constraints = (
            [sorted(stats["constraints"]), options["plugins"]] if "constraints" in stats else []
        )
        controls = [*fixed, constraints, options.get("vehicles")]
        return self.run.instance_hash + (json.dumps(controls) if any(controls) else "")

    @cached_property
    def solved(self) -> Result | None:
        """The result of a run that finished. A failed run's plan is kept, but measures nothing."""
        return self.saved if self.outcome == "finished" else None

    @cached_property
    def saved(self) -> Result | None:
        return None if self.result is None else Result.from_dict(self.result)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def instance_hash(instance: Instance) -> str:
    return digest(
        json.dumps(replace(instance, assumptions=()).to_dict() | {"name": None}, sort_keys=True)
    )


def code_hash(source: Path = SOURCE) -> str:
    """Hash the source that a solve runs, committed or not, and the libraries' versions."""
    roots = sorted(root for part in SOLVING_CODE for root in source.glob(part))
    files = [
        file
        for root in roots
        for file in ([root] if root.is_file() else sorted(root.rglob("*.py")))
    ]
    return digest(
        "".join(file.read_text("utf-8") for file in files) + json.dumps(_versions(source))
    )


def _versions(source: Path) -> dict[str, str]:
    stated = re.findall(r'__version__ = "(.*)"', (source / "bac/version.py").read_text("utf-8"))
    versions = {"bac": stated[0], "python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


@cache
def environment(source: Path = SOURCE) -> dict[str, Any]:
    system = f"{platform.system()} {platform.machine()}"
    return {
        "commit": _commit(source),
        "cpu": _cpu(),
        "cores": usable_cores(),
        "system": system,
        "host": _host(),
        "versions": _versions(source),
    }


def is_one_machine(environments: Sequence[dict[str, Any]]) -> bool:
    """Say whether they are of one machine, as far as they tell. Older records do not name their host."""
    return all(
        len({e[key] for e in environments if key in e}) <= 1 for key in ("cpu", "cores", "host")
    )


def _host() -> str:
    """A hash, which tells machines apart and names none."""
    identity = Path("/etc/machine-id")
    return digest(platform.node() + (identity.read_text() if identity.exists() else ""))[:8]


def _commit(source: Path) -> str | None:
    """Name the checkout's commit, or the one that pip installed, and mark it if the source differs."""

    def git(*words: str) -> str:
        command = ["git", "-C", str(source), *words]
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()

    if (source / ".git").exists():
        try:
            commit = git("rev-parse", "--verify", "--short=12", "HEAD")
            changed = git("status", "--porcelain", "--untracked-files=all", "--", *SOLVING_CODE)
        except OSError:
            return None
        return commit + DIRTY if commit and changed else commit or None
    origins = (found.read_text("direct_url.json") for found in metadata.distributions(name="bac"))
    return json.loads(next(origins, None) or "{}").get("vcs_info", {}).get("commit_id")


def _cpu() -> str:
    """Name the CPU, with its numbers: a virtual machine may give one name to several generations."""
    info = Path("/proc/cpuinfo")
    fields = dict(re.findall(r"^(.*?)\s*: (.*)", info.read_text() if info.exists() else "", re.M))
    if {"model name", "cpu family", "model"} <= fields.keys():
        return f"{fields['model name']} (family {fields['cpu family']}, model {fields['model']})"
    return fields.get("model name") or platform.processor()


def read_record(path: Path) -> RunRecord:
    with naming(path):
        data = parse_json(read_text(path))
        require_format(data, "a record", newest=1)
        record = validate(RunRecord, data)
        _ = record.saved  # a damaged result is reported now, with the file's name
    return record


def read_records(folder: Path) -> list[RunRecord]:
    """Read all records below the folder, but for superseded ones and hidden files."""
    files = [
        file
        for file in sorted(folder.rglob("*.json"))
        if not any(
            part == SUPERSEDED or part.startswith(".") for part in file.relative_to(folder).parts
        )
    ]
    if not files:
        raise InputError(f"{folder}: no records here")
    return [read_record(file) for file in files]


def contradictions(records: Iterable[RunRecord]) -> list[str]:
    """List each run that refuted itself, and each bound above a plan for the same instance."""
    costs, bounds, found = defaultdict(list), defaultdict(list), []
    for record in records:
        if (record.cause or "").startswith("InternalError"):
            found.append(f"{record.run.stem}: {record.cause}")
        key, name, result = record.problem, record.run.stem, record.saved
        if result and result.objective is not None:
            costs[key].append((result.objective, name))
        if result and (result.status == "infeasible" or result.lower_bound is not None):
            bounds[key].append(
                (float("inf") if result.lower_bound is None else result.lower_bound, name)
            )
        if (known := record.reference) and not known.disputed:
            name = f"the reference for {record.run.instance}"
            costs[key].append((known.cost + known.slack, name))
            if known.lower_bound is not None:
                bounds[key].append((known.lower_bound - known.slack, name))
    for key in costs:
        cost, finder = min(costs[key])
        for bound, prover in sorted(set(bounds[key])):
            if bound > cost * (1 + tolerances.OPTIMAL_GAP):
                claim = "no plan" if bound == float("inf") else f"a bound of {bound:.2f}"
                found.append(f"{prover} claims {claim}, but {finder} has a plan of {cost:.2f}")
    return found


def records_frame(folder: str | PathLike[str]) -> Any:
    """A row for each run, with a column for each option, and for each setting that any run has."""
    return frame(map(_row, read_records(Path(folder))))


def _row(record: RunRecord) -> dict[str, Any]:
    result, options = record.solved, dict(record.run.options)
    settings, options["wanted_gap"] = options.pop("settings", {}), options.pop("gap", None)
    return {
        "suite": record.suite,
        **record.run.model_dump(include={"instance", "method", "label", "seed"}),
        "status": result.status if result else record.outcome,
        **{key: getattr(result, key, None) for key in FIGURES},
        **{key: result and result.stats.get(key) for key in STATS},
        "peak_memory_mb": record.peak_memory_mb,
        **options,
        **settings,
    }
