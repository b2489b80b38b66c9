"""The `bac` command: its subcommands, and how an error ends one."""

import gc
import os
import sys
import threading
import traceback
from typing import Annotated

import typer

from bac.cli import bench, common, convert, cuts, results, solve, studies
from bac.cli.common import Exit
from bac.errors import InputError
from bac.report.text import printable
from bac.version import __version__

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    solve.solve,
    solve.settings,
    results.check,
    results.certify,
    results.verify,
    convert.convert,
    studies.generate,
    results.plot,
    studies.sweep,
    studies.variation,
    bench.bench,
    bench.tables,
):
    app.command()(command)
app.add_typer(cuts.app, name="cuts")


@app.callback(invoke_without_command=True)
def _about(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Exact design of bike-share distribution systems: depots, fleet and routes."""
    if version:
        print(f"bac {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())
        raise typer.Exit(Exit.BAD_INPUT)


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        status = app(arguments, prog_name="bac", standalone_mode=False) or Exit.OK
        sys.stdout.flush()
        return status
    except (InputError, typer.TyperException) as error:
        message = getattr(error, "format_message", error.__str__)()
        print(f"bac: {printable(message)}", file=sys.stderr)
        return Exit.BAD_INPUT
    except (KeyboardInterrupt, typer.Abort):
        return Exit.INTERRUPTED
    except MemoryError:
        print("bac: out of memory", file=sys.stderr)
        return Exit.INTERNAL_ERROR
    except Exception as error:
        traceback.print_exc()
        print(f"bac: {error}", file=sys.stderr)
        return Exit.INTERNAL_ERROR


def main() -> None:
    common.prepare()
    common.install()
    status = run(sys.argv[1:])
    if status == Exit.INTERRUPTED and (number := common.first()):
        status = 128 + number
    if any(thread.name == "bac-search" for thread in threading.enumerate()):
        os._exit(status)  # a solver is still deep in an LP; do not wait for it
    gc.freeze()  # or Python would go through all of numba's objects before it ends
    sys.exit(status)
