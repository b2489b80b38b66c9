"""Exact design of bike-share distribution systems. docs/usage.md describes these names."""

from importlib import import_module
from typing import Any

from bac.errors import InputError
from bac.problem.checker import check
from bac.problem.generator import generate
from bac.problem.instance import Instance
from bac.problem.plan import Route
from bac.problem.result import Result
from bac.reading import read
from bac.solve import solve
from bac.version import __version__

__all__ = [
    "InputError", "Instance", "Result", "Route", "__version__", "certify", "check", "generate", "read",
    "records_frame", "solve", "sweep", "trial", "verify",
]  # fmt: skip
_IMPORTED_AT_FIRST_USE = {
    "certify": "bac.certificate.writer",
    "verify": "bac.certificate.writer",
    "sweep": "bac.report.sweep",
    "trial": "bac.bench.trial",
    "records_frame": "bac.bench.records",
}


def __getattr__(name: str) -> Any:
    if name == "cutlab":
        return import_module("bac.cutlab")
    if name in _IMPORTED_AT_FIRST_USE:
        return getattr(import_module(_IMPORTED_AT_FIRST_USE[name]), name)
    raise AttributeError(f"module 'bac' has no attribute {name!r}")
