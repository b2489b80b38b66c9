"""Imports run one way, and in no circle, even for type checking. `VIEWS` are the only exception."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

from cuts.kit.registry import BUILT_IN

ROOT = Path(__file__).parents[1]
LAYERS = [
    ["bac.cli", "bac.__main__"],
    ["bac.bench", "bac.cutlab", "bac.report"],
    ["bac.solve", "bac.plugins", "bac.reading"],
    ["bac.certificate", "bac.alternatives"],
    ["bac.days", "bac.city"],
    ["bac.run", "bac.warm_up"],
    ["bac.compact"],
    ["bac.branch_and_cut"],
    ["bac.search.steps"],
    ["bac.master", "bac.heuristic", "bac.formats"],
    ["bac.search"],
    ["bac.pricing"],
    ["bac.options"],
    ["bac.solvers"],
    ["bac.problem"],
    ["cuts"],
    ["bac.errors", "bac.tolerances", "bac.version", "bac.shipped", "bac.cores"],
]
VIEWS = {(f"bac.problem.{name}", "bac.report.notebook") for name in ("instance", "result")}
"""Users call `result.plot()` and the frames as methods, which import what draws them when called."""
FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for package in ("bac", "cuts")
    for file in (ROOT / package).rglob("*.py")
}


def imports(module):
    """Also those by string: any text that is the dotted name of a module."""
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from (name if name in FILES else node.module for name in names)
        elif isinstance(node, ast.Constant) and node.value in FILES and "." in node.value:
            yield node.value


def own_imports(module):
    return {other for other in imports(module) if other in FILES and (module, other) not in VIEWS}


def layer(module):
    if module == "bac":  # the public names, which include `cutlab`
        return 1
    return min(
        k for k, names in enumerate(LAYERS) for n in names if f"{module}.".startswith(f"{n}.")
    )


def test_imports_run_one_way():
    for module in FILES:
        for other in own_imports(module):
            assert layer(other) >= layer(module), (module, other)
            assert not (module.startswith("cuts") and other.startswith("bac")), (module, other)


def test_no_name_of_a_module_is_put_together():
    for module, file in FILES.items():
        assert not re.search(r"""import_module\(f["']""", file.read_text("utf-8")), module


def test_there_is_no_circle():
    graph = {module: own_imports(module) for module in FILES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)


def test_only_the_solvers_package_imports_a_solver():
    users = {m for m in FILES if {"gurobipy", "pyscipopt", "highspy"} & set(imports(m))}
    assert users and all(module.startswith("bac.solvers.") for module in users)


def test_only_families_lie_at_the_top_of_cuts():
    files = {f"cuts.{file.stem}" for file in (ROOT / "cuts").glob("[a-z]*.py")}
    assert files == {family.__module__ for family in BUILT_IN}


def test_no_policy_makes_a_proof():
    """What is proven of a node comes from `proofs` alone, and nothing changes it in place.

    The writer of certificates is apart: what it proves comes from their checker.
    """
    texts = {m: file.read_text("utf-8") for m, file in FILES.items() if ".certificate." not in m}
    assert [m for m in texts if re.search(r"\bProven\(", texts[m])] == ["bac.master.proofs"]
    policies = [module for module in FILES if re.search("policy|ladder|dive", module)]
    assert policies and not any("bac.master.proofs" in imports(module) for module in policies)
    values = [
        ast.unparse(node.value)
        for text in texts.values()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Assign) and re.search(r"\.proven\b", ast.unparse(node.targets[0]))
    ]
    assert values and all(value.startswith("proofs.") for value in values), values


def test_only_the_scheduler_starts_a_thread():
    starts = re.compile(r"\b(Thread|ThreadPoolExecutor|Timer)\(")
    starters = {m for m in FILES if layer(m) >= 2 and starts.search(FILES[m].read_text("utf-8"))}
    assert starters == {"bac.search.scheduler"}
