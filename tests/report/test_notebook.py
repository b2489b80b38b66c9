import json
import pickle

import pytest
from matplotlib.figure import Figure

import bac
from bac.shipped import ROOT


@pytest.fixture
def solved(tiny):
    tiny["name"] = "<script>"
    instance = bac.Instance.from_dict(tiny)
    return instance, bac.solve(instance)


def test_they_show_themselves(solved):
    instance, result = solved
    assert "2 depots, 3 stations" in repr(instance) and "van" in instance._repr_html_()
    assert "168.00" in result._repr_html_()
    assert "<script>" not in instance._repr_html_() + result._repr_html_()
    assert pickle.loads(pickle.dumps(result)) == result


def test_plot(solved):
    instance, result = solved
    assert isinstance(result.plot(), Figure) and result.plot()._repr_png_().startswith(b"\x89PNG")
    read = bac.Result.from_dict(result.to_dict())
    assert read.plot(instance).axes
    with pytest.raises(bac.InputError, match="its instance"):
        read.plot()


def test_frames(solved):
    _, result = solved
    assert result.routes_frame()[["depot", "stops", "distance"]].values.tolist() == [["A", 3, 12]]
    assert result.stops_frame().set_index("station").usable.to_dict() == {"1": 3, "2": -4, "3": 0}
    assert result.history_frame().iloc[-1].objective == 168


def test_a_result_with_no_plan(solved):
    result = bac.solve(solved[0], upper_bound=1)
    assert result.routes_frame().empty and result.stops_frame().empty
    assert "no plan" in result._repr_html_()
    with pytest.raises(bac.InputError, match="no plan to plot"):
        result.plot()


@pytest.mark.long
def test_the_example_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in json.loads((ROOT / "examples/tour.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    runs = names["runs"]
    assert set(runs.status) == {"optimal"} and runs.label.nunique() == 3
    assert runs.objective.max() == pytest.approx(runs.objective.min())
