"""The options of `bac convert`, which come by their names."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

from bac.errors import InputError

T = TypeVar("T")


def options(group: type[T], given: Mapping[str, Any]) -> T:
    return group(**{f.name: given[f.name] for f in fields(group) if f.name in given})  # type: ignore[arg-type]


def refuse(given: set[str], purpose: str) -> None:
    if given:
        raise InputError(f"--{min(given).replace('_', '-')} is for {purpose} only")
