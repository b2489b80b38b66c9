"""Field types shared by the file formats, validation errors in plain words, and the way to notebook views."""

import reprlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from bac.errors import InputError, suggest

MAX_BIKES = 10**9
MAX_AMOUNT = 1e12
load: Callable[[], ModuleType]
"""It gives the module of the views. The package `bac` sets it, so that a solve never loads them."""


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _number(value: Any) -> Any:
    value = _plain(value)
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _text(value: Any) -> Any:
    """Read an id or a name, which may be written as a number: 7 and 7.0 both mean "7"."""
    value = _plain(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value) if type(value) in (int, float) else value


Text = Annotated[str, BeforeValidator(_text)]
Id = Annotated[str, Field(min_length=1), BeforeValidator(_text)]
Change = Annotated[int, Field(ge=-MAX_BIKES, le=MAX_BIKES), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=0, le=MAX_BIKES), BeforeValidator(_number)]
Positive = Annotated[int, Field(ge=1, le=MAX_BIKES), BeforeValidator(_number)]
Real = Annotated[float, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT), BeforeValidator(_number)]
Amount = Annotated[float, Field(ge=0, le=MAX_AMOUNT), BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Total = Annotated[float, Field(ge=0), BeforeValidator(_number)]
"""Sums along a route, which may pass the limits on their parts."""
Row = TypeVar("Row")
Rows = Annotated[tuple[Row, ...], Field(fail_fast=True)]
"""A list in a file. Validation stops at its first bad entry, so a million of them cost nothing."""


class Record(BaseModel):
    """An immutable row of a file. A key that it does not know is an error."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}; {suggest(str(key), cls.model_fields)}")
        return data


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], data: Any, where: str = "") -> Model:
    with as_input_error(where):
        return model.model_validate(data)


@contextmanager
def as_input_error(where: str = "") -> Iterator[None]:
    """Turn a failed validation into an InputError that names the first bad field."""
    try:
        yield
    except ValidationError as error:
        raise InputError(": ".join(filter(None, [where, *_cause(error)]))) from None


def _cause(error: ValidationError) -> tuple[str, ...]:
    """Give the field and its fault. An InputError has named its own subject."""
    first = error.errors()[0]
    if isinstance(own := first.get("ctx", {}).get("error"), InputError):
        return (str(own),)
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
    cause = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if first["type"] == "missing":
        cause = "is missing"
    elif first["type"] == "model_type":
        cause = "should be an object with named fields"
    elif first["type"] == "int_from_float":
        cause = f"should be a whole number, not {first['input']}"
    elif not isinstance(first["input"], dict):
        cause += f", not {reprlib.repr(first['input'])}"
    return path.lstrip("."), cause


def row_count(data: Any, key: str) -> int:
    """Count the entries of a list in data that has not been validated."""
    rows = data.get(key) if isinstance(data, dict) else None
    return len(rows) if isinstance(rows, list | tuple) else 0


def require_format(data: Any, what: str, newest: int = 3) -> int:
    """The version of a file. An unknown one is refused before its keys meet the wrong schema."""
    if not isinstance(data, dict):
        raise InputError(f"{what} is a JSON object, with keys such as 'format'")
    if "format" not in data:
        raise InputError('format: is missing; add "format": 1')
    version, known = data["format"], range(1, newest + 1)
    if isinstance(version, bool) or version not in (*known, *map(str, known)):
        newer = type(version) in (int, float) and version > newest
        advice = "it needs a newer bac" if newer else f"expected 1 to {newest}"
        raise InputError(f"format: {reprlib.repr(version)} is not known; {advice}")
    return int(version)
