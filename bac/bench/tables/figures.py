"""The figures: the case study's routes, performance profiles, bounds over time, time against n."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bac.bench.records import RunRecord
from bac.bench.tables import measures, paper
from bac.report.figure import colour, drawing, plain_log_axis
from bac.report.plots import draw_bounds, draw_routes


def draw_all(records: Sequence[RunRecord], folder: Path) -> Iterator[str]:
    problems = {p: runs for p, runs in paper.table5_records(records).items() if runs}
    table5 = [record for runs in problems.values() for record in runs]
    sized = [
        r
        for r in table5 + [r for r in records if r.suite == "scaling"]
        if r.size and r.run.instance.startswith("city")
    ]
    largest = list(problems.values())[-4:]
    for name, draw, data in (
        ("case_study", _case_study, list(paper.cases(records))),
        ("profiles", _profiles, table5 or list(records)),
        ("bounds", _bounds, largest),
        ("time_against_n", _growth, sized),
    ):
        for suffix in (".png", ".pdf") if data else ():
            draw(data, folder / f"{name}{suffix}")  # type: ignore[arg-type]
            yield name + suffix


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
    """Dolan and Moré (2002): the share of instances done within a factor of the fastest method."""
    with drawing(path, 10, 3.8) as figure:
        panels = zip(
            figure.subplots(1, 2),
            ("To 0.8%", "To proof"),
            (measures.to_paper_gap, measures.to_proof),
        )
        for axes, title, measure in panels:
            seconds = {
                id(r): np.inf if measure(r).missed else max(measure(r).seconds, 0.01)
                for r in records
            }
            cases = measures.grouped(records, lambda r: r.run.instance_hash)
            fastest = {key: min(seconds[id(r)] for r in runs) for key, runs in cases.items()}
            factors = np.geomspace(1, 1000, 400)
            for name, runs in measures.by_method(records).items():
                ratios = np.array(
                    [seconds[id(r)] / min(fastest[r.run.instance_hash], 1e9) for r in runs]
                )
                axes.step(
                    factors, (ratios[:, None] <= factors).mean(axis=0), where="post", label=name
                )
            axes.set(
                title=title,
                xscale="log",
                ylim=(0, 1.02),
                xlabel="factor over the fastest method",
                ylabel="share of runs",
            )
            plain_log_axis(axes.xaxis)
        axes.legend()


def _bounds(problems: list[list[RunRecord]], path: Path) -> None:
    """On the first instance of each problem."""
    with drawing(path, 3.4 * len(problems) + 1, 4) as figure:
        for axes, runs in zip(figure.subplots(1, len(problems), squeeze=False)[0], problems):
            first = min(record.run.instance for record in runs)
            for number, (name, own) in enumerate(
                measures.by_method(r for r in runs if r.run.instance == first).items()
            ):
                if own[0].solved:
                    draw_bounds(axes, own[0].solved, colour(number), name)
            if best := measures.best_costs(r for r in runs if r.run.instance == first):
                axes.set_ylim(0.5 * min(best.values()), 1.2 * min(best.values()))
            axes.set_title(first)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _growth(records: list[RunRecord], path: Path) -> None:
    with drawing(path, 6, 4) as figure:
        axes, methods = figure.subplots(), measures.by_method(records)
        for number, (name, runs) in enumerate(methods.items()):
            seconds, missed = np.array([measures.to_proof(r) for r in runs]).T
            n = np.array([r.size[1] for r in runs if r.size]) * 1.025 ** (number - len(methods) / 2)
            axes.scatter(
                n[missed == 0], seconds[missed == 0], s=14, color=colour(number), label=name
            )
            axes.scatter(
                n[missed > 0],
                seconds[missed > 0],
                s=22,
                marker="^",
                facecolors="none",
                edgecolors=colour(number),
            )
        axes.set(
            yscale="log",
            xlabel="stations",
            ylabel="seconds to proof",
            title="city instances; a triangle is a time-out",
        )
        plain_log_axis(axes.yaxis)
        axes.legend()
