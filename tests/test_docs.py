"""Every example in the docs runs."""

import re
import runpy
import shlex
import shutil
from importlib import util
from pathlib import Path

import pytest

import bac
import cuts
from bac.cutlab import check_family
from bac.formats.native import read_result
from bac.shipped import ROOT

FILE = r"`(\S+)`:\n\n```\w+\n(.*?)```"
CAMPAIGN = ["bench", "table5"]  # an hour long, so its runs are only listed


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def run_commands(cli, page, only=lambda command: True):
    """Returns how many. They run in order, in one folder."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    commands = [shlex.split(line.split("&&")[0], comments=True) for line in lines]
    commands = [words[1:] for words in commands if words[:1] == ["bac"] and only(words)]
    for words in commands:
        status, out, err = cli(*words, *["--dry-run"] * (words[:2] == CAMPAIGN))
        assert status == 0 and "no cut was generated" not in out, (words, err)
    return len(commands)


def test_the_readme(cli):
    assert run_commands(cli, "README.md") == 2


def test_the_problem(cli):
    """The route that the page walks through is the solver's."""
    assert run_commands(cli, "docs/problem.md", lambda words: len(words) == 3) == 1
    page, result = (ROOT / "docs/problem.md").read_text(), bac.solve(bac.read("ubike-taipei-4km"))
    stops = re.findall(r"^\| (\d+) \| -?\d+ \| 1 \| (\d+) \|$", page, re.M)
    (route,) = (route for route in result.routes if route.stations[0] == stops[0][0])
    assert stops == [(s, str(sum(load))) for s, load in zip(route.stations, route.loads[1:])]
    assert f"{result.objective:,.0f}" in page


@pytest.mark.parametrize(
    "page", ["search.md", "branch-and-cut.md", "branch-price-and-cut.md", "catalogue.md"]
)
@pytest.mark.long
def test_the_methods(cli, page):
    assert run_commands(cli, f"docs/{page}")


def test_the_public_names_are_listed():
    listed = (ROOT / "docs/usage.md").read_text().split("| Command |")[0]
    assert all(f"`{name}`" in listed for name in (*bac.__all__, *cuts.__all__))


def test_the_catalogue_is_that_of_the_cut_files():
    made = runpy.run_path(str(ROOT / "docs/catalogue.py"))["page"]()
    assert (ROOT / "docs/catalogue.md").read_text("utf-8") == made, "it is stale: run make tables"


def test_the_manual_is_short():
    pages = [ROOT / name for name in ("README.md", "CONTRIBUTING.md", "paper_tables/README.md")]
    assert (
        sum(len(page.read_text("utf-8").split()) for page in [*pages, *ROOT.glob("docs/*.md")])
        < 18_000
    )


def test_the_examples_on_combs_are_valid():
    check_family(ROOT / "examples/combs.py", instances=40)


def test_the_citation_is_of_this_release():
    assert f"\nversion: {bac.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_usage(cli):
    assert run_commands(cli, "docs/usage.md")
    names = {}
    for block in blocks("docs/usage.md", "python"):
        exec(block, names)


def write_files(page):
    for name, content in re.findall(FILE, (ROOT / page).read_text(), re.S):
        assert content.count("\n") < 40
        Path(name).write_text(content)


@pytest.mark.long
def test_the_tutorial(cli):
    if not util.find_spec("ortools"):
        pytest.skip("needs the extra cpsat")
    write_files("docs/tutorial.md")
    assert run_commands(cli, "docs/tutorial.md")
    exec(Path("test_pairs.py").read_text() + "test_pairs()", {})
    assert "with pairs" in Path("tables/ablation.md").read_text()
    assert Path("tables/table5.md").read_text().count("(1 of 1)") == 3
    assert Path("tables/table5_proofs.md").read_text().count("1 of 1") == 6


def test_formats(tmp_path):
    (tmp_path / "example.json").write_text(blocks("docs/formats.md", "json")[0])
    assert bac.solve(bac.read(tmp_path / "example.json")).routes[0].stations == ("2", "1")
    (tmp_path / "days.json").write_text(blocks("docs/formats.md", "json")[1])
    assert bac.solve(bac.read(tmp_path / "days.json")).objective == pytest.approx(1637.5)
    (tmp_path / "trips.json").write_text(blocks("docs/formats.md", "json")[2])
    assert [route.unit for route in bac.solve(bac.read(tmp_path / "trips.json")).routes] == [1, 1]


def test_trips(cli):
    shutil.copytree(ROOT / "instances", "instances")
    assert run_commands(cli, "docs/problem.md", lambda words: "night.json" in words) == 3
    assert "2 trips, distance 9,775 m, from 0:00 to 1:40 h" in cli("solve", "night.json")[1]


def test_certificates(cli):
    """The commands on a public file have a test of their own."""
    assert run_commands(cli, "docs/certificates.md", lambda w: "coord50-5-2.dat" not in w) == 3


def test_days(cli):
    assert run_commands(cli, "docs/problem.md", lambda words: "days.json" in words) == 4


def test_days_on_a_real_feed(cli, public):
    """The solve takes too long for a test."""
    Path("ecobici").symlink_to(public / "ecobici")
    assert run_commands(cli, "docs/cities.md", lambda words: "ecobici" in words) == 1
    assert len(bac.read("ecobici.json").days) == 12


def test_cuts(cli):
    write_files("docs/cuts.md")
    assert run_commands(cli, "docs/cuts.md") == 6
    names = {}
    exec(blocks("docs/cuts.md", "python")[0], names)
    check_family(names["MostStops"], instances=10)


@pytest.mark.long
def test_modelling(cli, case_study):
    """Each recipe removes the case study's best plan, and the plan that comes instead obeys it."""
    for page, output in (("docs/problem.md", "budget.json"), ("docs/cuts.md", "light.json")):
        write_files(page)
        assert run_commands(cli, page, lambda words, output=output: output in words)
    names, best = {}, bac.solve(case_study)
    exec(blocks("docs/problem.md", "python")[0], names)
    bikes = {station.id: abs(station.usable) + station.broken for station in case_study.stations}
    measures = {
        "service": lambda routes: max(
            route.distance + sum(50 + 20 * bikes[s] for s in route.stations) for route in routes
        ),
        "budget": lambda routes: sum(route.distance for route in routes),
        "light": lambda routes: max(
            sum(route.loads[route.stations.index("3")]) for route in routes if "3" in route.stations
        ),
    }
    results = {name: read_result(Path(f"{name}.json")) for name in ("budget", "light")}
    results["service"] = names["result"]
    for name, limit in {"service": 4000, "budget": 7000, "light": 12}.items():
        assert results[name].status == "optimal"
        assert measures[name](results[name].routes) <= limit < measures[name](best.routes), name


def test_cities(cli):
    shutil.copytree(ROOT / "instances", "instances")
    assert (
        run_commands(
            cli, "docs/cities.md", lambda w: not {*w} & {"xinyi.json", "citibike.json", "ecobici"}
        )
        == 2
    )


@pytest.mark.long
def test_cities_on_real_rides(cli, public):
    """With less time than the page gives."""
    Path("citibike_2016.csv").symlink_to(public / "rides/citibike_2016.csv")

    def briefly(*words):
        return cli(*words, *["--work-limit", "4"] * (words[0] == "solve"))

    assert run_commands(briefly, "docs/cities.md", lambda words: "citibike.json" in words) == 2
    assert Path("citibike.html").read_text().count('class="mark station') == 233


@pytest.mark.long
def test_cities_on_a_real_feed(cli, public):
    Path("youbike2_2025-02-13.json").symlink_to(public / "youbike/youbike2_2025-02-13.json")
    assert run_commands(cli, "docs/cities.md", lambda words: "xinyi.json" in words) == 2


@pytest.mark.long
def test_benchmarks(cli, tiny):
    assert run_commands(cli, "docs/benchmarks.md", lambda words: "--compare" not in words) == 4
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
    assert not has_examples or page.name in Path(__file__).read_text()


def test_every_link_leads_somewhere():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("[ip]*/README.md")]
    for page in pages:
        for target, heading in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            file = page.parent / target if target else page
            assert file.exists(), (page, target)
            if heading:
                titles = re.findall(r"^#+ \[?([^\]\n]*)", file.read_text("utf-8").lower(), re.M)
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert heading in anchors, (page, target, heading)
