"""On made-up samples, whose truth is known."""

import numpy as np
import pytest

from bac.bench.statistics import compare


def experiment(seed, effect=1.0, instances=8, seeds=4, by_instance=0.0, noise=0.1):
    """A side and its baseline. The effect varies `by_instance`, which no number of seeds averages out."""
    random = np.random.default_rng(seed)
    size = random.lognormal(1, 0.7, (instances, 1))
    own = effect * random.lognormal(0, by_instance, (instances, 1))
    return [size * factor * random.lognormal(0, noise, (instances, seeds)) for factor in (own, 1)]


@pytest.mark.parametrize(
    "shape",
    [{}, {"instances": 3}, {"instances": 20, "seeds": 1}, {"by_instance": 0.2, "seeds": 30}],
)
def test_the_interval_covers_the_truth_and_a_placebo_seldom_gets_a_verdict(shape):
    found = [compare(*experiment(seed, **shape), shift=1.0) for seed in range(200)]
    assert np.mean([one.low <= 1 <= one.high for one in found]) >= 0.9
    assert np.mean([one.verdict != "undecided" for one in found]) <= 0.08


@pytest.mark.parametrize(("effect", "verdict"), [(1.15, "worse"), (1 / 1.15, "better")])
def test_a_change_of_15_percent_is_found(effect, verdict):
    found = [compare(*experiment(seed, effect), shift=1.0) for seed in range(100)]
    assert np.mean([one.verdict == verdict for one in found]) >= 0.85
    assert np.median([one.ratio for one in found]) == pytest.approx(effect, rel=0.02)


def test_the_change_that_it_could_have_seen_is_seen_four_times_in_five():
    size = np.median([compare(*experiment(seed), shift=1.0).detectable for seed in range(50)])
    found = [compare(*experiment(seed, 1 + size), shift=1.0) for seed in range(200)]
    assert 0.7 <= np.mean([one.verdict == "worse" for one in found]) <= 0.9


def test_the_figures_of_a_small_case():
    side, baseline = [[1, 7], [3], [9], [1.02]], [[3, 15], [7], [4], [1]]
    found = compare(side, baseline, shift=1.0)
    assert found.ratio == pytest.approx(((4 * 4 * 10 * 2.02) ** 0.25 - 1) / (640**0.25 - 1))
    assert (found.wins, found.ties, found.losses, found.verdict) == (2, 1, 1, "undecided")
    assert compare([[1.0]] * 6, [[k] for k in range(2, 8)], 1.0).p == pytest.approx(2 / 2**6)


def test_many_seeds_of_one_instance_decide_nothing():
    found = compare([[1.0] * 99], [[9.0] * 99], shift=1.0)
    assert (found.verdict, found.low, found.p) == ("undecided", None, None)


def test_a_change_too_small_to_matter_and_times_of_zero():
    _, baseline = experiment(0)
    assert compare(baseline * 1.01, baseline, shift=1.0).verdict == "undecided"
    assert compare([[0.0]] * 3, [[0.0]] * 3, shift=1.0)[:3] == (1, 1, 1)


def test_wins_are_of_shifted_times_as_the_ratio_is():
    found = compare([[0.01]] * 7 + [[9.0]], [[0.02]] * 7 + [[3.0]], shift=1.0)
    assert found.ratio > 1 and (found.wins, found.ties, found.losses) == (0, 7, 1)
