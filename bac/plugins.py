"""Families, constraints, branching rules and heuristics from outside: files, classes and entry points."""

import inspect
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

from bac.errors import InputError
from bac.formats.files import naming, read_text
from cuts import BranchingRule, Constraint, Family, Heuristic
from cuts.kit.network import UnknownIdError
from cuts.kit.registry import BUILT_IN
from cuts.kit.separator import FamilyError

ENTRY_POINTS = "bac.cuts"
NAME = re.compile(r"[A-Za-z][\w-]*")
GROUPS = ("none", "classic", "default")
Part = type[Family] | type[BranchingRule] | type[Heuristic]
Plugin = str | PathLike[str] | Part
KINDS = (Family, BranchingRule, Heuristic)


def families(plugins: Iterable[Plugin] | Plugin = ()) -> tuple[type[Family], ...]:
    """The built-in families, the installed ones, and these."""
    found = [*BUILT_IN, *(part for part in _parts(plugins) if issubclass(part, Family))]
    unique = tuple(dict.fromkeys(found))
    name, times = Counter(family.name for family in unique).most_common(1)[0]
    if times > 1:
        raise InputError(f"two cut families are named {name!r}")
    return unique


def rules(plugins: Iterable[Plugin] | Plugin = ()) -> tuple[type[BranchingRule], ...]:
    return tuple(dict.fromkeys(part for part in _parts(plugins) if issubclass(part, BranchingRule)))


def heuristics(plugins: Iterable[Plugin] | Plugin = ()) -> tuple[type[Heuristic], ...]:
    return tuple(dict.fromkeys(part for part in _parts(plugins) if issubclass(part, Heuristic)))


def parts(plugins: Iterable[Plugin] | Plugin = ()) -> dict[str, Any]:
    """Sort what the plug-ins define into the fields of the options."""
    return {
        "families": families(plugins),
        "rules": rules(plugins),
        "heuristics": heuristics(plugins),
    }


def _parts(plugins: Iterable[Plugin] | Plugin) -> list[Part]:
    given = [plugins] if isinstance(plugins, str | PathLike | type) else plugins
    return [*_installed(), *(part for plugin in given for part in load(plugin))]


def load(plugin: object) -> list[Part]:
    """A class itself, or every one that a file or a module defines."""
    if isinstance(plugin, str | PathLike):
        with naming(Path(plugin)):
            return load(_run_file(Path(plugin)))
    if isinstance(plugin, ModuleType):
        classes = [
            c for _, c in inspect.getmembers(plugin, inspect.isclass) if issubclass(c, KINDS)
        ]
        own = [c for c in classes if c.__module__ == plugin.__name__]
        if not own:
            raise InputError(
                "defines no subclass of cuts.Family, cuts.Constraint, cuts.BranchingRule or cuts.Heuristic"
            )
        return [_valid(c) for c in [c for c in own if "name" in vars(c)] or own]
    if isinstance(plugin, type) and issubclass(plugin, KINDS):
        return [_valid(plugin)]
    raise InputError(f"a plugin is a file or a subclass of cuts.Family, not {plugin!r}")


def _valid(family: Part) -> Part:
    name = getattr(family, "name", None)
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(f"{family.__name__} needs a `name` of letters, digits, - and _")
    if name in GROUPS:
        raise InputError(
            f"{family.__name__} needs another name, since {name!r} is a word of --cuts"
        )
    if inspect.isabstract(family):
        method = "separate" if issubclass(family, Family) else "propose"
        raise InputError(f"{family.__name__} needs a method `{method}(self, network, point)`")
    if issubclass(family, Constraint) and not family.required:
        raise InputError(f"{family.__name__} is a constraint, so it cannot have `required = False`")
    return family


def _run_file(path: Path) -> ModuleType:
    return _run_source(str(path.resolve()), read_text(path))


@cache
def _run_source(file: str, source: str) -> ModuleType:
    """Run a plug-in's text once, so that an edited file is run again, and an unchanged one is not."""
    module = ModuleType(f"bac_plugin_{abs(hash((file, source))):x}")
    module.__file__, sys.modules[module.__name__] = file, module
    try:
        exec(compile(source, file, "exec"), vars(module))
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: {error.msg}") from None
    except Exception as error:
        raise FamilyError(f"plugin {file}: {type(error).__name__}: {error}") from error
    return module


def _installed() -> list[Part]:
    found = []
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        try:
            found += load(entry.load())
        except Exception as error:
            raise FamilyError(
                f"entry point {entry.name!r}: {type(error).__name__}: {error}"
            ) from error
    return found


@contextmanager
def unknown_ids_as_input() -> Iterator[None]:
    """A plug-in that names a place of another instance is bad input, and no fault in its code."""
    try:
        yield
    except FamilyError as error:
        if isinstance(error.__cause__, UnknownIdError):
            raise InputError(str(error).replace(" UnknownIdError:", "")) from None
        raise
