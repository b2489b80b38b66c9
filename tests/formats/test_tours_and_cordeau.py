import numpy as np
import pytest

import bac
from bac.formats.tsplib import TRIANGLES

MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
CORDEAU = (
    "2 1 3 2\n30 10\n30 10\n1 1 0 2 6 1 2 1 2\n2 2 0 0 6 1 2 1 2\n3 9 0 0 4 1 2 1 2\n"
    "4 0 0 0 0 0 0\n5 10 0 0 0 0 0\n"
)
LOADED = (
    "NAME: t\nDIMENSION: 4\nCAPACITY: 5\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    "1 0 0\n2 0 3\n3 4 3\n4 4 0\nDEMAND_SECTION\n1 -5\n2 5\n3 5\n4 -5\nEOF"
)


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "file").write_text(text)
        return bac.read(tmp_path / "file")

    return call


def solved(instance):
    result = bac.solve(instance, solver="scip", threads=2)
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize("layout", TRIANGLES)
def test_every_layout_of_a_matrix(read, layout):
    def listed(i, j):
        row, column = (j, i) if layout.endswith("COL") else (i, j)
        return "DIAG" in layout if i == j else (row < column) == layout.startswith("UPPER")

    values = " ".join(str(MATRIX[i, j]) for i in range(4) for j in range(4) if listed(i, j))
    head = f"TYPE: TSP (a remark)\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    assert (
        read(f"{head}EDGE_WEIGHT_SECTION\n{values}\nEOF").to_dict()["distances"] == MATRIX.tolist()
    )


@pytest.mark.parametrize(
    ("rule", "first", "second", "distance"),
    [
        ("EUC_2D", "0 0", "1 1", 1),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("MAN_2D", "0 0", "1.3 -1.3", 3),
        ("MAN_3D", "0 0 0", "1 2 -3", 6),
        ("MAX_2D", "0 0", "1.6 -1", 2),
        ("MAX_3D", "0 0 0", "1 2 -3", 3),
        ("ATT", "0 0", "10 0", 4),  # the root of 10, rounded up
        ("GEO", "0.00 -0.30", "0.00 0.30", 112),  # sixty minutes along the equator
        ("XRAY1", "1 0 0", "359 1 0", 200),
        ("XRAY2", "0 0 0", "1 3 0", 200),
    ],
)
def test_every_distance_rule(read, rule, first, second, distance):
    text = f"TYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: {rule}\nNODE_COORD_SECTION\n1 {first}\n2 {second}\n"
    assert read(text).distances[0, 1] == distance


def test_an_asymmetric_tour(read):
    head = "TYPE: ATSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
    assert solved(read(f"{head}EDGE_WEIGHT_SECTION\n9999 1 2\n2 9999 9\n1 8 9999\n")) == 11


def test_a_tour_with_loads(read):
    assert solved(read(LOADED)) == 16  # the rectangle's 14 would carry ten bikes
    with pytest.raises(bac.InputError, match="sum to 0"):
        read(LOADED.replace("1 -5", "1 0"))


def test_cordeau_limits_the_routes_at_each_depot(read):
    instance = read(CORDEAU)
    assert [depot.max_routes for depot in instance.depots] == [
        1,
        1,
    ] and instance.max_route_distance == 30
    assert solved(instance) == 18  # 2 + 16, where two routes from the first depot would give 8
    for old, new, cause in [
        ("2 1 3", "6 1 3", "type 6"),
        ("30 10\n1", "30 11\n1", "depots differ"),
        ("\n5 10 0 0 0 0 0", "", "expected 3"),
    ]:
        with pytest.raises(bac.InputError, match=cause):
            read(CORDEAU.replace(old, new))


@pytest.mark.parametrize(
    ("name", "value"),
    [("cordeau/p01.txt", 576.87), ("tsplib/gr17.tsp", 2085), ("pdtsp/n20q10A.tsp", 4963)],
)
def test_published_values(public, name, value):
    assert solved(bac.read(public / name)) == pytest.approx(value, abs=0.005)
