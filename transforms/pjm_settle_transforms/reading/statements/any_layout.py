"""Reads a statement in either layout: PJM's own, or our plain table."""

from pathlib import Path

from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading.header.statement_header import is_pjm_statement
from pjm_settle_transforms.reading.opening.small_files import rows_in
from pjm_settle_transforms.reading.statements.own_layout import PastTheLimit, StatementRow, read_statement
from pjm_settle_transforms.reading.statements.pjm_layout import PjmStatement, read_pjm_statement


def read_any_statement(path: Path, name: str) -> tuple[list[StatementRow], list[PjmStatement]]:
    """Returns a file's rows in our layout and its statements in PJM's layout. One of the two lists is empty."""
    found = rows_in(path, name, is_pjm_statement)
    if found:
        return [], [read_pjm_statement(source, rows) for source, rows in found]
    return read_statement(path, name), []


def is_statement(path: Path) -> bool:
    """Whether a file is in PJM's layout, even with faults, or is a statement in our layout with no faults."""
    try:
        return bool(rows_in(path, path.name, is_pjm_statement) or read_statement(path))
    except SettleError as error:
        return isinstance(error, PastTheLimit)
