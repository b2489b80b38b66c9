import threading
import time
from random import Random

import pytest

import bac
from bac.bench.suite import Settings, load_instance
from bac.options import Options
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search
from cuts.kit import work

ONE_DAY, DAYS = "generate:night-m4-n18-k8-s2", "generate:city-m4-n10-k8-s1-d3"


@pytest.fixture
def jitter(monkeypatch):
    """Threads stall at random moments, differently in each solve."""
    random, serve = Random(), Scheduler._take_turn

    def late(*arguments):
        time.sleep(random.choice((0, 0, 0.01)))
        serve(*arguments)

    monkeypatch.setattr(Scheduler, "_take_turn", late)


@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        (ONE_DAY, "bac", {"threads": 2}),
        (ONE_DAY, "bpc", {"threads": 3}),
        (ONE_DAY, "auto", {"threads": 2, "work_limit": 0.4}),
        (ONE_DAY, "heuristic", {"threads": 2, "work_limit": 0.4}),
        (DAYS, "auto", {"threads": 2}),
    ],
)
@pytest.mark.long
def test_a_repeatable_solve_does_not_depend_on_timing(jitter, name, method, options):
    instance = load_instance(name, Settings())
    first, second = (
        bac.solve(instance, method, solver="scip", repeatable=True, **options) for _ in range(2)
    )
    assert first.routes and (first.routes, first.lower_bound) == (second.routes, second.lower_bound)
    assert all(first.stats[key] == second.stats[key] for key in ("nodes", "work"))
    assert first.stats["repeatable"]


def test_repeatable_is_a_flag_and_an_option_of_suites(cli, tmp_path):
    assert cli("solve", "ubike-taipei-4km", "--repeatable", "--output", "r.json")[0] == 0
    assert '"repeatable": true' in (tmp_path / "r.json").read_text()
    (tmp_path / "s.toml").write_text(
        'repeatable = true\n[[runs]]\ninstances = ["ubike-taipei-4km"]'
    )
    assert cli("bench", "s.toml", "--records", "records")[0] == 0
    (record,) = (tmp_path / "records").glob("*.json")
    assert record.read_text().count('"repeatable": true') == 2


@pytest.mark.parametrize("method", ["bac", "bpc"])
def test_two_threads_compute_on_two(monkeypatch, method):
    threads, begin = set(), work.Account.add

    def counted(*arguments):
        threads.add(threading.current_thread())
        assert sum(thread.is_alive() for thread in threads.copy()) <= 2
        begin(*arguments)

    monkeypatch.setattr(work.Account, "add", counted)
    result = bac.solve(load_instance(ONE_DAY, Settings()), method, solver="scip", threads=2)
    assert result.status == "optimal" and len(threads) >= 2


def test_tasks_share_a_thread_by_their_weights(case_study):
    class Counting(Task):
        def __init__(self, weight):
            super().__init__(search)
            self.weight, self.steps = weight, 0

        def share(self):
            return self.weight

        def step(self):
            self.steps += 1
            return False

    search = Search(case_study, Options(threads=1))
    light, heavy, idle = tasks = Counting(1), Counting(3), Counting(0)
    Scheduler(search).run(tasks, until=lambda: light.steps + heavy.steps == 400)
    assert (light.steps, heavy.steps, idle.steps) == (100, 300, 0)
