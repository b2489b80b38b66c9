"""The arguments that several commands take. Each is declared once, and a command names those that it has."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

from bac.errors import InputError
from bac.formats import FORMATS
from bac.options import depot_ids
from bac.problem.instance import Instance

Command = Callable[..., None]
Controls = dict[str, Any]
"""Keyword arguments for `bac.solve`."""
File = Annotated[Path, Argument(help="An instance file, or the name of one that ships with bac.")]
ResultFile = Annotated[Path, Argument(help="A result file, from any method or program.")]
Output = Annotated[Path | None, Option("--output", "-o", help="The file to write.")]
TableFile = Annotated[Path | None, Option("--output", "-o", help="The table: .csv, .md or .tex.")]
Picture = Annotated[Path | None, Option(help="The picture: .png, .svg or .pdf.")]
Plugins = Annotated[
    list[Path] | None,
    Option(
        help="A Python file of cut families, constraints, branching rules or heuristics. Repeatable."
    ),
]
Method = Annotated[str, Option(help="The method: auto, bac, bpc, compact or heuristic.")]
Seed = Annotated[int, Option(help="The seed of the random choices.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print the result only.")]
OUTPUT_KINDS = (
    "A picture (.png, .svg, .pdf), a map (.html, .geojson) or route sheets (.csv). Repeatable."
)


class Reading(NamedTuple):
    """How to read an instance."""

    format: str | None = None
    rounding: str | None = None
    max_distance: float | None = None


SHARED: dict[str, tuple[Any, Any, Any]] = {  # the type, the default and the option
    "format": (str | None, None, Option(help=f"The file's format, if it is unclear: {', '.join(FORMATS)}.")),
    "rounding": (str | None, None, Option(help="Round distances from coordinates: none, nearest or up.")),
    "max_distance": (float | None, None, Option(help="Replace the route limit. inf means no limit.")),
    "solver": (str, "auto", Option(help="The MIP solver: auto, gurobi or scip.")),
    "time_limit": (float | None, None, Option(help="Stop a solve after this many seconds.")),
    "work_limit": (float | None, None, Option(help="Stop after this much counted work, in about seconds.")),
    "node_limit": (int | None, None, Option(help="Stop after this many nodes. 1 gives the root bound.")),
    "gap": (float, 0.0, Option(help="Stop at this relative gap, such as 0.008.")),
    "threads": (int | None, None, Option(help="Use this many cores. Unset, it is all of them, up to 4.")),
    "seed": (int, 0, Option(help="The seed of the random choices.")),
    "repeatable": (bool, False, Option("--repeatable", help="Give the same search on several threads.")),
    "cuts": (str | None, None, Option(help="The families: a,b, classic, default or none. -a leaves out a.")),
    "flow": (str, "compiled", Option(help="The max-flow routine: compiled or networkx.")),
    "upper_bound": (float | None, None, Option(help="Seek only plans that cost at most this.")),
    "open_depots": (list[str] | None, None, Option("--open", help="Depots that must run a route: A,B.")),
    "closed_depots": (list[str] | None, None, Option("--close", help="Depots that must run none: C,D.")),
    "vehicles": (str | None, None, Option(metavar="K|MIN:MAX", help="Allow only so many vehicles.")),
    "settings": (list[str] | None, None, Option("--set", help="KEY=VALUE of `bac settings`. Repeatable.")),
}  # fmt: skip
ALL_CONTROLS = [name for name in SHARED if name not in Reading._fields]
LIMITS = ("gap", "time_limit", "threads", "seed")
RESTRICTIONS = ("open_depots", "closed_depots", "vehicles")


def taking(*names: str, **defaults: Any) -> Callable[[Command], Command]:
    """Give a command these shared options in its `controls`, and the options of its `reading`."""

    def decorate(command: Command) -> Command:
        own = dict(inspect.signature(command).parameters)
        reading = Reading._fields if own.pop("reading", None) else ()
        own.pop("controls", None)
        for name in (*names, *reading):
            kind, default, option = SHARED[name]
            own[name] = inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(name, default),
                annotation=Annotated[kind, option],
            )  # fmt: skip

        @wraps(command)
        def with_shared(**given: Any) -> None:
            if "settings" in names:
                given["settings"] = pairs(given["settings"], "--set")
            if reading:
                given["reading"] = Reading(*map(given.pop, reading))
            if names:
                given["controls"] = {name: given.pop(name) for name in names}
            command(**given)

        with_shared.__signature__ = inspect.Signature(list(own.values()))  # type: ignore[attr-defined]
        return with_shared

    return decorate


def for_instance(controls: Controls, instance: Instance | None = None) -> Controls:
    """Split the ids of depots at their commas, unless the whole text is an id of the instance."""
    known = {depot.id for depot in instance.depots} if instance else ()
    return controls | {
        key: [
            id_
            for text in controls[key] or ()
            for id_ in ([text] if text in known else depot_ids(text))
        ]
        for key in ("open_depots", "closed_depots")
    }


def numbers(text: str, option: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between them, not {text!r}") from None


def pairs(words: list[str] | None, option: str) -> dict[str, str]:
    for word in words or ():
        if "=" not in word:
            raise InputError(f"{option} takes KEY=VALUE, not {word!r}")
    split = (word.partition("=") for word in words or ())
    return {key.strip(): value for key, _, value in split}
