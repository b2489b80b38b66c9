import pytest

import bac

TEXT = """ // customers, types, range, service, bounds
3 2 999999.0 0.0 1 2
2 5 10 1.0
1 9 12 1.5
0 0
3 4 5
0 5 4
0 -2 1
"""


def read(tmp_path, text, **options):
    (tmp_path / "fleet.txt").write_text(text)
    return bac.read(tmp_path / "fleet.txt", **options)


def test_it_is_recognised_with_or_without_comments(tmp_path):
    for text in (TEXT, TEXT.partition("\n")[2]):
        instance = read(tmp_path, text)
        assert [
            (v.count, v.capacity, v.fixed_cost, v.distance_cost) for v in instance.vehicles
        ] == [(2, 5, 10, 1), (1, 9, 12, 1.5)]
        assert instance.max_route_distance is None and instance.broken.tolist() == [0, 5, 4, 1]
    assert bac.solve(instance).objective == pytest.approx(44)


def test_a_range_and_a_service_time_are_modelled(tmp_path):
    instance = read(tmp_path, TEXT.replace("999999.0 0.0", "13 2"))
    assert instance.max_route_distance == 13 and instance.service.tolist() == [0, 2, 2, 2]


def test_a_file_cut_short_says_where(tmp_path):
    with pytest.raises(bac.InputError, match="ends in the customers"):
        read(tmp_path, TEXT[:-4], format="hfvrp")


def test_the_public_files(public):
    assert all(len(bac.read(file).vehicles) > 2 for file in (public / "hfvrp").glob("*.txt"))
    result = bac.solve(bac.read(public / "hfvrp/vfmpfv03.txt"))
    assert result.status == "optimal" and result.objective == pytest.approx(1144.22, abs=0.005)
