from typing import Annotated

from typer import Argument, Option

from bac.errors import require_choice
from bac.report.table import Table
from bac.settings import Setting, catalogue


def settings(
    part: Annotated[str | None, Argument(help="Only those of this part, such as bpc.")] = None,
    all_: Annotated[bool, Option("--all", help="Also show the range of each.")] = False,
) -> None:
    """List what `--set KEY=VALUE` can change, with each default and meaning."""
    known = catalogue()
    if part:
        require_choice("part", part, dict.fromkeys(key.partition(".")[0] for key in known))
    rows = [
        [key, _shown(setting.default), *([_range(setting)] if all_ else []), setting.meaning]
        for key, setting in known.items()
        if part in (None, key.partition(".")[0])
    ]
    header = ["Key", "Default", *(["Range"] if all_ else []), "Meaning"]
    print(Table("settings", "", header, rows).text())
    print("\nThe manual's pages on the methods define these words, starting at docs/search.md.")
    print("Pricing makes about 2e7 comparisons of labels a second.")
    print("scip.NAME and gurobi.NAME set a parameter of the MIP solver.")


def _shown(value: bool | float) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value:g}"


def _range(setting: Setting) -> str:
    return "true or false" if isinstance(setting.default, bool) else setting.limits
