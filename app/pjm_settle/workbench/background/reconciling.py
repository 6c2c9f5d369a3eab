"""Reconciles for the pages. A large month takes seconds, so it runs in a thread and `app_state`
keeps the last result.
"""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pjm_settle.analysis.reconcile import Reconciliation, reconcile
from pjm_settle.analysis.reconcile.comparisons import Tolerance
from pjm_settle.workbench.background.worker import Progress
from pjm_settle_engine.files import sha256_of
from pjm_settle_engine.month_end.closes import read_closes
from pjm_settle_engine.month_end.disputes import read_disputes
from pjm_settle_engine.month_end.statements import read_statements
from pjm_settle_engine.store.attempts import unsettled
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading import limits


@dataclass(frozen=True)
class ReconcileRequest:
    """The statements and options that the user chose. Calling the request runs the reconciliation."""

    store: Store
    statements: list[Path]
    account: str | None
    tolerance: Tolerance | None
    partial: bool
    through: date | None
    # The numbers of kept statements that were chosen in place of files.
    kept: tuple[int, ...] = ()
    settings: Path | None = None

    def __call__(self, progress: Progress) -> Reconciliation | SettleError:
        """Returns a `SettleError` in place of raising it, because the page needs the accounts that it may list."""
        progress("Comparing each amount with our lines")
        try:
            options = self.account, self.tolerance, self.partial, self.through
            return reconcile(self.store, self.statements, *options, kept=self.kept, settings=self.settings)
        except SettleError as refusal:
            return refusal

    def fingerprint(self) -> object:
        """Gives a value that changes whenever the result could: with a statement, a version, a close or a dispute."""
        days = [(version, _last_touched(version.path)) for version in self.store.select()]
        attempts = {day: outcome.problems for day, outcome in unsettled(self.store).items()}
        statements = [content_of(path) for path in (*self.statements, self.settings) if path]
        records = read_closes(self.store), read_statements(self.store), read_disputes(self.store)
        return self, statements, days, attempts, records


def content_of(statement: Path) -> str:
    """Hashes a statement, unless it is past the limit, which the reader will refuse at once."""
    return sha256_of(statement) if statement.stat().st_size <= limits.FILE_BYTES else ""


def _last_touched(folder: Path) -> list[int]:
    """Lists when a version's files last changed, so that damage to a version changes the fingerprint too."""
    return sorted(path.stat().st_mtime_ns for path in folder.iterdir()) if folder.is_dir() else []
