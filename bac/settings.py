"""The catalogue of settings, and the reading of what a user gives for them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields
from numbers import Real
from typing import Any, NamedTuple

from bac import solvers
from bac.errors import InputError, nearest
from bac.master.policy import settings as master
from bac.methods import auto, branch_and_cut, branch_price_cut, heuristic
from bac.methods.days import settings as days
from bac.methods.design_proofs import settings as proofs
from bac.pricing import for_families
from cuts.kit import separator

PARTS = (
    auto,
    branch_and_cut,
    branch_price_cut,
    separator,
    heuristic,
    master,
    for_families,
    proofs,
    days,
)
SWITCH = {"true": True, "on": True, "yes": True, "1": True}
SWITCH |= {"false": False, "off": False, "no": False, "0": False}


class Setting(NamedTuple):
    default: bool | int | float
    meaning: str
    low: float
    high: float
    is_main: bool  # `bac settings` lists it without --all


def catalogue() -> dict[str, Setting]:
    return {
        f"{part.Settings.PART}.{field.name}": Setting(field.default, **field.metadata)  # type: ignore[arg-type]
        for part in PARTS
        for field in fields(part.Settings)
    }


def checked(given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Each value in its setting's type. A value may be text, and a part may be a nested mapping."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"settings should map keys to values, not be {type(given).__name__}")
    known, values = catalogue(), {}
    for key, value in sorted(dict(flattened(given or {})).items()):
        part, _, name = key.partition(".")
        if part in solvers.SOLVERS:
            solver = solvers.load(part)
            values[key] = _typed(key, value, solver.parameter_type(name))
            solver.try_parameter(name, values[key])
        elif key in known:
            values[key] = _within_range(key, value, known[key])
        else:
            raise InputError(f"unknown setting {key!r}; {_hint(key, known)}")
    return values


def flattened(given: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in given.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _hint(key: str, known: Mapping[str, Setting]) -> str:
    name = key.rpartition(".")[2]
    close = [other for other in known if other.endswith(f".{name}")] or nearest(key, known)
    listed = "`bac settings --all` lists them"
    return f"did you mean {close[0]!r}? {listed}" if close else listed


def _within_range(key: str, value: Any, setting: Setting) -> Any:
    typed = _typed(key, value, type(setting.default))
    if not setting.low <= typed <= setting.high:
        limits = f"to {setting.high:g}" if setting.high < math.inf else "up"
        raise InputError(
            f"{key} should be from {setting.low:g} {limits}, not {value!r}; "
            f"its default is {setting.default:g}"
        )
    return typed


def _typed(key: str, value: Any, kind: type) -> Any:
    if kind is str:
        return str(value)
    if kind is bool:
        if (switch := SWITCH.get(str(value).strip().lower())) is None:
            raise InputError(f"{key} should be true or false, not {value!r}")
        return switch
    try:
        is_number = isinstance(value, Real | str) and not isinstance(value, bool)
        number = float(value) if is_number else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or (kind is int and (number % 1 or abs(number) > 2**62)):
        noun = "a whole number" if kind is int else "a number"
        raise InputError(f"{key} should be {noun}, not {value!r}")
    return kind(number)
