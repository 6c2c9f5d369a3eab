"""The hash of the program's source, and renames as Windows answers them."""

import pytest

from pjm_settle_engine import files, installation
from pjm_settle_engine.run.planning import results_code


@pytest.fixture
def hash_of_project(tmp_path, monkeypatch):
    monkeypatch.setattr(installation, "DBT_PROJECT", tmp_path)
    return lambda: installation.code_hash.__wrapped__("dbt_project")


def test_the_code_hash_feels_each_kind_of_source_and_its_name(tmp_path, hash_of_project):
    (tmp_path / "models").mkdir()
    seen = set()
    for suffix in (".py", ".sql", ".yml", ".toml", ".csv"):
        for text in ("1", "2"):
            (tmp_path / "models" / f"a{suffix}").write_text(text)
            seen.add(hash_of_project())
    (tmp_path / "models" / "a.sql").rename(tmp_path / "models" / "a2.sql")
    assert len(seen | {hash_of_project()}) == 11


def test_the_code_hash_ignores_what_dbt_leaves_and_never_hashes_nothing(tmp_path, hash_of_project):
    (tmp_path / "target").mkdir()
    (tmp_path / "target" / "compiled.sql").write_text("1")
    with pytest.raises(FileNotFoundError, match="no source"):
        hash_of_project()


def test_results_depend_on_the_kernels_the_rules_the_rulebooks_and_the_models(monkeypatch):
    parts = []
    monkeypatch.setattr("pjm_settle_engine.run.planning.code_hash", lambda *names: parts.extend(names))
    results_code()
    hashed = {name for part in parts for name in installation._source_files(part)}
    assert hashed >= {
        "kernels/gaps.py",
        "transforms/prepare.py",
        "transforms/rulebooks/2022.toml",
        "dbt_project/macros/money.sql",
    }


@pytest.mark.parametrize(
    ("platform", "refusals", "succeeds"), [("win32", 3, True), ("win32", 99, False), ("linux", 1, False)]
)
def test_on_windows_a_rename_waits_a_while_for_an_open_file(monkeypatch, platform, refusals, succeeds):
    calls = []

    def rename(target):
        calls.append(target)
        if len(calls) <= refusals:
            raise PermissionError

    with monkeypatch.context() as patch:
        patch.setattr(files.sys, "platform", platform)
        patch.setattr(files.time, "sleep", lambda _: None)
        try:
            files.patiently(rename, "target")
        except PermissionError:
            assert not succeeds
        else:
            assert succeeds
