"""Exact design of bike-share distribution systems. docs/api.md describes these names."""

from bac.errors import InputError
from bac.formats import read
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.plan import Route
from bac.problem.result import Result
from bac.solve import solve
from bac.version import __version__

__all__ = ["InputError", "Instance", "Result", "Route", "__version__", "check", "read", "solve"]
