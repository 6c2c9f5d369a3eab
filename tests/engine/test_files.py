"""The hash of the program's source, and renames as Windows answers them."""

from pathlib import Path

import pytest

import pjm_settle_engine
import pjm_settle_kernels
import pjm_settle_transforms
from pjm_settle_engine import files, installation
from pjm_settle_engine.catalog import cache, scanning
from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.dbt import project
from pjm_settle_engine.run import unchanged_days
from pjm_settle_engine.run.planning import results_code
from pjm_settle_engine.store.layout import Store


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


def test_each_hash_of_code_covers_what_its_cache_rests_on(monkeypatch, tmp_path, market):
    """The parts are named in strings, which moving a module does not change."""
    hashed = []

    def spy(*parts):
        hashed.append({path for part in parts for path in installation._source_files(part).values()})
        return installation.code_hash(*parts)

    def sources(*packages):
        return {path for package in packages for path in Path(package.__file__).parent.rglob("*.py")}

    for module in (scanning, project, unchanged_days):
        monkeypatch.setattr(module, "code_hash", spy)
    catalog = Catalog(market.inputs, tmp_path / "cache")
    assert hashed.pop() >= sources(pjm_settle_transforms, pjm_settle_kernels) | {Path(cache.__file__)}
    unchanged_days.PreparationNotes(catalog, Store(market.store, create=True))
    assert hashed.pop() >= sources(pjm_settle_transforms, pjm_settle_kernels, pjm_settle_engine)
    project.cache_key()
    assert hashed.pop() >= {Path(project.__file__), *(installation.DBT_PROJECT / "models").rglob("*.sql")}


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
