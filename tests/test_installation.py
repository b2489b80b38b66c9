import json
import os
import subprocess
import sys
import zipfile

import bac
from bac.bench.records import read_record
from bac.certificate import checker
from bac.formats.native import read_result
from bac.problem.result import check_result
from bac.shipped import ROOT


def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    script = (
        "import bac.cli; assert 'site' in bac.__file__;"
        "assert bac.cli.run(['convert', 'ubike-taipei-4km']) == bac.cli.run(['cuts', 'new', 'mine']) == 0;"
        "assert bac.cli.run(['bench', 'smoke', '--dry-run']) == 0"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)


def test_files_of_format_1_still_open(case_study):
    """These files were written by a release. Never regenerate them."""
    folder = ROOT / "tests/released"
    assert check_result(case_study, read_result(folder / "result-1.json")).total == 1_722_520
    assert read_record(folder / "record-1.json").solved.status == "optimal"
    assert len(bac.read(folder / "instance-1.json").stations) == 7


def test_files_of_format_2_still_open():
    folder = ROOT / "tests/released"
    instance, result = bac.read(folder / "instance-2.json"), read_result(folder / "result-2.json")
    assert len(instance.days) == 3 and instance.depots[0].max_routes == 2 and result.fleet
    assert check_result(instance, result).total == result.objective


def test_files_of_format_3_still_open():
    folder = ROOT / "tests/released"
    instance, result = bac.read(folder / "instance-3.json"), read_result(folder / "result-3.json")
    assert instance.max_trips == 3 and instance.has_durations and instance.depots[0].service == 10
    assert len({route.unit for route in result.routes}) < len(result.routes)
    assert check_result(instance, result).total == result.objective


def test_files_of_release_0_3_0_open_whole(case_study):
    folder, shorter = ROOT / "tests/released", case_study.with_max_distance(3000)

    def written(name):
        return json.loads((folder / f"{name}-of-0.3.0.json").read_text())

    instance = bac.read(folder / "instance-3-of-0.3.0.json")
    assert instance.to_dict() == written("instance-3")
    for name, solved in (("result-1", shorter), ("result-3", instance)):
        result = read_result(folder / f"{name}-of-0.3.0.json")
        assert result.to_dict() == written(name) and result.problem is None
        assert check_result(solved, result).total == result.objective
    record = read_record(folder / "record-1-of-0.3.0.json").model_dump(mode="json")
    assert record == written("record-1") | {"table": "table5"}
    assert checker.verify(shorter.to_dict(), written("certificate-1"))["status"] == "optimal"
