"""How an instance or a result reaches its views, which live above it, in `bac.report.notebook`."""

from importlib import import_module
from typing import Any


def view(name: str, *arguments: Any) -> Any:
    """The module is loaded at the first call, so that a solve never pays for it."""
    return getattr(import_module("bac.report.notebook"), name)(*arguments)
