import json

import pytest

import bac
from bac.problem.generator import generate


def test_a_mixed_fleet_is_that_of_the_shipped_files():
    made = generate(15, 55, 15, "city", 2, fleet="mixed")
    assert made.to_dict() == bac.read("mixed-city-m15-n55-k15-s2").to_dict()
    for count in (1, 2, 7, 40):
        assert sum(v.count for v in generate(2, 5, count, "city", 1, "mixed").vehicles) == count


@pytest.mark.parametrize("imbalance", [-11, -4, 6])
def test_demands_off_balance(imbalance):
    instance = generate(15, 55, 40, "district", 3, imbalance=imbalance)
    assert abs(instance.usable.sum() - 55 * imbalance) <= 14
    assert instance.usable.min() < 0 < instance.usable.max()
    assert max(station.room for station in instance.stations) <= 25


def test_from_the_command_line(cli):
    size = "generate", "-m", 3, "-n", 12, "-k", 10
    status, out, _ = cli(*size, "--fleet", "mixed", "--imbalance", -5)
    assert status == 0 and json.loads(out)["name"] == "mixed-city-m3-n12-k10-s1-b-5"
    assert bac.solve(bac.Instance.from_dict(json.loads(out))).status == "optimal"
    assert cli(*size, "--imbalance", 40)[0] == cli(*size, "--fleet", "mixt")[0] == 2
