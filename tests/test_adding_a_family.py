"""A family is one module, one model with its YAML, one line in a tuple, and a scenario. Each test names a lost step."""

import csv
import importlib
import pkgutil
import subprocess
import sys

import pytest
import yaml

from pjm_settle_engine.installation import DBT_PROJECT
from pjm_settle_transforms import families
from pjm_settle_transforms.families import FAMILIES, INPUT_TABLES
from tests.support import SCENARIOS
from tools.generate import generated_files

each_family = pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)


def described(folder):
    path = DBT_PROJECT / "models" / folder / f"_{folder.rpartition('/')[2]}.yml"
    assert path.exists(), f"Describe the family's models in dbt_project/{path.relative_to(DBT_PROJECT)}."
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def test_each_module_is_in_the_tuple():
    for found in pkgutil.iter_modules(families.__path__):
        family = getattr(importlib.import_module(f"{families.__name__}.{found.name}"), "FAMILY", None)
        assert family is None or family in FAMILIES, f"Add {found.name}.FAMILY to FAMILIES in families/__init__.py."


def test_each_folder_of_models_has_its_module():
    folders = {path.name for path in (DBT_PROJECT / "models" / "families").iterdir()}
    strays = folders - {family.name for family in FAMILIES}
    assert not strays, f"Declare {strays} in a module of families/, and add it to FAMILIES."


@each_family
def test_a_family_has_its_model(family):
    model = DBT_PROJECT / "models" / "families" / family.name / f"{family.name}_amounts.sql"
    assert model.exists(), f"Write the model dbt_project/{model.relative_to(DBT_PROJECT)}."


@each_family
def test_a_family_has_its_yaml(family):
    content = described(f"families/{family.name}")
    sources = {table["name"] for source in content["sources"] for table in source["tables"]}
    assert sources == {table.name for table in family.staged}, "List the family's staged tables as sources in its YAML."
    models = {model["name"]: model for model in content["models"]}
    for path in (DBT_PROJECT / "models" / "families" / family.name).glob("*.sql"):
        assert models.get(path.stem, {}).get("columns"), f"Give the grain and columns of {path.stem} in the YAML."

    models |= {model["name"]: model for model in described("bill")["models"]}
    for item in family.lines:
        assert item.detail in models, f"{item.name}'s detail, {item.detail}, is not one of the family's models."
        columns = {column["name"] for column in models[item.detail]["columns"]}
        assert set(item.shows) <= columns, f"{item.name} shows a column that {item.detail} does not have."
        assert set(item.cites) <= INPUT_TABLES.keys(), f"{item.name} cites a table that is not declared."


@pytest.fixture(scope="module")
def expected_line_items():
    found = set()
    for path in SCENARIOS.glob("*/expected/*.csv"):
        with path.open(newline="") as file:
            found |= {row["line_item"] for row in csv.DictReader(file)}
    return found


@each_family
def test_a_family_has_its_scenario(family, expected_line_items):
    untested = {item.name for item in family.lines} - expected_line_items
    assert not untested, f"Add a folder to tests/scenarios whose expected lines have {untested}."


def test_what_follows_from_the_declarations_is_up_to_date():
    stale = [path.name for path, text in generated_files().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, f"Run `make generated`, which rewrites {stale}."


def test_declarations_import_nothing_heavy():
    heavy = "{'numpy', 'pyarrow', 'pandas', 'numba', 'pydantic'}"
    program = f"import sys, pjm_settle_transforms.families; print(sorted({heavy} & sys.modules.keys()))"
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == "[]", "Take these from pjm_settle_transforms.families.lazy, so that --help stays quick."
