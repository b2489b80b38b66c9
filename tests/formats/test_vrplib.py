"""A field of a VRPLIB file is modelled or refused."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import bac
from bac.formats.tsplib import TRIANGLES

FILES = Path(__file__).parents[1] / "faults" / "readers"


@pytest.fixture
def edited(tmp_path):
    def call(name, old="", new=""):
        text = (FILES / f"{name}.vrp").read_text()
        assert old in text
        (tmp_path / "sample.vrp").write_text(text.replace(old, new))
        return bac.read(tmp_path / "sample.vrp")

    return call


@pytest.mark.parametrize(
    ("name", "options", "cost", "said"),
    [
        ("spd-service-time", [], 115, ""),
        ("spd-shared-window", [], 115, "route limit of 60"),
        ("xl-n8-k2", [], 199, "the fleet is free"),
        ("rounding-unstated", [], 133, "rounded to the nearest integer"),
        ("rounding-unstated", ["--rounding", "none"], 134.44, "not rounded"),
        ("matrix-wrapped", [], 133, ""),
        ("matrix-one-line", [], 154, ""),
        ("comment-eof", [], 133, ""),
    ],
)
def test_optima_and_what_is_said(cli, name, options, cost, said):
    _, _, err = cli("solve", FILES / f"{name}.vrp", *options, "--quiet", "--output", "result.json")
    result = json.loads(Path("result.json").read_text())
    assert (result["status"], round(result["objective"], 2)) == ("optimal", cost)
    assert said in err and said in " ".join(result["stats"].get("notes", ()))
    assert said in cli("convert", FILES / f"{name}.vrp", *options)[2]


def test_a_limit_from_a_name_is_stated(edited):
    instance = edited("xl-n8-k2", "XL-", "A-")
    assert "at most 2 vehicles, from the name A-n8-k2" in instance.notes[-1]
    assert bac.solve(instance).objective == 239


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("spd-demand-column", "", "", "demand column"),
        ("spd-shared-window", "7 0 0 60", "7 0 5 60", "time windows"),
        ("spd-shared-window", "1 0 0 60 0", "1 0 0 60 5", "depot has a demand or a service"),
        ("spd-service-time", "1000 0 3 1", "1000 9 3 1", "SERVICE_TIME differs"),
        ("comment-eof", "SECTION\n1 0\n", "SECTION\n1 3\n", "depot has a demand"),
        ("comment-eof", "CAPACITY : 20", "CAPACITY : 20\nCAPACITY : 9", "given twice"),
        ("comment-eof", "CAPACITY : 20", "CAPACITY : 20\nSCALE : 9", "SCALE is not supported"),
        ("comment-eof", "DEPOT_S", "EDGE_WEIGHT_SECTION\n1\nDEPOT_S", "EDGE_WEIGHT is not"),
        ("matrix-wrapped", " 32 0\nDEMAND", " 32\nDEMAND", "has 48 values"),
    ],
)
def test_refusals(edited, name, old, new, cause):
    with pytest.raises(bac.InputError, match=cause):
        edited(name, old, new)


def test_a_comment_may_say_anything(edited):
    changed = edited("comment-eof", "the last", "DEMAND_SECTION: see\nCOMMENT : the last")
    assert changed.to_dict() == edited("comment-eof").to_dict()


@pytest.mark.parametrize("layout", TRIANGLES)
def test_triangles_wrap_anywhere(edited, layout):
    full = edited("matrix-wrapped").to_dict()
    matrix, diagonal = np.array(full["distances"]), "DIAG" in layout
    rows = [
        row[: i + diagonal]
        if ("LOWER" in layout) != layout.endswith("COL")
        else row[i + (not diagonal) :]
        for i, row in enumerate(matrix)
    ]
    cells = "".join(f"{v}{' ' if k % 4 else chr(10)}" for k, v in enumerate(np.concatenate(rows)))
    old = re.search(r"(?s)FULL_MATRIX.*?DEMAND", (FILES / "matrix-wrapped.vrp").read_text())[0]
    new = f"{layout}\nEDGE_WEIGHT_SECTION\n{cells}\nDEMAND"
    assert edited("matrix-wrapped", old, new).to_dict() == full
