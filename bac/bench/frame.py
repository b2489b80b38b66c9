"""A folder of records as a pandas frame."""

from os import PathLike
from pathlib import Path
from typing import Any

from bac.bench.records import RunRecord, read_records
from bac.report.table import frame

FIGURES = ("objective", "lower_bound", "gap", "seconds")
STATS = ("work", "cpu_seconds", "nodes", "root_bound", "root_seconds", "seconds_to_paper_gap")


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
