import pytest

from tests import recorded

QUICK = [row for row in recorded.rows() if float(row["work"]) < 1]


def test_the_generator_still_makes_the_recorded_instances():
    rows = recorded.rows()
    assert len(rows) > 250
    assert all(recorded.instance_of(int(row["seed"])).name == row["name"] for row in rows)


@pytest.mark.parametrize("method", ["bac", "bpc"])
@pytest.mark.long
def test_methods_reach_the_recorded_optima(method):
    for row in QUICK[::8]:
        recorded.check(row, method, threads=1)
