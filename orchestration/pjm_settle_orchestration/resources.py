"""The settings that steps are given, as Dagster's resources: the folders, the rulebook, Data Miner and progress."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import dagster as dg
from pydantic import PrivateAttr

from pjm_settle_engine.catalog.catalog import Catalog, catalog_in
from pjm_settle_engine.progress import Progress
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.rulebook import Rulebook, load_rulebook


class BadInput(dg.Failure):
    """Fails a run with a message for the user. Trying again would only fail again."""

    def __init__(self, error: SettleError) -> None:
        super().__init__(str(error), allow_retries=False)
        self.error = error


@contextmanager
def as_failures() -> Iterator[None]:
    try:
        yield
    except SettleError as error:
        raise BadInput(error) from None


class Folders(dg.ConfigurableResource):
    """Where the inputs are, and where results go."""

    inputs: str
    store: str
    _catalog: Catalog | None = PrivateAttr(default=None)

    def open_store(self) -> Store:
        return Store(self.store, create=True)

    def read(self, progress: Progress) -> Catalog:
        return catalog_in(self.open_store(), Path(self.inputs), progress)

    def catalog(self, progress: Progress) -> Catalog:
        """Gives one reading of the inputs folder, which a run's steps share."""
        if self._catalog is None:
            self._catalog = self.read(progress)
        return self._catalog

    def forget_outdated_reading(self) -> None:
        """Has `catalog` read the folder again if any file has changed since the reading that the steps share."""
        if self._catalog and not self._catalog.is_current():
            self._catalog = None


class RulebookChoice(dg.ConfigurableResource):
    """Names the rulebook. It is loaded for each run, so that an edited rulebook file needs no restart."""

    rules: str | None = None
    changes: list[str]
    whole_market: bool

    def load(self) -> Rulebook:
        return load_rulebook(self.rules, self.changes, self.whole_market)

    def create_resource(self, context: dg.InitResourceContext) -> Rulebook:
        with as_failures():
            return self.load()


class DataMiner(dg.ConfigurableResource):
    """Pulls from Data Miner. The key stays in PJM_API_KEY, because Dagster shows and stores a resource's fields."""

    rates: bool

    def pull(
        self, folders: Folders, days: Sequence[date], progress: Progress, warn: Callable[[str], None]
    ) -> dict[str, Any]:
        """Pulls the days, and gives the facts that the UI shows about the pull."""
        from pjm_settle_engine.data_miner.client import DataMinerSettings
        from pjm_settle_engine.data_miner.needs import pull_for

        settings = DataMinerSettings.from_environment()
        if settings is None or not days:
            return {"pulled": "nothing: PJM_API_KEY is not set" if days else "nothing: the run names no day"}
        catalog = folders.read(progress)
        if catalog.why_unsound():
            return {"pulled": "nothing: the inputs folder cannot be used, as files_are_sound will say"}
        report = pull_for(catalog, days[0], days[-1], settings, progress, rates=self.rates)
        for warning in report.warnings:
            warn(warning)
        return {"rows": report.rows, "files_written": len(report.written), "requests": report.requests}


@dg.resource(description="Writes each step's progress to the run's log.")
def progress_to_log(context: dg.InitResourceContext) -> Progress:
    return context.log.debug if context.log else print
