import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bac.formats.files import format_json, replacing, write_text

TABLE = Path(__file__).parents[1] / "faults/readers/names-non-ascii.csv"


def test_threads_write_their_own_files(tmp_path):
    paths = [tmp_path / f"{k}.json" for k in range(300)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda path: write_text(path, path.name), paths))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        path.name: path.name for path in paths
    }


def test_writers_with_one_process_id_share_no_draft(tmp_path):
    """As on two machines."""
    with replacing(tmp_path / "a.json") as first, replacing(tmp_path / "a.json") as second:
        first.write_text("first"), second.write_text("second")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["first"]


@pytest.mark.parametrize("locale", [{"LC_ALL": "C"}, {"PYTHONIOENCODING": "cp1252"}])
def test_json_is_utf_8_in_any_locale(tmp_path, locale):
    (tmp_path / "é.csv").write_bytes(TABLE.read_bytes())
    environment = os.environ | {"PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"} | locale
    command = [sys.executable, "-m", "bac", "convert", tmp_path / "é.csv"]
    out = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    data = json.loads(out.decode("utf-8"))
    names = [data["name"], *(station["name"] for station in data["stations"])]
    assert names == ["é", "Café", "Mühle", "車站", "Łąka", "Park 🚲", "Quay"]


def test_half_a_surrogate_pair_is_still_json():
    assert json.loads(format_json({"name": "\ud83d"}).encode()) == {"name": "\ud83d"}
