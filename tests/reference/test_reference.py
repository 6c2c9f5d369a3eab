"""The reference is only worth comparing with if it gives every scenario's expected lines itself."""

import csv
import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from tests.reference.clock import days_from
from tests.reference.prices import Refused
from tests.reference.rulebooks import rulebook
from tests.reference.settlement import settle_days


def runs_in(folder):
    return [
        (case.parent, name, run)
        for case in sorted(folder.glob("*/case.toml"))
        for name, run in tomllib.loads(case.read_text())["runs"].items()
    ]


RUNS = runs_in(Path(__file__).parents[1] / "scenarios")


@pytest.mark.parametrize(("case", "name", "run"), RUNS, ids=[f"{case.name}-{name}" for case, name, _ in RUNS])
def test_gives_the_expected_lines(case, name, run):
    def values(option):
        return [run["args"][n + 1] for n, word in enumerate(run["args"]) if word == option]

    first, last = (date.fromisoformat(day) for day in (values("--from")[0], (values("--to") or values("--from"))[0]))
    days = days_from(first, last)
    rules = rulebook((values("--rules") or ["2022"])[0], values("--set"))
    results = settle_days(case / "inputs", days, rules, "--whole-market" in run["args"])

    settled = {str(day): lines for day, lines in results.items() if not isinstance(lines, Refused)}
    assert [str(day) for day in days if str(day) not in settled] == run["refused_days"]
    _, *rows = csv.reader((case / "expected" / f"{name}.csv").read_text().splitlines())
    expected = {tuple(row[:4]): Decimal(row[4]) for row in rows if Decimal(row[4])}
    assert {(day, *key): amount for day, lines in settled.items() for key, amount in lines.items()} == expected
