"""Cut families from outside: files, classes and entry points."""

import inspect
import re
import sys
from collections import Counter
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from os import PathLike
from pathlib import Path
from types import ModuleType

from bac.errors import InputError
from bac.formats.files import naming, read_text
from cuts import Family
from cuts.registry import BUILT_IN, PRICED
from cuts.separator import FamilyError

ENTRY_POINTS = "bac.cuts"
NAME = re.compile(r"[A-Za-z][\w-]*")
Plugin = str | PathLike[str] | type[Family]


def families(plugins: Iterable[Plugin] | Plugin = ()) -> tuple[type[Family], ...]:
    """The built-in families, the installed ones, and these."""
    found = [*BUILT_IN, *_installed()]
    for plugin in [plugins] if isinstance(plugins, str | PathLike | type) else plugins:
        found += load(plugin)
    # A plugin may take the name of a family that prices, since plugins are older than those.
    taken = {family.name for family in found if family not in BUILT_IN}
    unique = tuple(
        family
        for family in dict.fromkeys(found)
        if family not in PRICED or family.name not in taken
    )
    name, times = Counter(family.name for family in unique).most_common(1)[0]
    if times > 1:
        raise InputError(f"two cut families are named {name!r}")
    return unique


def load(plugin: object) -> list[type[Family]]:
    """A family itself, or every family that a file or a module defines."""
    if isinstance(plugin, str | PathLike):
        with naming(Path(plugin)):
            return load(_run_file(Path(plugin)))
    if isinstance(plugin, ModuleType):
        classes = [
            c for _, c in inspect.getmembers(plugin, inspect.isclass) if issubclass(c, Family)
        ]
        own = [c for c in classes if c.__module__ == plugin.__name__]
        if not own:
            raise InputError("defines no subclass of cuts.Family")
        return [_valid(c) for c in [c for c in own if "name" in vars(c)] or own]
    if isinstance(plugin, type) and issubclass(plugin, Family):
        return [_valid(plugin)]
    raise InputError(f"a plugin is a file or a subclass of cuts.Family, not {plugin!r}")


def _valid(family: type[Family]) -> type[Family]:
    name = getattr(family, "name", None)
    if not isinstance(name, str) or not NAME.fullmatch(name) or name == "none":
        raise InputError(f"{family.__name__} needs a `name` of letters, digits, - and _")
    if inspect.isabstract(family):
        raise InputError(f"{family.__name__} needs a method `separate(self, network, point)`")
    return family


def _run_file(path: Path) -> ModuleType:
    return _run_source(str(path.resolve()), read_text(path))


@cache
def _run_source(file: str, source: str) -> ModuleType:
    """Keyed by the text, so that an edited file is run again, and an unchanged one is not."""
    module = ModuleType(f"bac_plugin_{abs(hash((file, source))):x}")
    module.__file__, sys.modules[module.__name__] = file, module
    try:
        exec(compile(source, file, "exec"), vars(module))
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: {error.msg}") from None
    except Exception as error:
        raise FamilyError(f"plugin {file}: {type(error).__name__}: {error}") from error
    return module


def _installed() -> list[type[Family]]:
    found = []
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        try:
            found += load(entry.load())
        except Exception as error:
            raise FamilyError(
                f"entry point {entry.name!r}: {type(error).__name__}: {error}"
            ) from error
    return found
