"""Exact design of bike-share distribution systems. docs/usage.md describes these names."""

from functools import partial
from importlib import import_module
from typing import Any

from bac.errors import InputError
from bac.problem import views
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.plan import Route
from bac.problem.result import Result
from bac.reading import read
from bac.solve import solve
from bac.version import __version__

__all__ = ["InputError", "Instance", "Result", "Route", "__version__", "check", "read", "solve"]

views.load = partial(import_module, "bac.report.notebook")


def __getattr__(name: str) -> Any:
    """`bac.cutlab` and `bac.records_frame` are imported when they are first used."""
    if name == "cutlab":
        return import_module("bac.cutlab")
    if name == "records_frame":
        return import_module("bac.bench.frame").records_frame
    raise AttributeError(f"module 'bac' has no attribute {name!r}")
