"""The code that runs is the code on disk."""

import errno
import os
import subprocess
import sys

import pytest

from bac import warm_up
from bac.shipped import ROOT

FILES = {
    "limits.py": "BASE = 100\n",
    "pairs.py": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: int\n    b: int\n",
    "steps.py": "import limits\nfrom cuts.kit.jit import step\n"
    "@step\ndef add(x):\n    return limits.BASE + x + 1\n",
    "kernels.py": "from steps import add\nfrom cuts.kit.jit import kernel\n"
    "@kernel\ndef run(p):\n    return add(p.a)\n",
}  # fmt: skip
MAIN = """
import kernels, pairs
from cuts.kit import jit
print(kernels.run(pairs.Pair(10, 20)), len(kernels.run.stats.cache_hits), len(jit.failures))
"""
FULL_DISK = """
import errno, pathlib
def fail(*_): raise OSError(errno.ENOSPC, "No space left on device")
pathlib.Path.write_bytes = fail
"""


@pytest.fixture
def run(tmp_path):
    """A new process. Gives the kernel's value, whether it was cached, and whether it could not be."""
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def call(before="", **variables):
        inherited = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        variables |= {"PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": str(tmp_path / "home")}
        command = [sys.executable, "-B", "-c", before + MAIN]
        out = subprocess.check_output(command, cwd=tmp_path, env=inherited | variables)
        return tuple(map(int, out.split()))

    return call


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.long
def test_an_edit_in_another_file_takes_effect(run, tmp_path):
    assert [run(), run()] == [(111, 0, 0), (111, 1, 0)]
    edit(tmp_path / "steps.py", "+ 1", "+ 2")
    assert run() == (112, 0, 0)
    edit(tmp_path / "limits.py", "100", "200")
    assert run() == (212, 0, 0)
    edit(tmp_path / "pairs.py", "a: int\n    b", "b: int\n    a")
    assert run() == (222, 0, 0)


def test_an_edit_during_a_run_does_not_pass_for_the_old_code(run):
    editing = "import kernels, pathlib; file = pathlib.Path('steps.py')\n"
    editing += "file.write_text(file.read_text().replace('+ 1', '+ 2'))"
    assert [run(editing), run()] == [(111, 0, 0), (112, 0, 0)]


@pytest.mark.long
def test_each_kind_of_cpu_has_its_own_files(run, tmp_path):
    generic = {"NUMBA_CPU_NAME": "generic"}
    assert [run(), run(**generic), run(), run(**generic)] == [(111, 0, 0)] * 2 + [(111, 1, 0)] * 2
    assert len(list(tmp_path.glob("__pycache__/*.nbc"))) == 2


@pytest.mark.long
def test_a_cache_that_cannot_be_written_or_is_damaged(run, tmp_path):
    assert [run(FULL_DISK), run(), run(FULL_DISK)] == [(111, 0, 1), (111, 0, 0), (111, 1, 0)]
    (file,) = tmp_path.glob("__pycache__/*")
    file.write_bytes(file.read_bytes()[:200])
    assert [run(), run()] == [(111, 0, 0), (111, 1, 0)]


def test_a_failure_to_cache_is_said_with_its_remedy(monkeypatch):
    monkeypatch.setattr("cuts.kit.jit.failures", [OSError(errno.EROFS, "Read-only file system")])
    assert "(Read-only file system)" in (line := warm_up._fate_of_kernels())
    assert "NUMBA_CACHE_DIR" in line
