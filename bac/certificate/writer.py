"""From a plan, whichever program found it, to a certificate: `bac.certify` and `bac.verify`."""

import gzip
import json
import math
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bac import heuristic
from bac.certificate import checker, proof
from bac.certificate.proof import NO_ROWS, Proof, rounded_down
from bac.certificate.search import SETTINGS, prove, prove_floor
from bac.cores import without_blas_threads
from bac.errors import InputError, PrecisionError
from bac.formats.files import replacing
from bac.options import Options
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.plan import Route, to_plan
from bac.problem.result import Progress, Result, check_result
from bac.search.budget import StopReason
from bac.search.search import Search
from bac.search.steps.team import can_price
from bac.search.watch import Watch
from bac.version import __version__
from bac.warm_up import needed_by, warm_up

FORMAT = 1
RESTRICTIONS = ("constraints", "open_depots", "closed_depots", "vehicles")


class Certified(NamedTuple):
    certificate: dict[str, Any]  # the contents of its file
    summary: dict[str, Any]  # what the checker will say of it
    result: Result  # the certified plan and bound, and how the search ended

    def text(self) -> bytes:
        return json.dumps(self.certificate, separators=(",", ":")).encode()

    def write(self, path: str | PathLike[str]) -> None:
        """Write the certificate's file. A name that ends in .gz is packed."""
        file, text = Path(path), self.text()
        with replacing(file) as draft:
            draft.write_bytes(gzip.compress(text, mtime=0) if file.suffix == ".gz" else text)


def write(
    instance: Instance,
    routes: Sequence[Route],
    options: Options = Options(),  # noqa: B008
    log: Callable[[str], None] | None = None,
    progress: Callable[[Progress], None] | None = None,
    started: float | None = None,
) -> Certified:
    """Certify the plan, or a cheaper one. With no routes, seek a plan or show that there is none.

    A limit or Ctrl-C ends the search, and the certificate then has the bound so far.
    """
    try:
        checker.require_covered(instance.contents())
    except checker.RefusalError as refusal:
        raise InputError(f"a certificate is not supported for this instance: {refusal}") from None
    options = options.changed(solver="scip", settings={**options.settings, **SETTINGS})
    with without_blas_threads():
        search, proofs = Search(instance, options, started, log), list[Proof]()
        search.journal.method = "bpc"
        search.budget.started += warm_up(log, needed_by("bpc", False))
        if routes:
            _start_from(search, routes)
        try:
            result = Watch(search, progress, None).run(lambda: _run(search, proofs))
        finally:
            search.journal.close()
    plan = [
        r.model_dump(mode="json", include={"depot", "vehicle", "stations"}) for r in result.routes
    ]
    claim, nodes, by_bikes = 0.0, [NO_ROWS], False
    cost = None if result.objective is None else checker.exact(result.objective)
    if proof := max(proofs, key=Proof.bound, default=None):  # else the time was up before any check
        claim, by_bikes = rounded_down(proof.bound()), proof.judge.by_bikes
        cost = proof.judge.instance.cost_of(plan) if plan else None
    target = checker.exact(claim) if claim < math.inf else claim
    nodes = proof.nodes(target) if proof else nodes
    certificate = {
        "certificate": FORMAT,
        "instance": instance.name,
        "problem": search.problem.statement.model_dump(exclude_defaults=True),
        "written_by": f"bac {__version__}",
        "routes": plan,
        "lower_bound": claim if claim < math.inf else "infinity",
        "measure": "bikes" if by_bikes else "length",
        "nodes": nodes,
    }
    summary = checker.summary(cost, target, nodes, instance.max_route_distance)
    return Certified(certificate, summary, _as_certified(result, summary))


def _as_certified(result: Result, summary: dict[str, Any]) -> Result:
    """Give the result the checker's exact bound and status, in place of those that the search has seen."""
    stats = {key: value for key, value in result.stats.items() if key != "settings"}
    status = result.status if summary["status"] == "bounded" else summary["status"]
    if status == "infeasible":
        stats["reason"] = "the certificate shows it"
    elif stats["stop_reason"] == StopReason.PRECISION:
        refusal = stats.get("refusal")
        stats["reason"] = (
            f"the checker could take no more: {refusal}" if refusal else stats["reason"]
        )
    return replace(
        result, status=status, lower_bound=summary["lower_bound"], stats=stats, designs=None
    )


def _start_from(search: Search, routes: Sequence[Route]) -> None:
    verdict = check(search.instance, [route.bare() for route in routes])
    for fault in verdict.faults:
        raise InputError(f"the plan is not feasible: {fault}")
    search.ledger.keep(verdict, to_plan(search.instance, verdict.routes))


def _run(search: Search, proofs: list[Proof]) -> None:
    """A far cheaper plan calls for a finer scale, and so for a new proof."""
    network, exact = search.presolved.network, checker.Instance(search.instance.to_dict())
    judge = checker.Checker(exact, not 0 < network.max_length < math.inf)  # as the pricer measures
    search.ledger.upper_bound = float(exact.ceiling) or 1.0
    proofs.append(Proof(judge))
    stranded = network.is_station & ~(network.has_arc.any(axis=0) & network.has_arc.any(axis=1))
    if stranded.any():
        proofs[0].offer(proofs[0].root, proof.no_visit(judge.instance, int(stranded.argmax())))
        search.ledger.prove(math.inf)
        return
    if not can_price(search):
        raise InputError("the instance is too large for a certificate: pricing lacks the memory")
    with suppress(PrecisionError):
        for scale in islice(search.scales(), bool(search.ledger.plan)):
            prove_floor(search, scale, proofs[0])
        helpers = [] if search.presolved.obstacle else heuristic.first_plan(search)
        for scale in search.scales():
            proofs.append(Proof(judge))
            prove(search, scale, proofs[-1], helpers)


def compile_checker() -> None:
    """Compile or load its kernel now, and not at its first use."""
    none = np.zeros((1, 1), np.int64)
    graph = checker.Graph(none, none[0], none, none[0], 0, none, 0, 0)
    checker.grow(graph, none, none, none[None], none[None], -1)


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
    return write(instance, result.routes, options, log)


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
