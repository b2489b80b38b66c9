import json
import math
import re

import numpy as np
import pytest

from bac import InputError, Instance
from bac.formats.files import format_json
from bac.problem.awkward import awkward_instance
from bac.problem.generator import generate
from bac.shipped import ROOT


def test_the_generator_writes_every_shipped_file():
    files = [*ROOT.glob("instances/table5/*.json"), *ROOT.glob("instances/infeasible/*.json")]
    assert len(files) == 46
    for file in files:
        regime, m, n, k, seed = re.fullmatch(
            r"(\w+)-m(\d+)-n(\d+)-k(\d+)-s(\d+)", file.stem
        ).groups()
        made = generate(int(m), int(n), int(k), regime, int(seed))
        assert format_json(made.to_dict()) + "\n" == file.read_text(), file.name


def test_round_trip():
    for seed in range(50):
        instance = awkward_instance(seed)
        again = Instance.from_dict(json.loads(format_json(instance.to_dict())))
        assert (again.places, again.vehicles) == (instance.places, instance.vehicles)
        assert again.max_route_distance == instance.max_route_distance
        assert np.array_equal(again.distances, instance.distances)


def test_distances_from_coordinates_are_not_rounded(tiny):
    tiny["stations"][0]["y"] = 1
    assert Instance.from_dict(tiny).distances[0, 2] == math.sqrt(5)
    for place in tiny["depots"] + tiny["stations"]:
        place.update(lon=place.pop("x"), lat=0, y=None)
    assert Instance.from_dict(tiny).distances[0, 2] == pytest.approx(222_390, abs=1)


def test_numeric_ids_and_whole_floats(tiny):
    tiny["stations"][0].update(id=1.0, usable=3.0)
    station = Instance.from_dict(tiny).stations[0]
    assert (station.id, station.usable) == ("1", 3)


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (("format",), 4, "needs a newer bac"),
        (("max_route_distanse",), 5, "did you mean 'max_route_distance'"),
        (("max_route_distance",), -1, "max_route_distance: should be greater than or equal to 0"),
        (("stations", 1, "usabel"), 1, "stations[1]: unknown key 'usabel'; did you mean 'usable'"),
        (("stations", 1, "usable"), 1.5, "stations[1].usable: should be a whole number"),
        (("stations", 1, "usable"), True, "should be a number"),
        (("stations", 1, "broken"), -1, "stations[1].broken"),
        (("stations", 1, "id"), 1, "the id '1' is used 2 times"),
        (("stations", 1, "y"), None, "give both x and y"),
        (("stations",), [], "at least one"),
        (("depots", 0, "fixed_cost"), math.nan, "depots[0].fixed_cost"),
        (("distances", 2), [1, 2], "distances[2]: expected a row of 5 entries, not 2"),
        (("distances", 2, 3), math.nan, "distances[2][3]: should be a number"),
        (("distances", 2, 3), -1, "from '1' to '2'"),
        (("distances",), [[0]], "expected 5 rows"),
    ],
)
def test_bad_data_names_its_cause(tiny, path, value, cause):
    data = target = Instance.from_dict(tiny).to_dict()
    for key in path[:-1]:
        target = target[key]
    target[path[-1]] = value
    with pytest.raises(InputError, match=re.escape(cause)):
        Instance.from_dict(data)
