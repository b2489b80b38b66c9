"""Compare two sets of runs on the same instances. It is the only way to a ratio of times."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from bac.bench import statistics
from bac.bench.records import RunRecord
from bac.bench.statistics import Comparison, Verdict
from bac.bench.tables import measures
from bac.bench.tables.measures import GAP_SHIFT, SECONDS_SHIFT, Measure, Timing, grouped
from bac.report.text import Shown, Table, shown

REFUSED = "refused"
HEADER = ("Ratio", "95% interval", "Wins/ties/losses", "p", "Unfinished", "Verdict", "By gap")
PENALTY = 10
"""A verdict must hold even if each run that only its winner left unfinished took this many limits."""
Runs = Sequence[RunRecord]


class Paired:
    """`runs` against `baseline`. By default the times are to the proof, or to the wanted gap."""

    def __init__(
        self, runs: Runs, baseline: Runs, measure: Measure | None = None, any_threads: bool = False
    ) -> None:
        self.refusal = measures.inequality(runs, baseline, any_threads)
        self.failed = [sum(not record.solved for record in side) for side in (runs, baseline)]
        self.runs, self.baseline = runs, baseline = _without_failures(runs, baseline)
        self.in_cpu_seconds = measure is None and all(map(measures.has_cpu, [*runs, *baseline]))
        self.measure = measure or (measures.cpu_to_end if self.in_cpu_seconds else measures.to_end)
        ours, theirs = (grouped(side, lambda record: record.problem) for side in (runs, baseline))
        self.instances = [(ours[key], theirs[key]) for key in sorted(ours.keys() & theirs.keys())]

    @cached_property
    def unfinished(self) -> tuple[int, int]:
        """The numbers of unfinished runs, on this side and in the baseline."""
        ours, theirs = (sum(self.measure(r).missed for r in s) for s in (self.runs, self.baseline))
        return ours, theirs

    @cached_property
    def time(self) -> Comparison:
        found = self.by(lambda record: self.measure(record).seconds, SECONDS_SHIFT)
        if self._none_finished():
            return found._replace(verdict="undecided")
        survives = found.verdict == "undecided" or self._penalised(found.verdict) == found.verdict
        if survives and not self._winner_failed_more(found.verdict):
            return found
        return found._replace(verdict="undecided")

    @cached_property
    def gap(self) -> Comparison:
        return self.by(measures.mean_gap, GAP_SHIFT)

    @cached_property
    def by_work(self) -> Comparison:
        return self.by(lambda record: measures.work(record) or 0.0, SECONDS_SHIFT)

    def by(self, value: Callable[[RunRecord], float], shift: float) -> Comparison:
        ours, theirs = ([list(map(value, pair[k])) for pair in self.instances] for k in (0, 1))
        return statistics.compare(ours, theirs, shift)

    def cells(self) -> list[str]:
        """Give those under HEADER."""
        if self.refusal:
            return [Shown(REFUSED), "-", "-", "-", "-", f"{REFUSED}: {self.refusal}", "-"]
        (ours, theirs), failed = self.unfinished, self.failed
        failures = f"; {measures.FAILED}: {failed[0]} against {failed[1]}" if any(failed) else ""
        counted = Shown(f"{ours} against {theirs}{failures}", ours, baseline=theirs)
        if not self.instances:
            return [Shown(measures.FAILED), "-", "-", "-", counted, self.verdict(), "-"]
        time, gap = self.time, with_interval(self.gap, f", {self.gap.verdict}")
        if self._none_finished():
            return ["-", "-", "-", "-", counted, self.verdict(), gap]
        mark = "" if bool(ours) == bool(theirs) else "≥ " if ours else "≤ "
        return [
            Shown(mark + figure(time.ratio), time.ratio),
            Shown(interval(time), low=time.low, high=time.high),
            Shown(
                f"{time.wins}/{time.ties}/{time.losses}",
                wins=time.wins,
                ties=time.ties,
                losses=time.losses,
            ),
            shown(time.p, ".2g"),
            counted,
            self.verdict(),
            gap if ours or theirs else "-",
        ]

    def verdict(self) -> str:
        """Put the verdict in words."""
        if not self.instances:
            return "undecided: a run failed in every pair"
        if self._none_finished():
            return "undecided: no run finished"
        time = self.time
        if time.verdict != "undecided":
            return time.verdict
        if time.detectable is None:
            return "undecided: one instance can show no change"
        if time.verdict != self.by(lambda r: self.measure(r).seconds, SECONDS_SHIFT).verdict:
            return "undecided: the quicker side left more runs unfinished"
        if time.detectable >= 1:
            return f"undecided: it could have seen a factor of {figure(1 + time.detectable)}"
        return f"undecided: it could have seen a change of {time.detectable:.0%}"

    def _none_finished(self) -> bool:
        return self.unfinished == (len(self.runs), len(self.baseline))

    def _winner_failed_more(self, verdict: Verdict) -> bool:
        ours, theirs = self.failed
        return ours > theirs if verdict == "better" else theirs > ours

    def _penalised(self, verdict: Verdict) -> Verdict:
        ours, theirs = [], []
        for pair in self.instances:
            own, other = (sorted(map(self.measure, side), key=lambda t: -t.missed) for side in pair)
            ours.append(_seconds(own, other, verdict == "better"))
            theirs.append(_seconds(other, own, verdict == "worse"))
        return statistics.compare(ours, theirs, SECONDS_SHIFT).verdict


def _without_failures(runs: Runs, baseline: Runs) -> tuple[Runs, Runs]:
    """Leave out each instance and seed on which a run failed, and instances that lose a whole side."""
    lost = {(r.problem, r.run.seed) for r in (*runs, *baseline) if not r.solved}
    sides = [[r for r in side if (r.problem, r.run.seed) not in lost] for side in (runs, baseline)]
    shared = {r.problem for r in sides[0]} & {r.problem for r in sides[1]}
    ours, theirs = ([r for r in side if r.problem in shared] for side in sides)
    return ours, theirs


def _seconds(own: list[Timing], other: list[Timing], has_won: bool) -> list[float]:
    """List a side's times, with the penalty on those that only it left unfinished. They come first."""
    share = sum(timing.missed for timing in other) / len(other)
    lone = sum(timing.missed for timing in own) - round(share * len(own)) if has_won else 0
    return [timing.seconds * (PENALTY if k < lone else 1) for k, timing in enumerate(own)]


def figure(ratio: float) -> str:
    return f"{ratio:#.2g}" if ratio < 0.1 else f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}"


def interval(found: Comparison) -> str:
    if found.low is None or found.high is None:
        return "-"
    return f"{figure(found.low)} to {figure(found.high)}"


def with_interval(found: Comparison, remark: str = "") -> Shown:
    text = f"{figure(found.ratio)} ({interval(found)}){remark}"
    return Shown(text, found.ratio, low=found.low, high=found.high)


def note(compared: Iterable[Paired]) -> str:
    """Say at the foot of a table which clock the ratios are of."""
    clocks = {"CPU" if pair.in_cpu_seconds else "elapsed" for pair in compared if pair.instances}
    return (
        f"Ratios are of {' or '.join(sorted(clocks)) or 'elapsed'} seconds, so below 1 is better."
    )


def compare(
    before: Sequence[RunRecord],
    after: Sequence[RunRecord],
    names: tuple[str, str] = ("A", "B"),
    any_threads: bool = False,
) -> list[Table]:
    """Tabulate the runs that share an instance, method, label and seed, and then the verdicts."""

    def keyed(records: Sequence[RunRecord]) -> dict[tuple[str, str], RunRecord]:
        return {(record.run.stem, record.run.instance_hash): record for record in records}

    old, new, (a, b) = keyed(before), keyed(after), names
    only = len(old.keys() - new.keys()), len(new.keys() - old.keys())
    old, new = ({key: side[key] for key in old if key in new} for side in (old, new))
    if not old:
        return []
    runs = [_row(old[key], new[key]) for key in old]
    header = ["Run", *(f"{name} {part}" for part in ("(s)", "work", "gap") for name in names)]
    remark = "The seconds are those elapsed to the proof, or to the wanted gap. "
    if any(only):
        remark += f"{only[0]} runs are only in {a}, and {only[1]} only in {b}."
    each_run = Table("compare", f"{b} against {a}, run by run", header, runs, remark.strip())

    compared = {}
    for name, own in measures.by_method(new.values(), measures.variant_name).items():
        twins = [old[key] for key in keyed(own)]
        if (other := measures.variant_name(twins[0])) != name:  # on another solver
            name = f"{name} against {other}"
        compared[name] = Paired(own, twins, any_threads=any_threads)
    together = Paired([*new.values()], [*old.values()], any_threads=any_threads)
    if len(compared) > 1 and not together.refusal:
        compared["All"] = together
    rows = [
        [name, len(pair.instances), len(pair.runs), *_means(pair), *pair.cells(), _work(pair)]
        for name, pair in compared.items()
    ]
    header = ["Method", "Instances", "Pairs", f"{a} (s)", f"{b} (s)", *HEADER, "By work"]
    return [
        each_run,
        Table("compare_verdict", f"{b} against {a}", header, rows, note(compared.values())),
    ]


def releases(records: Sequence[RunRecord]) -> list[Table]:
    """The verdict on the suite `releases`, between the oldest release that has run it and the newest."""
    runs = [record for record in records if record.table == "releases"]
    by_release = measures.grouped(runs, measures.release)
    if len(by_release) < 2:
        return []
    old, *_, new = sorted(by_release, key=lambda name: [part.zfill(9) for part in name.split(".")])
    verdicts = compare(by_release[old], by_release[new], (old, new))[1:]  # not the list of runs
    return [replace(t, name="releases", note=f"{measures.origin(runs)} {t.note}") for t in verdicts]


def _row(*pair: RunRecord) -> list[object]:
    remark = "" if pair[0].run.options == pair[1].run.options else " (other options)"
    return [
        pair[0].run.stem + remark,
        *(measures.to_end(record).shown() for record in pair),
        *(measures.rounded(measures.work(record)) for record in pair),
        *(measures.widest_gap([record]) for record in pair),
    ]


def _means(pair: Paired) -> list[object]:
    return [
        measures.mean_time(s, pair.measure).shown() if s else "-"
        for s in (pair.baseline, pair.runs)
    ]


def _work(pair: Paired) -> str:
    """Give the ratio of work, which can be compared across machines, but only approximates time."""
    records = [*pair.runs, *pair.baseline]
    if not pair.instances or any(measures.work(record) is None for record in records):
        return "-"
    return with_interval(pair.by_work)
