import gzip
import json
import math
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
    say,
    was_signalled,
)
from bac.errors import InputError
from bac.formats.files import naming, replacing, require_writable, write_json
from bac.formats.native import read_result
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.result import Progress, Result, check_result
from bac.report.live import Display
from bac.report.text import money, percent, printable
from bac.search.journal import VerboseLine
from bac.search.options import Options
from bac.shipped import find_instance

RESTRICTIONS = ("constraints", "open_depots", "closed_depots")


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
    from bac.certificate import writer

    instance = load(file, format, rounding, max_distance)
    instance.require_one_day("a certificate")
    given = _given(instance, result)
    for path in filter(None, (output, plan)):
        require_writable(path, file, result)
    if plan and plan.resolve() == output.resolve():
        raise InputError(f"{plan}: is also the certificate; choose another name for the plan")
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

        certified = writer.certify(instance, given.routes, options, tell, report)
    text = json.dumps(certified.certificate, separators=(",", ":")).encode()
    with replacing(output) as draft:
        draft.write_bytes(gzip.compress(text, mtime=0) if output.suffix == ".gz" else text)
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
    from bac.certificate import checker

    instance, data = load(file, format, rounding, max_distance), None
    instance.require_one_day("a certificate")
    if output:
        require_writable(output, file, certificate)
    with suppress(checker.RefusalError):
        data = checker.read(str(find_instance(file)))
    if not (
        isinstance(data, dict) and "format" in data and (max_distance, rounding) == (None, None)
    ):
        say(f"{file}: the checker gets this instance as bac has read it; `bac convert` shows that")
        data = instance.to_dict()
    try:
        summary = checker.verify(data, checker.read(str(certificate)))
    except checker.RefusalError as refusal:
        raise InputError(f"not verified: {refusal}") from None
    if output:
        write_json(output, summary)
    streams.show(f"Verified: {_in_words(summary)}", is_only_copy=False)


def _given(instance: Instance, path: Path) -> Result:
    """Only its plan is used, and it need not have one."""
    result = read_result(path)
    with naming(path):
        for key in filter(result.stats.get, RESTRICTIONS):
            raise InputError(
                f"a certificate is not supported for a result that was found under {key}"
            )
        if result.routes:
            check_result(instance, result)
    return result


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
    cost, bound = money(summary["objective"]), money(summary["lower_bound"])
    if summary["status"] == "infeasible":
        return "no plan exists."
    if summary["objective"] is None:
        return f"no plan costs less than {bound}. The certificate has no plan."
    if summary["status"] == "optimal":
        within = f", to within a relative gap of {summary['gap']:.0e}" * (summary["gap"] > 0)
        return f"the plan costs {cost}, and it is optimal{within}."
    return f"the plan costs {cost}, and none costs less than {bound}. The gap is {percent(summary['gap'])}."
