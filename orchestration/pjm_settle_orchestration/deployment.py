"""The settings of a running Dagster, from `ui`'s flags and the environment."""

import json
import os
import shlex
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pjm_settle_orchestration.resources import Folders, RulebookChoice
from pjm_settle_transforms.basics.calendar import parse_day
from pjm_settle_transforms.basics.errors import SettleError

# Dagster lays the working folder's .env over the environment, so `ui` passes its flags under a name of their own.
FLAGS = "PJM_SETTLE_UI_FLAGS"


@dataclass(frozen=True)
class Deployment:
    inputs: Path
    store: Path
    # None if the user chose no rulebook, which gives the default one.
    rules: str | None = None
    changes: tuple[str, ...] = ()
    whole_market: bool = False
    pull_rates: bool = False
    # Opens the calendar before the first day that has inputs.
    first_day: date | None = None
    cron: str = "0 7 * * *"
    retry_cron: str = "30 * * * *"
    look_back_days: int = 45
    # Prices for the Wednesday before Thanksgiving may take until Monday noon, which is 108 hours.
    alert_after_hours: int = 120
    batch_days: int = 31
    sensor_seconds: int = 30
    broker_url: str | None = None

    @classmethod
    def from_environment(cls) -> "Deployment":
        return cls(
            inputs=Path(_setting("INPUTS") or "inputs").expanduser().absolute(),
            store=Path(_setting("STORE") or "settlement-store").expanduser().absolute(),
            rules=_setting("RULES"),
            changes=tuple(shlex.split(_setting("SET") or "")),
            whole_market=_is_on("WHOLE_MARKET"),
            pull_rates=_is_on("PULL_RATES"),
            first_day=_day("FIRST_DAY"),
            cron=_setting("SCHEDULE") or cls.cron,
            retry_cron=_setting("RETRY_SCHEDULE") or cls.retry_cron,
            look_back_days=_count("LOOK_BACK_DAYS", cls.look_back_days, least=0),
            alert_after_hours=_count("ALERT_AFTER_HOURS", cls.alert_after_hours, least=0),
            batch_days=_count("BATCH_DAYS", cls.batch_days, least=1),
            sensor_seconds=_count("SENSOR_SECONDS", cls.sensor_seconds, least=1),
            broker_url=_setting("BROKER_URL"),
        )

    def folders(self) -> Folders:
        return Folders(inputs=str(self.inputs), store=str(self.store))

    def rulebook(self) -> RulebookChoice:
        return RulebookChoice(rules=self.rules, changes=list(self.changes), whole_market=self.whole_market)


def has_api_key() -> bool:
    return bool(os.environ.get("PJM_API_KEY", "").strip())


def _setting(name: str) -> str | None:
    flags = json.loads(os.environ.get(FLAGS) or "{}")
    return flags.get(name) or os.environ.get(f"PJM_SETTLE_{name}", "").strip() or None


def _is_on(name: str) -> bool:
    text = (_setting(name) or "false").lower()
    if text not in ("true", "false", "1", "0"):
        raise SettleError(f"PJM_SETTLE_{name} is {text!r}. Set it to true or false.")
    return text in ("true", "1")


def _count(name: str, default: int, least: int) -> int:
    text = _setting(name) or str(default)
    if not text.isdecimal() or not least <= int(text) <= 3660:
        raise SettleError(f"PJM_SETTLE_{name} is {text!r}. Set it to a whole number from {least} to 3660.")
    return int(text)


def _day(name: str) -> date | None:
    text = _setting(name)
    try:
        return parse_day(text) if text else None
    except SettleError as error:
        raise SettleError(f"PJM_SETTLE_{name}: {error}") from None
