"""Keeps dropped statements in the store, and lists the statements and balances for the Reconcile page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from flask import url_for

from pjm_settle.analysis.keeping import keep_files, open_balances
from pjm_settle.basics.family_display import item_title
from pjm_settle.presentation.tables import StatementTable
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.background.reconciling import content_of
from pjm_settle.workbench.editing import inputs_folder
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, declared
from pjm_settle_engine.month_end.statements import read_statements, statements_mark
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading.settings.entries import FILE_NAME


class StatementFile(NamedTuple):
    """A statement among the inputs, or one that was dropped on the page."""

    name: str
    file_hash: str
    is_kept: bool

    @property
    def is_dropped(self) -> bool:
        return Path(self.name).parent.name == inputs_folder.STATEMENTS


def hash_of(name: str) -> str:
    """Hashes a statement's file, or gives "" if it has gone."""
    path = inputs_folder.inside(app_state().inputs, name)
    return content_of(path) if path.is_file() else ""


def settings_for_statements() -> Path | None:
    """Gives the file that says how to read statements, if there is one. The inputs' settings are only for inputs."""
    path = app_state().inputs / inputs_folder.STATEMENTS / FILE_NAME
    return path if path.is_file() else None


def _file_names() -> list[str]:
    """Lists the statements to choose from: uploads, the newest first, and then any that lie among the inputs."""
    app = app_state()
    dropped = [path for path in inputs_folder.files_in(app.inputs / inputs_folder.STATEMENTS) if path.name != FILE_NAME]
    dropped.sort(key=lambda path: -path.stat().st_mtime)
    reading = app.reading().result
    among_inputs = [passed.file for passed in reading.check.passed_over if passed.is_statement] if reading else []
    return list(dict.fromkeys([f"{inputs_folder.STATEMENTS}/{path.name}" for path in dropped] + among_inputs))


def statements_on_page() -> tuple[list[PageTable], dict[str, Any]]:
    """Gives the table of kept statements, and what the page's forms need to act on statements and their files."""
    app = app_state()
    stored = read_statements(app.store)
    counted = [statement for statement in stored if statement.is_counted]
    kept_hashes = {statement.file_hash for statement in counted}
    hashes = {name: content_of(app.inputs / name) for name in _file_names() if (app.inputs / name).is_file()}
    number = declared(
        StatementTable.NUMBER,
        shown=lambda statement: f"Statement {statement.number}",
        link=lambda statement: url_for("reconciling.overview", kept=statement.number) if statement.is_counted else None,
    )
    columns = [number, *(declared(column) for column in StatementTable.columns()[1:])]
    files = [StatementFile(name, file_hash, file_hash in kept_hashes) for name, file_hash in hashes.items()]
    context = {"files": files, "counted": counted, "mark": statements_mark(stored)}
    return [PageTable("statements", columns, stored[::-1])], context


def balances_table() -> PageTable:
    columns = [
        TableColumn("Line item", lambda row: " + ".join(map(item_title, row.line_item.split("+"))), "name"),
        TableColumn("PJM number", lambda row: row.pjm_number, is_detail=True),
        TableColumn("Month", lambda row: row.month),
        TableColumn("Account", lambda row: row.account, "name"),
        TableColumn("Billed", lambda row: row.billed, "money", is_detail=True),
        TableColumn("Ours", lambda row: row.ours, "money", is_detail=True),
        TableColumn("Outstanding", lambda row: row.outstanding, "money", is_summed=True),
        TableColumn(
            "Dispute", lambda row: row.dispute, link=lambda row: url_for("disputes.details", number=row.dispute)
        ),
    ]
    nothing = "Nothing is outstanding in the months that are fully settled and have their own statement kept."
    return PageTable("balances", columns, open_balances(app_state().store), nothing)


def keep_what_is_known(names: Sequence[str]) -> None:
    """Keeps each file whose account is known, and which replaces no kept statement."""
    app = app_state()
    for name in names:
        try:
            kept = keep_files(app.store, [inputs_folder.existing(app.inputs, name)], settings=settings_for_statements())
        except SettleError:
            # The page that follows reads the file again. It shows the fault, or asks what the user wants.
            continue
        for sentence in kept.sentences:
            app.notify(sentence)
