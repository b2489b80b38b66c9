"""Every example in the docs runs."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import bac
from bac.cutlab import check_family
from bac.shipped import ROOT

FILE = r"`(\S+)`:\n\n```\w+\n(.*?)```"
CAMPAIGNS = ("table5",)  # hours long, so they are only listed


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def run_commands(cli, page, only=lambda command: True):
    """Returns how many. They run in order, in one folder."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    commands = [shlex.split(line.split("&&")[0], comments=True) for line in lines]
    commands = [words[1:] for words in commands if words[:1] == ["bac"] and only(words)]
    for words in commands:
        status, out, err = cli(*words, *["--dry-run"] * any(name in words for name in CAMPAIGNS))
        assert status == 0 and "no cut was generated" not in out, (words, err)
    return len(commands)


def test_the_readme(cli):
    assert run_commands(cli, "README.md", lambda words: "smoke" not in words) == 4  # see benchmarks


def test_usage(cli):
    assert run_commands(cli, "docs/usage.md")
    names = {}
    for block in blocks("docs/usage.md", "python"):
        exec(block, names)


def test_the_tutorial(cli):
    for name, content in re.findall(FILE, (ROOT / "docs/tutorial.md").read_text(), re.S):
        assert content.count("\n") < 40
        Path(name).write_text(content)
    assert run_commands(cli, "docs/tutorial.md")
    exec(Path("test_pairs.py").read_text() + "test_pairs()", {})
    assert "without pairs" in Path("tables/ablation.md").read_text()


def test_formats(tmp_path):
    (tmp_path / "example.json").write_text(blocks("docs/formats.md", "json")[0])
    assert bac.solve(bac.read(tmp_path / "example.json")).routes[0].stations == ("2", "1")
    (tmp_path / "days.json").write_text(blocks("docs/formats.md", "json")[1])
    assert bac.solve(bac.read(tmp_path / "days.json")).objective == pytest.approx(1637.5)


def test_days(cli):
    assert run_commands(cli, "docs/days.md", lambda words: "ecobici.json" not in words) == 4


def test_days_on_a_real_feed(cli, public):
    """The solve takes too long for a test."""
    Path("ecobici").symlink_to(public / "ecobici")
    assert run_commands(cli, "docs/days.md", lambda words: "ecobici" in words) == 1
    assert len(bac.read("ecobici.json").days) == 12


def test_cuts():
    names = {}
    exec(blocks("docs/cuts.md", "python")[0], names)
    check_family(names["MostStops"], instances=10)


def test_cities(cli):
    shutil.copytree(ROOT / "instances", "instances")
    assert run_commands(cli, "docs/cities.md", lambda words: "xinyi.json" not in words) == 3


def test_cities_on_a_real_feed(cli, public):
    Path("youbike2_2025-02-13.json").symlink_to(public / "youbike/youbike2_2025-02-13.json")
    assert run_commands(cli, "docs/cities.md", lambda words: "xinyi.json" in words) == 2


def test_benchmarks(cli, tiny):
    assert run_commands(cli, "docs/benchmarks.md", lambda words: "--compare" not in words)
    for name in ("before", "after"):
        shutil.copytree("records/smoke", name)
    assert run_commands(cli, "docs/benchmarks.md", lambda words: "--compare" in words)
    assert cli("bench", "tuning", "--dry-run")[0] == 0
    for folder in ("mine", "data/brp"):
        Path(folder).mkdir(parents=True)
        Path(folder, f"{Path(folder).name}.json").write_text(str(tiny).replace("'", '"'))
    Path("suite.toml").write_text(blocks("docs/benchmarks.md", "toml")[0])
    assert cli("bench", "suite.toml", "--data", "data", "--dry-run")[0] == 0


@pytest.mark.parametrize("page", sorted((ROOT / "docs").glob("*.md")), ids=lambda page: page.name)
def test_no_page_has_examples_that_are_left_out(page):
    has_examples = re.search("```(sh|toml|json|python)", page.read_text())
    shown_from_source = page.name == "algorithms.md"
    assert not has_examples or shown_from_source or page.name in Path(__file__).read_text()
