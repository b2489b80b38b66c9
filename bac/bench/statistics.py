"""Whether one side of a paired experiment is better than the other. It sees only numbers.

The unit is the instance: the seeds of one instance are not independent, so they are averaged first.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import stats

Samples = Sequence[Sequence[float]]  # by instance, and then by seed
Verdict = Literal["better", "worse", "undecided"]
CONFIDENCE, POWER, RESAMPLES = 0.95, 0.8, 4000
TIE = 1.05
"""An instance is a tie unless one side takes this many times as long as the other, after the shift."""
NEGLIGIBLE = 1.02
"""A verdict needs the whole interval beyond this factor. Merely calling a family costs nearly as much."""
TINY = 1e-9


class Comparison(NamedTuple):
    """A side against a baseline, where less is better. One instance gives no interval."""

    ratio: float
    low: float | None
    high: float | None
    wins: int
    ties: int
    losses: int
    p: float | None  # of the two-sided signed-rank test
    verdict: Verdict
    detectable: float | None  # the change that it would have found four times in five


class Share(NamedTuple):
    """A mean over instances. One instance gives no interval."""

    mean: float
    low: float | None
    high: float | None
    instances: int


def share(values: Sequence[float]) -> Share | None:
    """Give their mean, with Student's interval."""
    if len(values) < 2:
        return Share(values[0], None, None, 1) if values else None
    mean = np.mean(values)
    reach = stats.sem(values) * stats.t.ppf((1 + CONFIDENCE) / 2, len(values) - 1)
    return Share(float(mean), float(mean - reach), float(mean + reach), len(values))


def compare(side: Samples, baseline: Samples, shift: float) -> Comparison:
    """Compare them by the ratio of their shifted geometric means."""
    ours, theirs = (
        np.array([np.log(np.add(runs, shift)).mean() for runs in samples])
        for samples in (side, baseline)
    )

    def log_ratio(first: np.ndarray, second: np.ndarray, axis: int = -1) -> np.ndarray:
        means = (np.exp(logs.mean(axis=axis)) - shift for logs in (first, second))
        return np.subtract(*(np.log(np.maximum(mean, TINY)) for mean in means))

    centre, count = float(log_ratio(ours, theirs)), len(ours)
    each = ours - theirs  # shifted, as the means are
    wins, losses = (int((sign * each > math.log(TIE)).sum()) for sign in (-1, 1))
    tally = wins, count - wins - losses, losses
    if count < 2:
        return Comparison(math.exp(centre), None, None, *tally, None, "undecided", None)

    # Resampling understates the error of a few instances. Student's t and the root make up for it.
    resampled = stats.bootstrap(
        (ours, theirs), log_ratio, paired=True, n_resamples=RESAMPLES, method="percentile", rng=0
    )
    error = float(resampled.standard_error) * math.sqrt(count / (count - 1))
    reach, surplus = error * stats.t.ppf([(1 + CONFIDENCE) / 2, POWER], count - 1)
    low, high, least = np.exp(np.clip([centre - reach, centre + reach, reach + surplus], -99, 99))
    verdict: Verdict = "undecided"
    if high < 1 / NEGLIGIBLE or low > NEGLIGIBLE:
        verdict = "better" if centre < 0 else "worse"
    differences = each[abs(each) > TINY]
    p = float(stats.wilcoxon(differences).pvalue) if len(differences) > 1 else 1.0
    interval = math.exp(centre), float(low), float(high)
    return Comparison(*interval, *tally, p, verdict, float(least) * NEGLIGIBLE - 1)
