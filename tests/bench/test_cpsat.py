"""The rival against brute force. For a long run: python -m tests.bench.test_cpsat FIRST END"""

import subprocess
import sys
from importlib import util
from pathlib import Path
from random import Random

import pytest

import bac
from bac.bench import cpsat
from bac.bench.records import read_records
from bac.options import Options
from bac.problem.awkward import all_plans, all_routes, awkward_instance, plan_cost
from bac.problem.generator import generate, with_days
from bac.shipped import ROOT

pytestmark = pytest.mark.skipif(not util.find_spec("ortools"), reason="needs the extra cpsat")
SUITE = '[[runs]]\ninstances = ["{}"]\nmethods = ["cpsat"]\nthreads = 2\n'


def check(seed):
    """Every third instance has limits on its depots' routes, and a depot fixed open or closed."""
    random = Random(seed)
    data, opened, closed = awkward_instance(seed, random.randint(2, 6)).to_dict(), (), ()
    if seed % 3 == 0:
        data["format"] = 2
        for depot in data["depots"]:
            depot["max_routes"] = random.choice((None, 1, 2))
        opened, closed = random.choice(((("A",), ()), ((), ("A",)), ((), ())))
    instance = bac.Instance.from_dict(data)
    routes = all_routes(instance)
    costs = [
        plan_cost(instance, routes, plan)
        for plan in all_plans(instance, routes)
        if not (opened or closed) or any(tour.depot == 0 for tour in plan) == bool(opened)
    ]
    aided = {"heuristic.enabled": seed % 8 == 7}  # its plan would hide an optimum that is lost
    options = Options(
        threads=1 + seed % 2, open_depots=opened, closed_depots=closed, settings=aided
    )
    result = cpsat.solve(instance, options)
    assert result.status == ("optimal" if costs else "infeasible"), seed
    assert result.objective == (pytest.approx(min(costs), abs=1e-6) if costs else None), seed


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.long
def test_it_equals_brute_force(seed):
    check(seed)


@pytest.mark.long
def test_a_campaign_runs_it_apart_from_us(cli):
    Path("suite.toml").write_text(SUITE.format("ubike-taipei-3km"))
    assert cli("bench", "suite.toml", "--records", "records")[0] == 0
    (record,) = read_records(Path("records"))
    assert record.solved.status == "optimal"
    assert record.solved.objective == pytest.approx(2_429_601.16)
    assert "ortools" in record.solved.stats["versions"] and "ortools" not in sys.modules


def test_a_time_out_proves_nothing():
    result = cpsat.solve(bac.read("night-m15-n55-k15-s1"), Options(time_limit=0.2, threads=1))
    assert result.status == "time_limit" and result.lower_bound < 2_400_000


@pytest.mark.parametrize(
    ("instance", "more", "cause"),
    [
        ("generate:city-m2-n5-k5-s1-d2", "", "has days"),
        ("ubike-taipei-3km", "node_limit = 1", "a node limit"),
        ("ubike-taipei-3km", "upper_bound = 1", "an upper bound"),
        ("ubike-taipei-3km", 'cuts = ["classic"]', "a cut family"),
        ("ubike-taipei-3km", "settings = { bpc.probes = 1 }", "a setting"),
        ("ubike-taipei-3km", f'plugins = ["{ROOT}/examples/two_depots.py"]', "a side"),
    ],
)
def test_it_refuses_what_it_does_not_model(cli, instance, more, cause):
    Path("suite.toml").write_text(SUITE.format(instance) + more)
    status, _, err = cli("bench", "suite.toml")
    assert status == 2 and cause in err and "cpsat" in err


def test_days_and_a_missing_extra_are_refused(monkeypatch, case_study):
    with pytest.raises(bac.InputError, match="with days"):
        cpsat.solve(with_days(generate(2, 5, 5, "city", 1), 2), Options())
    monkeypatch.setattr(util, "find_spec", lambda name: None)
    with pytest.raises(bac.InputError, match="needs OR-Tools"):
        cpsat.solve(case_study, Options())


if __name__ == "__main__":
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        check(seed)
    print("all agree")


def test_more_threads_keep_the_portfolio():
    """In a process of its own, as OR-Tools and highspy can clash in one."""
    script = f"import runpy; p = runpy.run_path({str(cpsat.MODEL)!r})['parameters']\n"
    script += "print(p(2).split()[0], p(8).split()[0])"
    out = subprocess.check_output([sys.executable, "-P", "-c", script], text=True)
    assert out.split() == ["subsolvers:", "extra_subsolvers:"]
