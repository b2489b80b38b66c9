"""The figures: the case study's routes, performance profiles, bounds over time, time against n."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bac.bench.records import RunRecord
from bac.bench.tables import measures, paper
from bac.bench.tables.measures import by_method, stations, variant_name
from bac.report.figure import colour, drawing, line_style, marker, plain_log_axis
from bac.report.plots import draw_routes, history
from bac.search.journal import PAPER_GAP

CLOSED = 0.01
"""The gap, in percent, at which a line leaves the picture of bounds."""


def drawings(records: Sequence[RunRecord]) -> dict[str, Callable[[Path], None]]:
    """List by name the figures that these records allow. Each function draws one to a file."""
    problems = paper.table5_records(records)
    table5 = [record for runs in problems.values() for record in runs]
    codes = {record.run.code for record in table5 or records}  # one colour must not mix releases
    scaling = [r for r in records if r.table == "scaling" and r.run.code in codes]
    sized = [
        r for r in scaling or table5 if r.solved and r.size and r.run.instance.startswith("city")
    ]
    sized = max(measures.grouped(sized, measures.machine).values(), key=len, default=[])
    largest = list(problems.values())[-4:]
    figures: dict[str, tuple[Callable[..., None], list]] = {
        "case_study": (_case_study, list(paper.cases(records))),
        "profiles": (_profiles, table5 or list(records)),
        "bounds": (_bounds, largest),
        "time_against_n": (_growth, sized),
    }
    return {name: partial(draw, data) for name, (draw, data) in figures.items() if data}


def _case_study(cases: list[paper.Case], path: Path) -> None:
    with drawing(path, 4 * len(cases), 7.5) as figure:
        for column, case in zip(figure.subplots(2, len(cases), squeeze=False).T, cases):
            assert case.ours.solved
            for axes, who, routes in zip(
                column, ("The paper", "Ours"), (case.papers, case.ours.solved.routes)
            ):
                note = draw_routes(axes, case.instance, routes)
                axes.set_title(f"{who}, {case.km} km")
        figure.supxlabel(note, fontsize=9)


def _profiles(records: list[RunRecord], path: Path) -> None:
    """Draw the profiles of Dolan and Moré (2002): the share of runs within a factor of the fastest."""
    panels = {"To 0.8%": measures.to_paper_gap, "To proof": measures.to_proof}
    factors = np.geomspace(1, 1000, 400)
    with drawing(path, 10, 4) as figure:
        for axes, (title, measure) in zip(figure.subplots(1, 2), panels.items()):
            for number, (name, ratios) in enumerate(_ratios(records, measure).items()):
                shares = (ratios[:, None] <= factors).mean(axis=0)
                axes.step(factors, shares, where="post", label=name, **line_style(number))
            axes.set(title=title, xscale="log", ylim=(-0.02, 1.02))
            axes.set(xlabel="factor over the fastest method", ylabel="share of runs")
            plain_log_axis(axes.xaxis)
        _legend(figure, axes)


def _ratios(records: list[RunRecord], measure: measures.Measure) -> dict[str, np.ndarray]:
    """Divide each run's time by the least on its instance and seed. A time-out gives infinity."""

    def seconds(record: RunRecord) -> float:
        return np.inf if measure(record).missed else max(measure(record).seconds, 0.01)

    records = [record for record in records if record.solved]
    cases = measures.grouped(records, lambda r: (r.problem, r.run.seed))
    fastest = {key: min(1e9, *map(seconds, runs)) for key, runs in cases.items()}
    return {
        name: np.array([seconds(r) / fastest[r.problem, r.run.seed] for r in runs])
        for name, runs in by_method(records, variant_name).items()
    }


def _bounds(problems: list[list[RunRecord]], path: Path) -> None:
    """Draw the bounds on each problem's first instance, on a scale that shows the last percent."""
    names = list(by_method((record for runs in problems for record in runs), variant_name))
    with drawing(path, 3 * len(problems) + 1, 4) as figure:
        panels = figure.subplots(1, len(problems), sharey=True, squeeze=False)[0]
        for axes, runs in zip(panels, problems):
            first = min(record.run.instance for record in runs)
            own = [record for record in runs if record.run.instance == first]
            best = min(measures.best_costs(own).values(), default=0) or np.nan
            for number, name in enumerate(names):
                seconds, _, bound = _steps([r for r in own if variant_name(r) == name])
                style = line_style(number) | {"label": name, "where": "post"}
                axes.step(
                    np.maximum(seconds, 0.01), np.maximum(100 * (1 - bound / best), CLOSED), **style
                )
            axes.axhline(100 * PAPER_GAP, color="black", linewidth=0.4, label="0.8%")
            axes.set(title=first, xscale="log", yscale="log", xlabel="seconds", ylim=(CLOSED, 100))
            plain_log_axis(axes.yaxis)
            axes.set_xlim(0.1, 1.2 * max(r.run.options["time_limit"] for r in own) + 0.1)
            plain_log_axis(axes.xaxis)
        panels[0].set_ylabel("percent by which the bound is under the best plan")
        _legend(figure, panels[0])


def _steps(runs: list[RunRecord]) -> np.ndarray:
    """Give the seconds, the cost and the bound, as three rows, of the first run that has a result."""
    for record in runs:
        if result := record.solved:
            return history(result)
    return np.zeros((3, 0))


def _growth(records: list[RunRecord], path: Path) -> None:
    with drawing(path, 7, 4.4) as figure:
        axes, methods = figure.subplots(), by_method(records, variant_name)
        for number, (name, runs) in enumerate(methods.items()):
            seconds, missed, _ = np.array([measures.to_proof(r) for r in runs]).T
            shape, aside = marker(number), 1.03 ** (number - (len(methods) - 1) / 2)
            n, done = aside * np.array([stations(r) for r in runs]), missed == 0
            axes.scatter(n[done], seconds[done], 18, colour(number), marker=shape, label=name)
            axes.scatter(n[~done], seconds[~done], 26, marker=shape, fc="none", ec=colour(number))
        axes.set(xscale="log", yscale="log", xlabel="stations", ylabel="seconds to proof")
        axes.set_title("The city instances. A hollow mark is a time-out")
        axes.set_xticks(sorted({stations(record) for record in records}))
        plain_log_axis(axes.xaxis)
        plain_log_axis(axes.yaxis)
        _legend(figure, axes)


def _legend(figure: Figure, axes: Axes) -> None:
    """Put the legend below the panels, where it covers nothing."""
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=6, handlelength=4
    )
