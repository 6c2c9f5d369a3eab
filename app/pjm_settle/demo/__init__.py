"""Writes the demo's inputs: an ordinary day, a suspension, and a scarcity event. All of the data is made up.

`market` makes PJM's files, and `portfolio` makes the members' own. This module writes them, and suggests commands.
"""

import csv
import io
from pathlib import Path

from pjm_settle.demo import market, portfolio
from pjm_settle_engine.files import replacing
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError

DAYS = market.DAYS
_NOTE = "Synthetic inputs written by `pjm-settle demo`, which writes them again each time it runs.\n"


def _as_csv(rows: list[market.Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def require_own_store(store: Store) -> None:
    """Refuses a store that holds real accounts, where the demo's days could become the latest version of real days."""
    if any(version.manifest().totals.keys() - set(portfolio.ACCOUNTS) for version in store.select()):
        raise SettleError(f"{store.path} holds your own settlements. Give the demo another place, with --store.")


def write_inputs(folder: Path) -> Path:
    """Writes the files to `folder`/inputs, and returns that path. Refuses a folder that holds the user's own files."""
    inputs = folder / "inputs"
    note = inputs / "README.md"
    if inputs.exists() and any(inputs.glob("[!.]*")) and not (note.is_file() and note.read_bytes() == _NOTE.encode()):
        raise SettleError(f"{inputs} holds files that the demo did not write. Give it another folder.")
    inputs.mkdir(parents=True, exist_ok=True)
    files = {"README.md": _NOTE}
    for name, rows in (market.files() | portfolio.files()).items():
        files[f"{name}.csv"] = _as_csv(rows)
    for name, content in files.items():
        with replacing(inputs / name) as draft:
            draft.write_bytes(content.encode())
    return inputs


def suggestions(folder: Path) -> list[list[str]]:
    """Lists the commands to try next, each as its arguments."""
    inputs, (first, suspended, scarce) = str(folder / "inputs"), map(str, DAYS)
    return [
        ["explain", suspended, "CITY-LOAD", "balancing_energy"],
        ["explain", first, "HILL-CT", "da_uplift_credit"],
        ["compare", inputs, "--from", scarce, "--rules", "no-breaker", "--rules", "2022"],
        ["report", "--from", first, "--to", scarce, "--output", str(folder / "report.html")],
        ["export", "settlement_lines"],
        ["ui", inputs],
    ]
