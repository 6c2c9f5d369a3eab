"""The settings that one set of Dagster definitions runs with."""

import os
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from pjm_settle_engine.catalog import Catalog, Progress
from pjm_settle_engine.outcomes import Outcome
from pjm_settle_engine.store.layout import Store, default_store, is_store
from pjm_settle_transforms.errors import SettleError
from pjm_settle_transforms.rulebook import Rulebook, load_rulebook
from pjm_settle_transforms.terms import DEFAULT_RULEBOOK

# PJM began five-minute settlement in 2018. Dagster's calendar starts here unless the store has earlier days.
_FIRST_DAY = date(2018, 1, 1)


@dataclass
class Caller:
    """A command that runs the graph in its own process, and so can hear from it directly."""

    progress: Progress
    outcomes: list[Outcome] = field(default_factory=list)
    error: BaseException | None = None
    # One reading of the folder serves every batch of the command.
    catalog: Catalog | None = None


@dataclass(frozen=True)
class Deployment:
    inputs: Path
    store: Path
    # Called for each run, so that an edited rulebook file needs no restart.
    rules: Callable[[], Rulebook]
    first_day: date = _FIRST_DAY
    last_day: date | None = None
    cron: str = "0 7 * * *"
    retry_cron: str = "30 * * * *"
    look_back_days: int = 45
    batch_days: int = 31
    sensor_seconds: int = 30
    broker_url: str | None = None
    caller: Caller | None = None

    @classmethod
    def from_environment(cls) -> "Deployment":
        store = default_store().absolute()
        rules, changes = _setting("RULES") or DEFAULT_RULEBOOK, shlex.split(_setting("SET") or "")
        whole_market = (_setting("WHOLE_MARKET") or "false").lower()
        if whole_market not in ("true", "false", "1", "0"):
            raise SettleError(f"PJM_SETTLE_WHOLE_MARKET is {whole_market!r}. Set it to true or false.")
        return cls(
            inputs=Path(_setting("INPUTS") or "inputs").absolute(),
            store=store,
            rules=lambda: load_rulebook(rules, changes, whole_market in ("true", "1")),
            first_day=min([_FIRST_DAY, *(Store(store).days() if is_store(store) else [])]),
            cron=_setting("SCHEDULE") or cls.cron,
            retry_cron=_setting("RETRY_SCHEDULE") or cls.retry_cron,
            look_back_days=_count("LOOK_BACK_DAYS", cls.look_back_days, least=0),
            batch_days=_count("BATCH_DAYS", cls.batch_days, least=1),
            sensor_seconds=_count("SENSOR_SECONDS", cls.sensor_seconds, least=1),
            broker_url=_setting("BROKER_URL"),
        )


def _setting(name: str) -> str | None:
    return os.environ.get(f"PJM_SETTLE_{name}", "").strip() or None


def _count(name: str, default: int, least: int) -> int:
    text = _setting(name) or str(default)
    if not text.isdecimal() or not least <= int(text) <= 3660:
        raise SettleError(f"PJM_SETTLE_{name} is {text!r}. Set it to a whole number from {least} to 3660.")
    return int(text)
