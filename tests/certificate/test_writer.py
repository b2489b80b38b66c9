"""Certificates as they are written: against brute force, under limits, and from a faulty solver."""

import math
import subprocess
import sys
from collections import Counter
from types import FunctionType

import numba
import pytest

import bac
from bac.certificate import checker, writer
from bac.options import Options
from bac.pricing import labelling, labels, workspace
from tests import certificates, units
from tests.certificates import case, certified, require_settled


@pytest.mark.long
def test_awkward_instances_are_settled_and_damage_never_proves_too_much():
    used, tally = Counter(), Counter()
    for seed in range(200):
        require_settled(*case(seed))
        if len(case(seed)[0].stations) < 6:
            certificates.require_sound(seed, tally)
        for node in case(seed)[2]["nodes"]:
            used.update([*node.get("split", ()), *(row[1] for row in node.get("rows", ()))])
        used[case(seed)[2]["lower_bound"] == "infinity"] += 1
    rules = {"visit", "enter", "fleet", "used", "runs", "serves", "holds", "split"}
    assert set(used) == rules | {"open", "from", "to", "depots", "types", True, False}
    assert tally.total() > 1000
    assert all(tally[kind, False] for kind, _ in tally)
    assert all(tally[kind, True] for kind, _ in tally if kind != "lose_a_child")


@pytest.mark.long
@pytest.mark.parametrize("kind", units.TINY)
def test_units_change_no_certified_answer(kind):
    for seed in range(3):
        instance, best = units.case(kind, seed)
        best = math.inf if best is None else best
        require_settled(instance, best, certified(instance, seed).certificate)


@pytest.mark.parametrize("name", ["ubike-taipei-3km", "city-m5-n20-k5-s1"])
def test_a_shipped_instance_is_certified_exactly(name):
    instance = bac.read(name)
    result = bac.solve(instance, solver="scip")
    written = writer.write(instance, result.routes)
    assert checker.verify(instance.to_dict(), written.certificate) == written.summary
    assert written.summary["status"] == "optimal"
    assert written.summary["objective"] == pytest.approx(result.objective, rel=1e-12)


@pytest.mark.parametrize(
    "limit, status",
    [
        ({"time_limit": 0}, "time_limit"),
        ({"node_limit": 1}, "node_limit"),
        ({"work_limit": 0.02}, "work_limit"),
        ({"gap": 0.2}, "within_gap"),
    ],
)
def test_a_limit_leaves_the_bound_so_far(limit, status):
    instance = bac.read("city-m10-n20-k10-s1")
    routes = bac.solve(instance, "heuristic", threads=1, work_limit=0.2).routes
    written = writer.write(instance, routes, Options(threads=1, **limit))
    found = checker.verify(instance.to_dict(), written.certificate)
    assert (
        found == written.summary
        and found["status"] == "bounded"
        and written.result.status == status
    )
    assert (0 if "time_limit" in limit else 10**6) <= found["lower_bound"] < 2_446_429.88
    assert found["gap"] <= limit.get("gap", 1)


def test_a_proof_stops_growing_before_the_checker_would_refuse_its_size(monkeypatch):
    monkeypatch.setattr(checker, "MOST_DEPTH", 6)
    monkeypatch.setattr("bac.certificate.proof.FULL", 0.1)
    instance = bac.read("ubike-taipei-3km")
    written = writer.write(instance, [], Options(threads=1))
    assert checker.verify(instance.to_dict(), written.certificate)["status"] == "bounded"
    assert "would be too large" in written.result.stats["reason"]


def with_wrong_dominance():
    """The solver's labelling, where a label that is cheaper and shorter wins, whatever its load."""

    @numba.njit
    def dominates(graph, memory, store, j, first, second):
        a, b = store.label[j, first], store.label[j, second]
        return a["cost"] <= b["cost"] and a["length"] <= b["length"]

    @numba.njit
    def screen(store, j, block, count, most, banned):
        return (1 << min(labels.LANES, count - block * labels.LANES)) - 1

    names = vars(labelling) | {"dominates": dominates, "screen": screen}
    for name in ("_insert", "_pull", "grow"):
        names[name] = numba.njit(FunctionType(names[name].py_func.__code__, names))
    return names["grow"]


@pytest.mark.long
def test_the_false_proof_of_a_wrong_dominance_rule_is_rejected(monkeypatch):
    monkeypatch.setattr(workspace, "grow", with_wrong_dominance())
    false_proofs = 0
    for seed in (445, 625, 665, 785, 865, 875, 975, 1005):
        instance = certificates.instance_of(seed)
        with monkeypatch.context() as trusting:
            trusting.setattr(checker.Checker, "_price", lambda *_: None)
            written = certified(instance, seed)
        best = certificates.least_cost(instance)
        if float(written.certificate["lower_bound"]) > best * (1 + 1e-6):
            false_proofs += 1
            with pytest.raises(
                checker.RefusalError, match=r"node \d+: pricing .* negative reduced"
            ):
                checker.verify(instance.to_dict(), written.certificate | {"routes": []})
            honest = certified(instance, seed)  # which asks the checker as it goes
            assert checker.verify(instance.to_dict(), honest.certificate)["lower_bound"] <= best
            assert "negative reduced cost" in honest.result.stats["refusal"]
    assert false_proofs >= 3


def test_a_later_process_loads_the_kernel_of_the_checker_and_compiles_nothing():
    script = """
from contextlib import nullcontext
from bac.certificate import writer
from cuts.kit.jit import loading_only
with {}():
    writer.compile_checker()
"""
    for context in ("nullcontext", "loading_only"):
        subprocess.run([sys.executable, "-c", script.format(context)], check=True)
