"""`bac.certify` and `bac.verify`."""

import json
import os
from collections.abc import Callable
from typing import Any

from bac.certificate import checker, writer
from bac.certificate.writer import Certified
from bac.errors import InputError
from bac.options import Options
from bac.problem.instance import Instance
from bac.problem.result import Result, check_result

RESTRICTIONS = ("constraints", "open_depots", "closed_depots", "vehicles")


def certify(
    instance: Instance,
    result: Result,
    *,
    gap: float = 0.0,
    time_limit: float | None = None,
    work_limit: float | None = None,
    node_limit: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    log: Callable[[str], None] | None = None,
) -> Certified:
    """Prove that the result's plan is optimal, or within the gap. It may meet a cheaper plan."""
    instance.require_one_day("a certificate")
    require_certifiable(instance, result)
    options = Options(
        time_limit=time_limit, gap=gap, threads=threads, seed=seed, node_limit=node_limit,
        work_limit=work_limit,
    )  # fmt: skip
    return writer.certify(instance, result.routes, options, log)


def verify(instance: Instance, certificate: Certified | str | os.PathLike[str]) -> dict[str, Any]:
    """Check a certificate, or its file, in exact arithmetic. Returns what it proves."""
    instance.require_one_day("a certificate")
    try:
        if isinstance(certificate, Certified):
            return checker.verify(instance.to_dict(), json.loads(certificate.text()))
        return checker.verify(instance.to_dict(), checker.read(os.fspath(certificate)))
    except checker.RefusalError as refusal:
        raise InputError(f"not verified: {refusal}") from None


def require_certifiable(instance: Instance, result: Result) -> None:
    """Refuse a result of another problem. Only its plan is used, and it need not have one."""
    stated = result.stats | dict(result.problem or {})
    for key in RESTRICTIONS:
        if stated.get(key):
            raise InputError(
                f"a certificate is not supported for a result that was found under {key}"
            )
    if problem := result.problem:
        if not problem.has_data_of(instance):
            raise InputError("the result is of other data than this instance's")
        if problem.max_route_distance != instance.max_route_distance:
            raise InputError("the result was solved with another route limit than this instance's")
    if result.routes:
        check_result(instance, result)
