import math
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bac import tolerances
from bac.cli import signals, streams
from bac.cli.common import (
    Exit,
    File,
    Format,
    Gap,
    MaxDistance,
    Rounding,
    Seed,
    Threads,
    load,
    load_solved,
    say,
    was_signalled,
)
from bac.errors import InputError
from bac.formats.files import naming, require_harmless, write_json
from bac.options import Options
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.result import Progress, Result, Statement
from bac.problem.schema import validate
from bac.report.live import Display
from bac.report.text import limit_in_words, money, percent, printable
from bac.search.journal import VerboseLine
from bac.shipped import find_instance


def certify(
    file: File,
    result: Annotated[Path, Argument(help="A result file, from any method or program.")],
    output: Annotated[
        Path, Option("--output", "-o", help="The certificate. A name that ends in .gz is packed.")
    ],
    gap: Gap = 0.0,
    time_limit: Annotated[
        float | None, Option(help="Stop after this many seconds. By default there is no limit.")
    ] = None,
    work_limit: Annotated[
        float | None,
        Option(help="Stop after this many units of counted work. The checker's is not counted."),
    ] = None,
    node_limit: Annotated[int | None, Option(help="Stop after this many nodes.")] = None,
    threads: Threads = None,
    seed: Seed = 0,
    plan: Annotated[
        Path | None, Option(help="Also write the certified plan here, as a result file.")
    ] = None,
    max_distance: MaxDistance = None,
    format: Format = None,
    rounding: Rounding = None,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print no progress.")] = False,
) -> None:
    """Write a proof of a result's optimality, or of a bound, that `bac verify` can check."""
    from bac.certificate import interface, writer

    started = time.perf_counter()
    require_harmless([output, plan], [find_instance(file), result])
    instance, given = load_solved(file, result, format, rounding, max_distance)
    instance.require_one_day("a certificate")
    with naming(result):
        interface.require_certifiable(instance, given)
    options = Options(
        time_limit=time_limit, gap=gap, threads=threads, seed=seed, node_limit=node_limit,
        work_limit=work_limit,
    )  # fmt: skip
    with Display() as display:

        def tell(line: str) -> None:
            if not (quiet or isinstance(line, VerboseLine)):
                display.log(line)

        def report(now: Progress) -> None:
            signals.poll()
            if not quiet:
                display.progress(now)

        certified = writer.certify(instance, given.routes, options, tell, report, started)
    certified.write(output)
    if plan:
        write_json(plan, certified.result.to_dict())
    lines = _news(check(instance, given).cost if given.routes else math.inf, certified.result)
    lines += [f"Certified: {_in_words(certified.summary)}", f"The certificate is {output}."]
    streams.show("\n".join(map(printable, lines)), is_only_copy=False)
    raise typer.Exit(Exit.INTERRUPTED if was_signalled(certified.result) else Exit.OK)


def verify(
    file: File,
    certificate: Annotated[Path, Argument(help="A file that `bac certify` has written.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write what is proven here, as JSON.")
    ] = None,
    max_distance: MaxDistance = None,
    format: Format = None,
    rounding: Rounding = None,
) -> None:
    """Check a certificate in exact arithmetic, without a solver."""
    require_harmless([output], [find_instance(file), certificate])
    verdict = {"instance": str(file), "certificate": str(certificate), "status": "not_verified"}
    if output and output.is_file():  # however this command ends, no earlier verdict stays
        write_json(output, verdict)
    try:
        verdict |= _verified(file, certificate, format, rounding, max_distance)
    except InputError as error:
        verdict["reason"] = str(error)
        raise
    finally:
        if output:
            write_json(output, verdict)
    streams.show(f"Verified: {_in_words(verdict)}", is_only_copy=False)


def _verified(
    file: Path, path: Path, format: str | None, rounding: str | None, max_distance: float | None
) -> dict[str, Any]:
    """The problem is the one that the user names. A certificate is never trusted to say which."""
    from bac.certificate import checker

    instance, data, certificate = load(file, format, rounding, max_distance), None, None
    instance.require_one_day("a certificate")
    with suppress(checker.RefusalError):
        data = checker.read(str(find_instance(file)))
    if not (
        isinstance(data, dict) and "format" in data and (max_distance, rounding) == (None, None)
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
        instead = f"cheaper than the result's {money(given)}" * (given < math.inf)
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
        within = f", to within a relative gap of {summary['gap']:.0e}" * (summary["gap"] > 0)
        return f"the plan costs {cost}, and it is optimal{within}."
    return f"the plan costs {cost}, and none costs less than {bound}. The gap is {percent(summary['gap'])}."
