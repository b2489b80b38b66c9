"""How an instance or a result reaches its views in a notebook, which live above this package."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

load: Callable[[], ModuleType]
"""It gives the module of the views. The package `bac` sets it, so that a solve never loads them."""


def view(name: str, *arguments: Any) -> Any:
    return getattr(load(), name)(*arguments)  # noqa: F821
