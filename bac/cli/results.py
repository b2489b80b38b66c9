"""The commands that take a result: check it, draw it, certify it, and verify the certificate."""

import math
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import bac
from bac import plugins, tolerances
from bac.cli import common
from bac.cli.arguments import (
    LIMITS,
    OUTPUT_KINDS,
    RESTRICTIONS,
    Controls,
    File,
    Plugins,
    Quiet,
    Reading,
    ResultFile,
    for_instance,
    taking,
)
from bac.cli.common import Display, Exit, load, load_solved, say, shown_on, was_signalled
from bac.errors import InputError
from bac.formats.files import naming, require_harmless, write_json
from bac.options import Options
from bac.problem.instance import Instance
from bac.problem.result import Result, Statement, check_result
from bac.problem.schema import validate
from bac.report.text import cost_lines, limit_in_words, money, percent, printable
from bac.search.journal import VerboseLine
from bac.search.search import Search
from bac.shipped import find_instance
from bac.solve import require_supported


@taking(*RESTRICTIONS)
def check(
    file: File, result: ResultFile, plugin: Plugins = None, *, reading: Reading, controls: Controls
) -> None:
    """Check a plan against its instance and any side constraints, and recompute its cost."""
    instance, checked = load_solved(file, result, reading)
    with naming(result):
        costs = check_result(instance, checked)
    controls = for_instance(controls, instance)
    if stated := checked.problem:
        controls["open_depots"] += stated.open_depots
        controls["closed_depots"] += stated.closed_depots
        controls["vehicles"] = controls["vehicles"] or stated.vehicles
    options = Options(families=plugins.families(plugin or ()), **controls)
    require_supported(instance, "auto", options)
    search = Search(instance, options)
    with plugins.unknown_ids_as_input():
        if fault := search.problem.fault(bac.check(instance, checked)):
            raise InputError(f"{result}: the plan is not feasible: {fault}")
    claimed = checked.stats.get("constraints")
    for name in claimed if isinstance(claimed, list) else ():
        if name not in options.constraints:
            say(
                f"The result names the constraint {name!r}, which was not checked: give its --plugin."
            )
    under = f" It keeps to {', '.join(options.constraints)}." if options.constraints else ""
    print(f"The plan is feasible.{under}", *cost_lines(costs), sep="\n")
    if checked.lower_bound is not None or checked.status != "feasible":
        print(
            "The lower bound and the status are not checked: this shows that the plan can be "
            "driven at this cost, and not that it is optimal. `bac certify` writes a proof of that."
        )


@taking()
def plot(
    file: File,
    result: ResultFile,
    output: Annotated[list[Path], Option("--output", "-o", help=OUTPUT_KINDS)],
    *,
    reading: Reading,
) -> None:
    """Draw a plan, or write its map or its route sheets."""
    from bac.report import outputs

    require_harmless(output, [find_instance(file), result])
    instance, stated = load_solved(file, result, reading)
    with naming(result):
        check_result(instance, stated)
    for path in output:
        outputs.require_possible(instance, path)
    for path in output:
        outputs.write(instance, stated, path)


@taking(*LIMITS, "work_limit", "node_limit")
def certify(
    file: File,
    result: ResultFile,
    output: Annotated[
        Path, Option("--output", "-o", help="The certificate. A name that ends in .gz is packed.")
    ],
    plan: Annotated[
        Path | None, Option(help="Also write the certified plan here, as a result file.")
    ] = None,
    quiet: Quiet = False,
    *,
    reading: Reading,
    controls: Controls,
) -> None:
    """Write a proof of a result's optimality, or of a bound, that `bac verify` can check."""
    from bac.certificate import writer

    started = time.perf_counter()
    require_harmless([output, plan], [find_instance(file), result])
    instance, given = load_solved(file, result, reading)
    instance.require_one_day("a certificate")
    with naming(result):
        writer.require_certifiable(instance, given)
    options = Options(**controls)
    with Display() as display:

        def tell(line: str) -> None:
            if not (quiet or isinstance(line, VerboseLine)):
                display.log(line)

        certified = writer.write(
            instance, given.routes, options, tell, shown_on(display, quiet), started
        )
    certified.write(output)
    if plan:
        write_json(plan, certified.result.to_dict())
    lines = _news(bac.check(instance, given).cost if given.routes else math.inf, certified.result)
    lines += [f"Certified: {_in_words(certified.summary)}", f"The certificate is {output}."]
    common.show("\n".join(map(printable, lines)), is_only_copy=False)
    raise typer.Exit(Exit.INTERRUPTED if was_signalled(certified.result) else Exit.OK)


@taking()
def verify(
    file: File,
    certificate: Annotated[Path, Argument(help="A file that `bac certify` has written.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write what is proven here, as JSON.")
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Check a certificate in exact arithmetic, without a solver."""
    require_harmless([output], [find_instance(file), certificate])
    verdict = {"instance": str(file), "certificate": str(certificate), "status": "not_verified"}
    if output and output.is_file():  # however this command ends, no earlier verdict stays
        write_json(output, verdict)
    try:
        verdict |= _verified(file, certificate, reading)
    except InputError as error:
        verdict["reason"] = str(error)
        raise
    finally:
        if output:
            write_json(output, verdict)
    common.show(f"Verified: {_in_words(verdict)}", is_only_copy=False)


def _verified(file: Path, path: Path, reading: Reading) -> dict[str, Any]:
    """Check a certificate against the problem that the user names. It is never trusted to say which."""
    from bac.certificate import checker

    instance, data, certificate = load(file, reading), None, None
    instance.require_one_day("a certificate")
    with suppress(checker.RefusalError):
        data = checker.read(str(find_instance(file)))
    if not (
        isinstance(data, dict)
        and "format" in data
        and (reading.max_distance, reading.rounding) == (None, None)
    ):
        say(f"{file}: the checker gets this instance as bac has read it; `bac convert` shows that")
        data = instance.to_dict()
    try:
        certificate = checker.read(str(path))
        return checker.verify(data, certificate)
    except checker.RefusalError as refusal:
        raise InputError(f"not verified: {refusal}{_advice(instance, certificate)}") from None


def _advice(instance: Instance, certificate: Any) -> str:
    """Say how the problem that a refused certificate was written for differs, if it does."""
    try:
        problem = validate(Statement, certificate["problem"])
    except (InputError, KeyError, TypeError):
        return ""
    if (limit := problem.max_route_distance) != instance.max_route_distance:
        return f"; it was written for --max-distance {math.inf if limit is None else limit:.10g}"
    if problem.has_data_of(instance):
        return ""
    if problem.rounding in (None, instance.rounding):
        return "; it was written for other data"
    return f"; it was written for --rounding {problem.rounding}"


def _news(given: float, found: Result) -> list[str]:
    lines = []
    if found.objective is not None and found.objective < given * (1 - tolerances.TIE):
        instead = f"cheaper than the result's {money(given)}" if given < math.inf else ""
        lines.append(
            f"It met a plan of {money(found.objective)}, {instead or 'where the result has none'}, "
            "and has certified that one. The certificate holds its routes, and --plan writes them."
        )
    if found.stats["stop_reason"] not in ("proof", "gap"):
        lines.append(f"The search ended because {found.stats['reason']}.")
    return lines


def _in_words(summary: dict[str, Any]) -> str:
    return f"{_claim(summary)} That holds with {limit_in_words(summary['max_route_distance'])}."


def _claim(summary: dict[str, Any]) -> str:
    cost, bound = money(summary["objective"]), money(summary["lower_bound"])
    if summary["status"] == "infeasible":
        return "no plan exists."
    if summary["objective"] is None:
        return f"no plan costs less than {bound}. The certificate has no plan."
    if summary["status"] == "optimal":
        within = f", to within a relative gap of {summary['gap']:.0e}" if summary["gap"] > 0 else ""
        return f"the plan costs {cost}, and it is optimal{within}."
    return f"the plan costs {cost}, and none costs less than {bound}. The gap is {percent(summary['gap'])}."
