"""Certificates as a method of suites, and the commit that a record names."""

import subprocess
from pathlib import Path

import pytest

from bac.bench import records


@pytest.mark.long
def test_a_suite_certifies_and_table_5_marks_it(cli):
    suite = '[[runs]]\ninstances = ["ubike-taipei-4km"]\nmethods = ["auto", "certify"]\n'
    Path("s.toml").write_text(suite)
    assert cli("bench", "s.toml", "--records", "r")[0] == cli("tables", "r", "-o", "t")[0] == 0
    certificates, table5 = (
        " ".join(Path("t", name).read_text().split()) for name in ("certificates.md", "table5.md")
    )
    assert "| ubike-taipei-4km | optimal | 1,722,520.00 | 0.00% |" in certificates
    assert "| 1 optimal |" in table5 and "certify" not in table5
    Path("s.toml").write_text(suite + "node_limit = 1\n")
    assert "certify takes only" in cli("bench", "s.toml", "--dry-run")[2]


def test_only_changed_solver_source_marks_the_commit_and_is_warned_of(cli, monkeypatch):
    Path("cuts").mkdir()
    Path("cuts/a.py").touch()
    for command in (
        "init",
        "add .",
        "-c user.name=test -c user.email=test@example.org commit -m first",
    ):
        subprocess.run(["git", *command.split()], check=True, capture_output=True)
    Path("record.json").touch()
    clean = records._commit(Path())
    Path("cuts/new.py").touch()
    assert len(clean) == 12 and records._commit(Path()) == f"{clean}-dirty"

    for commit, warns in ((clean, False), (f"{clean}-dirty", True)):
        monkeypatch.setattr(
            "bac.cli.bench.environment", lambda _, commit=commit: {"commit": commit}
        )
        assert (
            f"differs from its commit {clean}," in cli("bench", "smoke", "--dry-run")[2]
        ) == warns
